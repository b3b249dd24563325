"""The core's vector of hyperparameters, by name. Nothing else in Python knows its order."""

from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array


class Theta(NamedTuple):
    """The logarithms of a kernel's parameters, and of one noise variance or one for each output."""

    kernel: Array
    noise: Array | float

    @classmethod
    def of(cls, vector: Array, noises: int = 1) -> "Theta":
        """The parts are views of the vector."""
        return cls(vector[: len(vector) - noises], vector[len(vector) - noises :])

    def vector(self) -> Array:
        return np.append(self.kernel, self.noise)

    def with_noise(self, logs: Array | float) -> Array:
        """Return the vector with other logarithms for the noise."""
        return np.append(self.kernel, logs)

    @property
    def kernel_values(self) -> Array:
        values: Array = np.exp(self.kernel)
        return values

    @property
    def noise_variance(self) -> float:
        """Of a model that has one."""
        return float(np.exp(self.noise).item())
