"""From a regressor's options and data to what its fit works on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, seed_of
from gpfin.errors import InputError
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace, checked_restarts, spread
from gpfin.gp.fitting.slope_noise import slope_noise_parameters
from gpfin.gp.fitting.starts import informed_starts
from gpfin.gp.fitting.training_data import TrainingData
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.state import FittedHyperparameters, Observations
from gpfin.kernels import Kernel, LogNormal, Matern
from gpfin.kernels._converted import checked_kernel
from gpfin.kernels._parameter import checked_value
from gpfin.kernels._scales import Scales

# With no noise given and none fitted, it is this share of the kernel's variance.
_NEGLIGIBLE_NOISE = 1e-10


def kernel_or_default(kernel: Any, n_inputs: int) -> Kernel:
    if kernel is None:
        return Matern(length_scale=[1.0] * n_inputs)
    return checked_kernel("kernel", kernel, n_inputs)


@dataclass(frozen=True)
class FittingProblem:
    """The data, the kernel, and where the hyperparameters may go."""

    data: TrainingData
    kernel: Kernel
    compiled: core.Kernel
    specified_noise: float | None
    scales: Scales
    space: HyperparameterSpace
    #: The values given, or else the defaults.
    theta: Array
    seed: int

    @classmethod
    def of(
        cls,
        data: TrainingData,
        kernel_option: Any,
        noise: Any,
        random_state: RandomState,
        *,
        fits_noise: bool = True,
        priors: Mapping[str, LogNormal] | None = None,
        slope_noise: Any = None,
    ) -> "FittingProblem":
        x = data.rows.x
        kernel = kernel_or_default(kernel_option, x.shape[1])
        compiled = kernel._compile(x.shape[1])
        if np.ndim(noise):
            raise InputError(
                "noise_variance must be one number; for one per row, give GPRegressor's fit an "
                "observation_variance"
            )
        if noise is not None:
            noise = checked_value("noise_variance", noise, at_least=0)
        first = data.rows.informative().targets[:, 0]
        seen = ~gaps if (gaps := np.isnan(first)).any() else slice(None)
        scales = Scales.of(x[seen], first[seen], spread("X", x), data.variance)
        steps, labels = data.slope_steps, data.inputs.labels
        slope_parameters = (
            []
            if steps is None
            else slope_noise_parameters(slope_noise, steps, data.variance, labels)
        )
        space = HyperparameterSpace.of(
            kernel, scales, noise, slope_noise=slope_parameters, priors=priors
        )
        initial, slope_logs = LogParameters.of(space.initial).split_slope_noise(
            len(slope_parameters)
        )
        usual = LogParameters.of(space.starts[0]).split_slope_noise(len(slope_parameters))[0]
        start = LogParameters((usual if kernel_option is None else initial).kernel, initial.noise)
        if noise is None and not fits_noise:
            prior = core.kernel_diagonal(compiled, start.kernel_values, x[:1000])
            start = LogParameters(
                start.kernel, np.log(_NEGLIGIBLE_NOISE * (prior.mean() or data.variance))
            )
        if steps is not None and slope_noise is None and not fits_noise:
            slope_logs = np.log(
                [_NEGLIGIBLE_NOISE * parameter.typical for parameter in slope_parameters]
            )
        theta = start.with_slope_noise(slope_logs).vector()
        return cls(data, kernel, compiled, noise, scales, space, theta, seed_of(random_state))

    @property
    def can_fit(self) -> bool:
        """One observation would be fitted by a variance of zero, and so a false certainty."""
        return len(self.data.rows) > 1

    def starts(self, n_restarts: object = 0) -> Array:
        informed = informed_starts(self.kernel, self.scales, self.space)
        if count := self.data.n_sloped:
            logs = LogParameters.of(self.space.starts[1]).split_slope_noise(count)[1]
            informed = [
                LogParameters.of(start).with_slope_noise(logs).vector() for start in informed
            ]
        return self.space.all_starts(self.theta, checked_restarts(n_restarts), self.seed, informed)

    def resumed(self, rows: Observations, theta: Array) -> "FittingProblem":
        """Return the problem for other rows, which starts only at ``theta`` and keeps its noise."""
        space, noise = self.space, LogParameters.of(theta).noise
        lower, upper = (
            LogParameters.of(end).with_noise(noise) for end in (space.lower, space.upper)
        )
        starts, free = np.array([theta] * len(space.starts)), space.free & (lower < upper)
        space = replace(space, lower=lower, upper=upper, starts=starts, free=free)
        # Without statistics, no start comes from a look at the data.
        data, scales = replace(self.data, rows=rows), self.scales._replace(statistics=None)
        return replace(self, data=data, scales=scales, space=space, theta=theta)

    def unfitted(self) -> FittedHyperparameters:
        space = self.space
        return FittedHyperparameters(
            self.kernel, self.theta, space.names, space.free, {}, self.specified_noise
        )

    def fitted(self, theta: Array, rescaled: Array | None = None) -> FittedHyperparameters:
        """``theta`` is where the fit ended. If ``rescaled`` is given, that is kept instead."""
        space, kept = self.space, theta if rescaled is None else rescaled
        at_bounds = space.at_bounds(theta)
        return FittedHyperparameters(
            self.kernel, kept, space.names, space.free, at_bounds, self.specified_noise
        )
