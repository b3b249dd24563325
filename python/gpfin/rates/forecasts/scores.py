"""Bands, and how good forecasts were."""

import math

import numpy as np
import pandas as pd
from scipy import special

from gpfin._base.checks import Array


def _scale(std: Array, dof: Array) -> Array:
    """Return the scale of the Student-t law with this deviation. Infinite dof is the normal."""
    return np.asarray(std * np.sqrt(1 - 2 / dof))


def _log_density(errors: Array, scale: Array, dof: Array) -> Array:
    squares, heavy = (errors / scale) ** 2, np.isfinite(dof)
    logs, nu = -0.5 * (squares + math.log(2 * math.pi)), dof[heavy]
    logs[heavy] = np.log(special.poch(nu / 2, 0.5) / np.sqrt(nu * math.pi))
    logs[heavy] -= (nu + 1) / 2 * np.log1p(squares[heavy] / nu)
    return np.asarray(logs - np.log(scale))


def law_table(mean: Array, std: Array, dof: Array, level: float) -> pd.DataFrame:
    tail = (1 - level) / 2
    reach = -_scale(std, dof) * np.where(
        np.isinf(dof), special.ndtri(tail), special.stdtrit(dof, tail)
    )
    columns = {"mean": mean, "std": std, "lower": mean - reach, "upper": mean + reach, "dof": dof}
    return pd.DataFrame(columns)


def diebold_mariano(excess_loss: Array, horizon: int) -> tuple[float, float]:
    """Return the statistic and two-sided p-value for "the mean excess loss is zero".

    It has the small-sample correction of Harvey, Leybourne and Newbold. Both are NaN if the
    losses never differ, or number no more than twice the horizon.
    """
    count = len(excess_loss)
    if count <= 2 * horizon or np.ptp(excess_loss) == 0:
        return math.nan, math.nan
    loss = excess_loss / np.abs(excess_loss).max()
    centred, lags = loss - loss.mean(), np.arange(horizon)
    covariances = np.array([centred[lag:] @ centred[: count - lag] for lag in lags]) / count
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:  # Bartlett's weights cannot give a negative variance.
        variance = 2 * covariances @ (1 - lags / horizon) - covariances[0]
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = float(loss.mean() * np.sqrt(correction * count / variance))
    return statistic, float(2 * special.stdtr(count - 1, -abs(statistic)))


def score(past: pd.DataFrame, horizon: int) -> dict[str, float]:
    """Score a `law_table` that also has the columns ``actual`` and ``persistence``."""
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
