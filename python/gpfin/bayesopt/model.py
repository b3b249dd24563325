"""The core's searcher for a space, with the priors of its Gaussian processes."""

import functools

import numpy as np

from gpfin._base import core
from gpfin.bayesopt.options import Options
from gpfin.bayesopt.space import Space
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace
from gpfin.gp.log_parameters import LogParameters
from gpfin.kernels import Kernel, LogNormal, Matern, RationalQuadratic
from gpfin.kernels._converted import checked_kernel
from gpfin.kernels._scales import Scales

# For each role, as multiples of the typical value: the bounds, and a log-normal prior.
_BOUNDS = {"variance": (1e-3, 1e4), "noise": (1e-8, 2.0)} | dict.fromkeys(
    ["length", "shape", "cycle"], (1e-2, 1e2)
)
_PRIORS = {"variance": LogNormal(1, 1.5), "noise": LogNormal(1e-4, 3)} | dict.fromkeys(
    ["length", "shape", "cycle"], LogNormal(1, 1)
)
_NOISY_PRIORS = _PRIORS | {"noise": LogNormal(0.03, 2), "shape": LogNormal(1.5, 1.5)}
# The warp's bend has a normal prior about 0, and is never negative.
_MOST_BEND, _BEND_DEVIATION = 20.0, 3.0
# A front runs through good and bad values of each objective, so neither end may be squeezed much.
_MOST_BEND_OF_FRONTS = 2.0
_UNIFORM_SPREAD = 12**-0.5


def new_searcher(
    space: Space,
    options: Options,
    *,
    warped: bool = True,
    exact: bool = False,
    repeats_in_noise: bool = False,
) -> core.Searcher:
    """With ``exact`` the objective is known to have no noise, so none is looked for."""
    width, noisy = space.width, options.noisy
    most_bend = warped * (_MOST_BEND if options.n_objectives == 1 else _MOST_BEND_OF_FRONTS)
    kernel = None if options.kernel is None else checked_kernel("kernel", options.kernel, width)

    def model(noisy: bool) -> core.LossModel:
        if kernel is None:
            return _default_model(width, noisy, most_bend)
        return _model(kernel, width, noisy, most_bend, from_kernel_values=True)

    # Whoever chooses an acquisition, a margin or a kernel gets it at every step.
    plain = options.acquisition == "ei" and not options.xi and options.kernel is None
    settings = core.SearchOptions(
        options.acquisition,
        options.xi,
        options.kappa,
        noisy,
        plain,
        options.n_objectives,
        options.n_initial,
        options.random_state % (2**64 - 59),  # A prime, so that the high bits count too.
        repeats_in_noise,
    )
    return core.Searcher(
        space.domain, model(noisy), settings, None if noisy or exact else model(True)
    )


@functools.lru_cache(maxsize=32)
def _default_model(width: int, noisy: bool, most_bend: float) -> core.LossModel:
    lengths = [1.0] * width
    # Noise hides fine detail. Then it pays to learn how smooth the objective is.
    kernel = RationalQuadratic(length_scale=lengths) if noisy else Matern(length_scale=lengths)
    return _model(kernel, width, noisy, most_bend, from_kernel_values=False)


def _model(
    kernel: Kernel, width: int, noisy: bool, most_bend: float, *, from_kernel_values: bool
) -> core.LossModel:
    compiled = kernel._compile(width)
    scales = Scales(np.full(width, _UNIFORM_SPREAD), np.full(width, 0.5), 1.0)
    priors = _NOISY_PRIORS if noisy else _PRIORS
    space = HyperparameterSpace.of(kernel, scales, bounds=_BOUNDS, priors=priors)
    usual = np.vstack([space.lower, space.upper, space.densities, np.zeros_like(space.lower)])
    bend = [0, most_bend, 0, _BEND_DEVIATION**-2, 0, 0, 0]
    median = np.append(space.centre, 0.0)
    initial = LogParameters.of(space.initial).with_noise(LogParameters.of(space.centre).noise)
    theta = np.append(initial, 0.0) if from_kernel_values else median
    prior = core.Hyperprior(*np.column_stack([usual, bend]))
    return core.LossModel(compiled, prior, median, theta)
