"""Each bond's error against the curve that a fit without it would give, from the one fit.

With the weights held, that is a closed form. But without a bond its neighbours' errors change, and
so do their weights. For the bonds that sway the curve most, those weights are settled afresh.
"""

import numpy as np

from gpfin._base.checks import Array
from gpfin.rates.bonds.noise import LeaveOneOut, QuoteNoise

_MOST_INFLUENTIAL, _ROUNDS = 64, 3


def reweighed_errors(
    residuals: Array,
    factors: Array,
    noises: Array,
    weights: Array,
    noise: QuoteNoise,
    durations: Array,
) -> Array:
    """The fit gave the quotes these ``weights`` and variances, and left these ``residuals``.

    ``factors`` times its transpose is the covariance of the fitted yields.
    """
    variances = (factors**2).sum(axis=1)
    errors = LeaveOneOut.of(residuals, variances, noises).errors
    out = np.argsort(-np.abs(errors - residuals), kind="stable")[:_MOST_INFLUENTIAL]
    # From here on, a row is the fit without one of those bonds, and a column is a bond.
    itself = (np.arange(len(out)), out)
    gains = 1 / (noises[out] - variances[out]).clip(min=1e-9 * noises[out])[:, None]
    covariances = factors[out] @ factors.T
    residuals = residuals + covariances * gains * residuals[out, None]
    variances = variances + covariances**2 * gains
    rest = (1 - variances / noises).clip(min=1e-9)
    start = others = LeaveOneOut(residuals / rest, variances / rest)
    for _ in range(_ROUNDS):
        growth = noise.weights(others, durations) / weights - 1
        growth[itself] = 0
        pulls = residuals * growth / (noises + growth * variances).clip(min=1e-9 * noises)
        reach = (covariances * pulls).sum(axis=1, keepdims=True) * gains
        moves = pulls @ factors @ factors.T + covariances * reach - variances * pulls
        others = LeaveOneOut(start.errors - moves / rest, start.variances)
    errors[out] -= reach[:, 0] * noises[out]
    return errors
