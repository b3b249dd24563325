"""What the last fit makes of each feature, and of the pair that matters most."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin.portfolio.signals.learned.panel import Panel
from gpfin.portfolio.signals.learned.posterior import Posterior
from gpfin.portfolio.signals.learned.terms import Terms

_MOST_POINTS, _PAIR_POINTS = 101, 20
# A pair is shown if some part of its joint effect is this many deviations from zero.
_CLEAR_DEVIATIONS = 2.0


class JointEffect(NamedTuple):
    features: tuple[str, str]
    #: On an even grid of the first feature's rank by the second's, beyond their own effects.
    mean: Array


def feature_effects(panel: Panel, terms: Terms, fit: Posterior, names: list[str]) -> pd.DataFrame:
    """Return the mean and deviation by feature and rank, which runs from 0 to 1.

    The ranks are those of the last date on which the feature varied, so that ties show as ties.
    """
    tables = []
    for feature in map(panel.features.index, names):
        dates = np.flatnonzero(panel.varies[:, feature])
        seen = (
            panel.ranks[panel.between(dates[-1], dates[-1] + 1)[0], feature]
            if len(dates)
            else [0.0]
        )
        # With the other features constant, every term of theirs is zero.
        ranks = np.zeros((len(seen), len(names)))
        ranks[:, feature] = seen
        mean, std = terms.basis.forecast(ranks, [0, len(seen)], *fit)
        distinct, rows = np.unique(seen, return_index=True)
        shown = np.unique(np.linspace(0, len(rows) - 1, _MOST_POINTS).round().astype(int))
        index = pd.Index((distinct[shown] + 1) / 2, name="rank")
        tables.append(pd.DataFrame({"mean": mean[rows[shown]], "std": std[rows[shown]]}, index))
    return pd.concat(tables, keys=names, names=["feature"])


def strongest_pair(panel: Panel, terms: Terms, fit: Posterior) -> JointEffect | None:
    clear = np.abs(fit.mean) > _CLEAR_DEVIATIONS * np.sqrt(np.diag(fit.covariance))
    if (pairs := terms.pairs) is None or not clear[pairs.terms].any():
        return None
    sizes = np.linalg.norm(fit.mean[pairs.terms], axis=1) * clear[pairs.terms].any(axis=1)
    (first, second), joint_terms = pairs.features[sizes.argmax()], pairs.terms[sizes.argmax()]
    grid = (2 * np.arange(_PAIR_POINTS) + 1) / _PAIR_POINTS - 1
    ranks, alone = np.zeros((_PAIR_POINTS**2, len(panel.features))), np.zeros(len(fit.mean))
    ranks[:, first], ranks[:, second] = np.repeat(grid, len(grid)), np.tile(grid, len(grid))
    alone[joint_terms] = fit.mean[joint_terms]
    mean, _ = terms.basis.forecast(ranks, [0, len(ranks)], alone, fit.covariance)
    return JointEffect((panel.features[first], panel.features[second]), mean.reshape(len(grid), -1))
