"""Typical values for the parameters of a user's function, whose units only its answers show."""

import math
from collections.abc import Callable

import numpy as np

from gpfin._base.checks import Array
from gpfin.kernels._base import Hyperparameter

# A fit sees no slope where the mean correlation of two points is nearer to 0 or 1 than this.
_FLAT = 0.01
# The nearest to 1 first. The given values stay within the bounds that follow from any of them.
_FACTORS = sorted(10 ** np.arange(-4.5, 4.6, 0.5), key=lambda factor: abs(math.log(factor)))
_NUDGE = 1.001


def with_typical_values(
    parameters: list[Hyperparameter], matrix_at: Callable[[Array], Array], variance: float
) -> list[Hyperparameter]:
    """Return the parameters with typical values that suit the data.

    ``matrix_at`` gives the covariances of some of its rows. The first parameter of which they are
    a multiple is set to give ``variance``. The others keep their values, unless at those the rows
    are all unrelated or all alike; then they are scaled together.
    """
    values = np.array([float(parameter.value) for parameter in parameters])
    # What a user has fixed, bounded or given a prior is left to them.
    plain = np.array(
        [not any(getattr(parameter.value, "__dict__", {}).values()) for parameter in parameters],
        bool,
    )
    covariance = matrix_at(values)
    if not np.isfinite(covariance).all() or covariance.trace() <= 0:
        return parameters
    amplitude, power = None, 1.0
    for index in np.flatnonzero(plain):
        nudged = values.copy()
        nudged[index] *= _NUDGE
        if exponent := _power(covariance, matrix_at(nudged)):
            plain[index] = False
            if amplitude is None:
                amplitude, power = int(index), exponent

    if plain.any() and not _FLAT < _correlation(covariance) < 1 - _FLAT:
        for factor in _FACTORS:
            scaled = np.where(plain, factor * values, values)
            if 0.25 < _correlation(matrix := matrix_at(scaled)) < 0.9:
                values, covariance = scaled, matrix
                break
    parameters = [
        parameter._replace(typical=float(value))
        for parameter, value in zip(parameters, values, strict=True)
    ]
    if amplitude is not None:
        shortfall = variance / covariance.diagonal().mean()
        # A value that is near enough stays, which spares the fit a start much like the given one.
        typical = values[amplitude] * (1.0 if 0.1 < shortfall < 10 else shortfall ** (1 / power))
        parameters[amplitude] = parameters[amplitude]._replace(
            role="variance", typical=float(typical)
        )
    return parameters


def _power(before: Array, after: Array) -> float:
    """Return the power of a nudged parameter that multiplies the whole matrix, or else zero."""
    ratio = after.trace() / before.trace()
    if not ratio > 0 or not np.allclose(after, ratio * before, 0, 1e-10 * np.abs(before).max()):
        return 0.0
    power = round(math.log(ratio, _NUDGE), 6)
    return power if abs(power) >= 0.5 else 0.0


def _correlation(matrix: Array) -> float:
    """Return the mean size of the covariance between two rows, as a share of their variance."""
    variances, others = float(matrix.trace()), len(matrix) - 1
    if not (0 < variances < math.inf and others):
        return math.nan
    return (float(np.abs(matrix).sum()) - variances) / (others * variances)
