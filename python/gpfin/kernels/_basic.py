"""Kernels whose one hyperparameter is their variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.public import public
from gpfin.kernels._leaf import Leaf
from gpfin.kernels._scales import Scales


@dataclass(frozen=True, repr=False)
class _Basic(Leaf):
    variance: float = 1.0

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        sizes = np.hypot(scales.inputs, scales.centres)[columns]
        return {"variance": scales.variance / self._unit_variance(sizes)}

    def _unit_variance(self, sizes: ArrayLike) -> float:
        """Return k(x, x) for a variance of 1, at inputs of these sizes."""
        return 1.0


@public("gpfin.kernels")
class Linear(_Basic):
    """``variance * x'z``: Bayesian linear regression through the origin.

    Parameters
    ----------
    variance : float
        The prior variance of each slope.
    columns : list of int, optional
        The positions of the inputs to read; all by default.
    """

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.linear(self._columns(n_inputs))

    def _unit_variance(self, sizes: ArrayLike) -> float:
        return float(np.square(sizes).sum())


@public("gpfin.kernels")
class Brownian(_Basic):
    """``variance * min(x, z)``: a random walk that is zero at zero.

    With several inputs it is the product over them. Below zero an independent walk runs backward.

    Parameters
    ----------
    variance : float
        For each unit of the input.
    columns : list of int, optional
    """

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.brownian(self._columns(n_inputs))

    def _unit_variance(self, sizes: ArrayLike) -> float:
        return float(np.exp(np.log(sizes).sum().clip(-200, 200)))


@public("gpfin.kernels")
class Constant(_Basic):
    """``variance`` for every pair of points: an unknown level, or as a factor an unknown size."""

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.constant()


@public("gpfin.kernels")
class White(_Basic):
    """``variance`` on the diagonal of ``kernel(X)``, and zero elsewhere and in ``kernel(X, Z)``.

    Unlike a regressor's noise, it is part of the function, and so of every predicted deviation.
    """

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.white()
