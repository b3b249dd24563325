"""The core's vector of hyperparameters, by name. Nothing else in Python knows its order."""

from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array


class LogParameters(NamedTuple):
    """The logarithms of a kernel's parameters, and of one noise variance or one for each output.

    With observed slopes, the kernel is that of values and slopes. Its last parameters are the
    slopes' noise variances, one for each input that has any.
    """

    kernel: Array
    noise: Array | float

    @classmethod
    def of(cls, vector: Array, noises: int = 1) -> "LogParameters":
        """The parts are views of the vector."""
        return cls(vector[: len(vector) - noises], vector[len(vector) - noises :])

    def vector(self) -> Array:
        return np.append(self.kernel, self.noise)

    def with_noise(self, logs: Array | float) -> Array:
        """Return the vector with other logarithms for the noise."""
        return np.append(self.kernel, logs)

    def split_slope_noise(self, count: int) -> tuple["LogParameters", Array]:
        """Return the theta of the values alone, and the logarithms for the slopes' noise."""
        kept = len(self.kernel) - count
        return LogParameters(self.kernel[:kept], self.noise), self.kernel[kept:]

    def with_slope_noise(self, logs: Array) -> "LogParameters":
        """Undo `split_slope_noise`."""
        return LogParameters(np.append(self.kernel, logs), self.noise)

    @property
    def kernel_values(self) -> Array:
        values: Array = np.exp(self.kernel)
        return values

    @property
    def noise_variance(self) -> float:
        """Of a model that has one."""
        return float(np.exp(self.noise).item())
