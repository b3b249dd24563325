"""How far a model's forecast is shrunk towards that of no change."""

import math

import numpy as np
from scipy import special

from gpfin._base.checks import Array
from gpfin.rates.forecasts.windows import Window, standardised

# With this many independent changes in its window, a model is taken to guard itself.
_ENOUGH_CHANGES = 30
# The odds that there is something to forecast, before any evidence.
_LEAST_ODDS = 0.2
# The log likelihood that a flexible model can gain on left-out changes by luck.
_LUCK = 12.0
# A random walk's level seems to foretell its changes, as Dickey and Fuller found. This much is
# taken off the log Bayes factor for it.
_UNIT_ROOT = 2.5


def unexplained_share(window: Window, left_out: Array) -> Array:
    """Return the share of each series' variance that is left in its ``left_out`` errors.

    Each change counts against the variance expected of it, and a huge one for less, so that no
    storm decides alone.
    """
    scales = window.expected + (left_out**2 + window.changes**2) / 8
    weights = np.divide(1, scales, out=np.zeros_like(scales), where=scales > 0)
    left, whole = ((weights * errors**2).sum(axis=0) for errors in (left_out, window.changes))
    return np.asarray(
        np.divide(left, whole, out=np.ones(len(left)), where=whole > 0).clip(min=1e-12)
    )


def log_odds_of_skill(window: Window, share: Array) -> Array:
    """Return the evidence that a model leaves only that ``share`` of the variance."""
    return np.asarray(-len(window.changes) / window.horizon / 2 * np.log(share) - _LUCK)


def model_weight(window: Window, share: Array) -> Array:
    """Return, for each series, the part of the model's forecast that is kept.

    A few overlapping changes of a random walk look just like a trend, or like a return to the
    mean. The changes from row to row are many and independent, and so can tell them apart. They
    reach back further than the window, so that one fluke does not both make a forecast and vouch
    for it.
    """
    if window.horizon == 1:
        return np.ones(len(share))
    count = len(window.changes) / (window.horizon - 1)
    prior = math.log(_LEAST_ODDS + (count / _ENOUGH_CHANGES) ** 2)
    evidence = np.logaddexp(_linear_evidence(window) - _UNIT_ROOT, log_odds_of_skill(window, share))
    return np.asarray(special.expit(prior + evidence))


def clipped_forecast(change: Array, window: Window) -> Array:
    """Return a forecast cut back to the usual size of a change, the more so the less was seen."""
    if window.horizon == 1:
        return change
    count = len(window.changes) / (window.horizon - 1)
    furthest = np.sqrt(window.variance) * (1 + 2 * count / _ENOUGH_CHANGES)
    return change.clip(-furthest, furthest)


def _linear_evidence(window: Window) -> Array:
    """Return the log Bayes factor for the inputs to foretell the next row's change, beyond a drift.

    It is averaged over each input alone and all together, each with Zellner's g-prior of unit
    information: (1 + n)^((n - 1 - k) / 2) / (1 + n (1 - R^2))^((n - 1) / 2), for k inputs.
    """
    inputs, count = standardised(window.earlier, window.latest)[0], len(window.steps)
    steps = window.steps - window.steps.mean(axis=0)
    sizes = np.linalg.norm(steps, axis=0)
    steps = steps / np.where(sizes > 0, sizes, 1.0)
    basis, singular_values, _ = np.linalg.svd(inputs, full_matrices=False)
    basis = basis[:, singular_values > 1e-10 * singular_values[0]]

    def log_factor(explained: Array, used: int) -> Array:
        misfit = np.log1p(count * (1 - explained).clip(min=0))
        return np.asarray(((count - 1 - used) * math.log1p(count) - (count - 1) * misfit) / 2)

    alone = special.logsumexp(log_factor((inputs.T @ steps) ** 2 / count, 1), axis=0)
    together = log_factor(((basis.T @ steps) ** 2).sum(axis=0), basis.shape[1])
    return np.asarray(np.logaddexp(alone - math.log(inputs.shape[1]), together) - math.log(2))
