"""Bands, and how good forecasts were."""

import math

import numpy as np
import pandas as pd
from scipy import fft, special

from gpfin._base.checks import Array

# As a share of the largest excess loss.
_ROUNDING = 1e-12
# Overlapping sums of white noise, so many rows apart, have a correlation of 1 - rows / horizon.
# Their products, as in squared errors, have its square, and less with a forecast's own noise.
_POWERS = np.array([1, 2, 3])
# The power is judged by so many cosines for each separate outcome.
_COSINES_AN_OUTCOME = 10


def _scale(std: Array, dof: Array) -> Array:
    """Return the scale of the Student-t with this deviation. Infinite dof is the normal."""
    return np.asarray(std * np.sqrt(1 - 2 / dof))


def _log_density(errors: Array, scale: Array, dof: Array) -> Array:
    squares, heavy = (errors / scale) ** 2, np.isfinite(dof)
    logs, nu = -0.5 * (squares + math.log(2 * math.pi)), dof[heavy]
    logs[heavy] = np.log(special.poch(nu / 2, 0.5) / np.sqrt(nu * math.pi))
    logs[heavy] -= (nu + 1) / 2 * np.log1p(squares[heavy] / nu)
    return np.asarray(logs - np.log(scale))


def band_table(mean: Array, std: Array, dof: Array, level: float) -> pd.DataFrame:
    tail = (1 - level) / 2
    half_width = -_scale(std, dof) * np.where(
        np.isinf(dof), special.ndtri(tail), special.stdtrit(dof, tail)
    )
    columns = {
        "mean": mean,
        "std": std,
        "lower": mean - half_width,
        "upper": mean + half_width,
        "dof": dof,
    }
    return pd.DataFrame(columns)


def too_few_to_test(count: int, horizon: int) -> bool:
    return count <= 2 * horizon


def _cosine_count(count: int, horizon: int) -> int:
    """Return how many of the slowest cosines tell of the mean's variance."""
    if horizon == 1:
        return count - 1  # All of them, which gives the t-test.
    # Overlap smooths away a wave that is shorter than two horizons. The second limit is the usual
    # one for this estimator, and leaves room for losses that stay alike beyond the horizon.
    return min(count // horizon, math.ceil(0.4 * count ** (2 / 3)))


def _overlap_variances(count: int, horizon: int, cosines: int) -> Array:
    """Return the variances of the orthonormal cosine transform of overlapping losses, by power.

    The first row is that of the constant term. The losses have unit variance.
    """
    lags, angles = np.arange(1, horizon), np.pi / count * np.arange(1, cosines + 1)[:, None]
    # Each term's product with itself, so many rows later, times the count.
    waves = (count - lags) * np.cos(angles * lags) - np.sin(angles * lags) / np.sin(angles)
    correlations = (1 - lags[:, None] / horizon) ** _POWERS
    return np.asarray(1 + 2 / count * np.vstack([count - lags, waves]) @ correlations)


def diebold_mariano(excess_loss: Array, horizon: int) -> tuple[float, float]:
    """Return the statistic and two-sided p-value for "the mean excess loss is zero".

    The losses' slowest cosines are nearly independent of their mean and of each other. Scaled for
    the overlap, each is one estimate of the mean's variance, so the statistic is Student-t with a
    degree of freedom for each. Both are NaN if the excess loss never varies, or if the losses
    number no more than twice the horizon.
    """
    count = len(excess_loss)
    if too_few_to_test(count, horizon) or np.ptp(excess_loss) == 0:
        return math.nan, math.nan
    cosines = _cosine_count(count, horizon)
    fitted_cosines = min(_COSINES_AN_OUTCOME * count // horizon, count - 1)
    terms = fft.dct(excess_loss / np.abs(excess_loss).max(), norm="ortho")[: fitted_cosines + 1]
    variances = _overlap_variances(count, horizon, fitted_cosines)
    scales = (terms[1:] ** 2 @ (1 / variances[1:])).clip(min=_ROUNDING**2)
    likeliest = (fitted_cosines * np.log(scales) + np.log(variances[1:]).sum(axis=0)).argmin()
    terms = (terms / np.sqrt(variances[:, likeliest]))[: cosines + 1]
    # Losses that repeat exactly can leave nothing but rounding in every slow cosine.
    spread = max(math.sqrt(np.mean(terms[1:] ** 2)), _ROUNDING)
    statistic = float(terms[0] / spread)
    return statistic, float(2 * special.stdtr(cosines, -abs(statistic)))


def score(past: pd.DataFrame, horizon: int) -> dict[str, float]:
    """Score a `band_table` that also has the columns ``actual`` and ``persistence``."""
    actual, std, dof = (past[name].to_numpy() for name in ("actual", "std", "dof"))
    errors, naive = actual - past["mean"].to_numpy(), actual - past["persistence"].to_numpy()
    statistic, pvalue = diebold_mariano(errors**2 - naive**2, horizon)
    log_score = math.nan  # A forecast with no spread has no density.
    if (std > 0).all():
        log_score = float(np.mean(_log_density(errors, _scale(std, dof), dof)))
    return {
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "persistence_rmse": float(np.sqrt(np.mean(naive**2))),
        "coverage": float(past["actual"].between(past["lower"], past["upper"]).mean()),
        "log_score": log_score,
        "dm_statistic": statistic,
        "dm_pvalue": pvalue,
        "forecasts": len(past),
    }
