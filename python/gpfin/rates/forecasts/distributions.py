"""From a model's prediction to the distribution of the next change."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gpfin._base.checks import Array
from gpfin.rates.forecasts.predictors import Prediction
from gpfin.rates.forecasts.shrinkage import (
    clipped_forecast,
    log_odds_of_skill,
    model_weight,
    unexplained_share,
)
from gpfin.rates.forecasts.windows import Window

VOLATILITIES = ("garch", "constant")


class Distribution(NamedTuple):
    """For each series, a Student-t distribution of the change. Infinite dof is the normal."""

    change: Array
    std: Array
    dof: Array
    #: The part of the model's own forecast that was kept.
    trust: Array
    fitted: tuple[float, ...]


def predictive_distribution(
    prediction: Prediction, window: Window, volatility: str
) -> Distribution:
    share = kept = np.ones(len(prediction.change))
    if prediction.change.any():
        share = unexplained_share(window, prediction.left_out)
        kept = model_weight(window, share)
    change = kept * clipped_forecast(prediction.change, window)
    if volatility == "constant":
        return Distribution(
            change, prediction.std, np.full(len(share), prediction.dof), kept, prediction.fitted
        )
    # With skill, the error is what the model leaves. Without, it is the change less the forecast.
    skill = special.expit(log_odds_of_skill(window, share))
    with_skill = window.variance * np.minimum(share, 1) + (prediction.change - change) ** 2
    variance = skill * with_skill + (1 - skill) * (window.variance + change**2)
    return Distribution(change, np.sqrt(variance), window.dof, kept, prediction.fitted)
