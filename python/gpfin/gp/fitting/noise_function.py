"""The fit of a noise function to errors of prediction."""

from typing import NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace
from gpfin.gp.noise import NoiseFunction, knots_of, log_noise_kernel, unit_inputs
from gpfin.kernels import Constant
from gpfin.kernels._scales import Scales

_MOST_CENTRES, _ROWS_FOR_EACH_CENTRE = 64, 8
# The noise is taken to vary only if that raises the log evidence by this much.
_CONVINCING = 3.0
_TOLERANCE, _STEPS = 0.02, 25
# The second start's length scales, as a share of the first's.
_SHORT = 0.1


class PredictionErrors(NamedTuple):
    """Of predictions of rows that the model did not see."""

    x: Array
    #: Their squares, averaged over the outputs.
    squares: Array
    #: The part of each one's variance that is not the noise to be learned.
    explained: Array
    n_outputs: int


def fitted_noise(errors: PredictionErrors, last: NoiseFunction | None) -> NoiseFunction | None:
    """Improve on the ``last`` fit. Without one, return None unless the noise clearly varies."""
    unit, width = float(errors.squares.mean()), errors.x.shape[1]
    if not unit > 0:
        return last
    knots = knots_of(errors.x) if last is None else last.knots
    x = unit_inputs(knots, errors.x)
    count = min(max(len(x) // _ROWS_FOR_EACH_CENTRE, 16), _MOST_CENTRES) + width
    centres = _spread_out(x, count) if last is None else last.centres
    kernel, scaled = log_noise_kernel(width), (errors.squares / unit, errors.explained / unit)
    space = HyperparameterSpace.of(kernel, Scales.standard(width), with_noise=False)
    surface = core.NoiseSurface(kernel._compile(width), x, centres, *scaled, errors.n_outputs)

    starts = [space.initial, space.initial + np.log(_SHORT) * (space.roles == "length")]
    starts, dispersion = starts if last is None else [last.theta], 1.0
    surface.settle(starts[0], dispersion)
    for _ in range(2):
        dispersion = max(surface.dispersion(), 1.0)
        surface.settle(starts[0], dispersion)
        starts = [
            core.fit_hyperparameters(
                surface, np.array(starts), space.prior(), _TOLERANCE, max_iterations=_STEPS
            ).theta
        ]
        evidence = surface.settle(starts[0], dispersion)
    if last is None:
        constant = Constant()._compile(width)
        level = core.NoiseSurface(constant, x, centres[:1], *scaled, errors.n_outputs)
        if evidence - level.settle(space.initial[~space.free], dispersion) < _CONVINCING:
            return None
    return NoiseFunction(knots, centres, starts[0], surface.weights(), unit)


def _spread_out(x: Array, count: int) -> Array:
    """Return up to ``count`` distinct rows, each the farthest from those before it."""
    chosen, distances = [int(x.sum(axis=1).argmin())], np.full(len(x), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, ((x - x[chosen[-1]]) ** 2).sum(axis=1))
        if not distances.any():
            break
        chosen.append(int(distances.argmax()))
    return x[chosen]
