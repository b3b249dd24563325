"""The size of observed slopes, and the hyperparameters of their noise."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, positions_of
from gpfin.errors import InputError
from gpfin.kernels._base import Hyperparameter
from gpfin.kernels._parameter import checked_value

_NAME = "gradient_noise_variance"
# Slopes that are all near zero would give a step without end. It stops at so many spreads.
_LONGEST_STEP = 10.0


def steps_of(slopes: Array, spreads: Array, variance: float) -> Array:
    """Return the distance along each input over which a typical slope moves y by its spread.

    It is zero for an input with no known slope.
    """
    known = (~np.isnan(slopes)).sum(axis=(0, 2))
    if np.nanmax(np.abs(slopes)) > 1e100:
        raise InputError("gradients has a value whose size is above 1e100; rescale it")
    sizes = np.sqrt(np.nansum(slopes**2, axis=(0, 2)) / np.maximum(known, 1) / variance)
    return np.where(known > 0, 1 / np.maximum(sizes, 1 / (_LONGEST_STEP * spreads)), 0.0)


def slope_noise_parameters(
    variances: Any, steps: Array, variance: float, labels: pd.Index | None
) -> list[Hyperparameter]:
    """Return one for each input with slopes. ``variances`` is None, a number, or one by input."""
    if isinstance(variances, pd.Series) and labels is not None:
        variances = variances.iloc[positions_of(_NAME, variances.index, labels)]
    values = list(variances) if np.ndim(variances) else [variances] * len(steps)
    if len(values) != len(steps):
        raise InputError(f"{_NAME} must be one number, or one for each of the {len(steps)} inputs")
    parameters = []
    for column in np.flatnonzero(steps):
        typical = variance / steps[column] ** 2
        value = (
            0.1 * typical if variances is None else checked_value(_NAME, values[column], at_least=0)
        )
        parameters.append(Hyperparameter(f"{_NAME}[{column}]", "noise", value, typical))
    return parameters
