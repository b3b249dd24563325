"""How the forecasts fared against the returns that came after them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.signals.learned.features import MODELS
from gpfin.portfolio.signals.learned.overlap import Overlap
from gpfin.portfolio.signals.learned.panel import Panel
from gpfin.portfolio.signals.learned.walk_forward import Forecasts

_QUINTILES = 5
# Published predictors have an ic of a few hundredths, and the best of them about 0.1.
_LEAK_IC, _LEAK_T = 0.3, 4.0

_LEAK = CaveatKind(
    "leak",
    "{what} has an ic of {ic:.2f}, which looks like a leak of future returns: real ones are seldom "
    "above 0.1. Date each value by when it was known",
)


@dataclass(frozen=True, eq=False)
class Scores:
    """Each table has the models and then the features."""

    table: pd.DataFrame
    quintiles: pd.DataFrame
    ic_by_date: pd.DataFrame
    #: How many horizons that do not overlap the scored dates amount to.
    periods: float

    @classmethod
    def of(
        cls,
        market: Market,
        panel: Panel,
        forecasts: Forecasts,
        horizon: int,
        first: int,
        features: Sequence[str],
    ) -> "Scores":
        """Score the decisions from ``first`` on whose returns have ended."""
        decisions = np.repeat(np.arange(len(market.rows)), np.diff(panel.starts))
        rows = np.flatnonzero((decisions >= first) & ~np.isnan(panel.returns))
        scored, firsts = np.unique(decisions[rows], return_index=True)
        starts, returns = [*firsts.tolist(), len(rows)], panel.returns[rows]
        return_ranks = core.centred_ranks(returns, starts)

        def predictors() -> Iterator[tuple[Array, Array]]:
            """Yield what ranks the assets, and the return that it expects."""
            for expected in (forecasts.mean[rows], forecasts.ridge[rows]):
                yield expected, expected
            for feature in map(panel.features.index, features):
                ranks = panel.ranks[rows, feature]
                yield ranks, ranks * forecasts.slopes[decisions[rows], feature]

        table, quintiles, by_date = [], [], []
        for ranked, expected in predictors():
            ic, buckets = core.score_ranks(ranked, returns, return_ranks, starts, _QUINTILES)
            known = ~np.isnan(ic)
            overlap = Overlap(market.rows[scored[known]], horizon)
            if known.any():
                table.append([ic[known].mean(), overlap.t_statistic(ic[known])])
                quintiles.append(buckets[:, known].mean(axis=1))
            else:  # What ranks nothing earns nothing, once there are returns to say so.
                table.append([nothing := 0.0 if len(rows) else np.nan] * 2)
                quintiles.append(np.full(_QUINTILES, nothing))
            table[-1] += _fit_of(expected, returns)
            by_date.append(ic)
        names = pd.Index([*MODELS, *features])
        return cls(
            pd.DataFrame(table, names, ["ic", "ic_t", "slope", "r2"]),
            pd.DataFrame(quintiles, names, pd.RangeIndex(1, _QUINTILES + 1, name="quintile")),
            pd.DataFrame(np.transpose(by_date), market.dates[scored], names),
            len(scored) / Overlap(market.rows[scored], horizon).overlap_factor(len(scored)),
        )

    def leaks(self) -> list[Caveat]:
        """Name the features that are too good to be true, or else the model if it is."""
        table = self.table.drop("ridge")
        ics = table["ic"][(table["ic"].abs() > _LEAK_IC) & (table["ic_t"].abs() > _LEAK_T)]
        caveats = [
            _LEAK(what=f"the feature {name}", ic=ic) for name, ic in ics.items() if name != "gp"
        ]
        return caveats or [_LEAK(what="the model", ic=ic) for ic in ics]


def _fit_of(expected: Array, returns: Array) -> list[float]:
    """Return the slope of the returns on what was expected, and r2 against expecting nothing."""
    product, squares, total = map(
        float, (expected @ returns, expected @ expected, returns @ returns)
    )
    return [
        product / squares if squares > 0 else np.nan,
        (2 * product - squares) / total if total > 0 else np.nan,
    ]
