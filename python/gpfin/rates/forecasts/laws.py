"""From a model's prediction to the law of the next change."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gpfin._base.checks import Array
from gpfin.rates.forecasts.predictors import Prediction
from gpfin.rates.forecasts.trust import log_odds_of_skill, trust, unexplained, within_reach
from gpfin.rates.forecasts.windows import Window

VOLATILITIES = ("garch", "constant")


class Law(NamedTuple):
    """For each series, a Student-t law of the change. Infinite dof is the normal."""

    change: Array
    std: Array
    dof: Array
    #: The part of the model's own forecast that was kept.
    trust: Array
    fitted: tuple[float, ...]


def law_of(prediction: Prediction, window: Window, volatility: str) -> Law:
    share = kept = np.ones(len(prediction.change))
    if prediction.change.any():
        share = unexplained(window, prediction.left_out)
        kept = trust(window, share)
    change = kept * within_reach(prediction.change, window)
    if volatility == "constant":
        return Law(
            change, prediction.std, np.full(len(share), prediction.dof), kept, prediction.fitted
        )
    # With skill, the error is what the model leaves. Without, it is the change less the forecast.
    skill = special.expit(log_odds_of_skill(window, share))
    with_skill = window.variance * np.minimum(share, 1) + (prediction.change - change) ** 2
    variance = skill * with_skill + (1 - skill) * (window.variance + change**2)
    return Law(change, np.sqrt(variance), window.dof, kept, prediction.fitted)
