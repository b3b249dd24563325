"""The warning for a fit that a default bound has held back."""

import warnings
from collections.abc import Callable

import numpy as np

from gpfin._base.checks import Array
from gpfin.errors import GpfinWarning
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.state import FittedHyperparameters

# A bound matters if passing it by a factor of e would gain more log likelihood than this.
_WORTHWHILE = 2.0
# At other ends, a term, an input or the noise has merely been found to be absent.
_SUSPECT = {("variance", "upper"), ("noise", "upper"), ("length", "lower"), ("shape", "lower")}


def warn_of_bounds(
    problem: FittingProblem, parameters: FittedHyperparameters, gradient: Callable[[Array], Array]
) -> None:
    """Bounds that the user chose are not warned of."""
    space = problem.space
    sides = {
        index: parameters.at_bounds[name]
        for index, name in enumerate(space.names)
        if name in parameters.at_bounds and not space.user_bounded[index]
    }
    suspects = [index for index, side in sides.items() if (space.roles[index], side) in _SUSPECT]
    # Data without noise would gain without end from any bound, and is fitted well enough.
    noiseless = LogParameters.of(parameters.theta).noise_variance < 1e-6 * min(
        problem.data.variance, problem.scales.step_variance()
    )
    if suspects and not noiseless:
        slopes = np.abs(gradient(parameters.theta))
        for index in suspects:
            if slopes[index] > _WORTHWHILE:
                _warn(
                    f"the fit of {space.names[index]} ended on its {sides[index]} bound, and would "
                    "be much better beyond it; give it a Parameter with wider bounds, or change "
                    "the kernel"
                )
    for index, side in sides.items():
        if side == "lower" and space.names[index].rpartition(".")[2].startswith("period"):
            _warn(
                f"the fit of {space.names[index]} ended at two sampling steps, the shortest cycle "
                "that the data can show; the true one may be shorter, or there may be none"
            )


def _warn(message: str) -> None:
    warnings.warn(message, GpfinWarning, stacklevel=5)
