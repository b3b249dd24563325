"""Kernels whose one hyperparameter is their variance."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.public import public
from gpfin.kernels._base import Kernel
from gpfin.kernels._leaf import Leaf
from gpfin.kernels._markov import MarkovKind, MarkovTerm
from gpfin.kernels._scales import Scales


@dataclass(frozen=True, repr=False)
class _Basic(Leaf):
    _KIND: ClassVar[MarkovKind]

    variance: float = 1.0

    def _markov(self, first: int) -> list[MarkovTerm] | None:
        return [MarkovTerm(self._KIND, [first])]

    def _reads(self, column: int, n_inputs: int) -> bool:
        varies = self._KIND in (MarkovKind.LINEAR, MarkovKind.BROWNIAN)
        return varies and super()._reads(column, n_inputs)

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

    _KIND = MarkovKind.LINEAR
    _FORMULA = "linear"

    def _averaged(self, column: int, width: float, n_inputs: int) -> core.Kernel:
        return self._compile(n_inputs)  # A line's average is its value at the centre.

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

    _KIND = MarkovKind.BROWNIAN

    def _compile(self, n_inputs: int) -> core.Kernel:
        return self._averaged(0, 0.0, n_inputs)

    def _averaged(self, column: int, width: float, n_inputs: int) -> core.Kernel:
        settings = {"averaged": column, "width": width}
        return core.kernel_named("brownian", self._columns(n_inputs), settings)

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        if len(columns) > 1:
            return super()._typical(scales, columns)
        # One walk's variance shows in its steps, however far from zero they are taken.
        return {"variance": scales.variance / scales.inputs[columns[0]]}

    def _unit_variance(self, sizes: ArrayLike) -> float:
        return float(np.exp(np.log(sizes).sum().clip(-200, 200)))


@public("gpfin.kernels")
class Constant(_Basic):
    """``variance`` for every pair of points: an unknown level, or as a factor an unknown size."""

    _KIND = MarkovKind.CONSTANT
    _FORMULA = "constant"


Kernel._of_number = Constant


@public("gpfin.kernels")
class White(_Basic):
    """``variance`` on the diagonal of ``kernel(X)``, and zero elsewhere and in ``kernel(X, Z)``.

    Unlike a regressor's noise, it is part of the function, and so of every predicted deviation.
    """

    _KIND = MarkovKind.WHITE
    _FORMULA = "white"
