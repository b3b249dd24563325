"""Kernels that depend on r, the distance between two points in length scales."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import number
from gpfin._base.public import public
from gpfin.kernels._base import Role
from gpfin.kernels._leaf import Leaf
from gpfin.kernels._scales import Scales


class _Radial(Leaf):
    _FIELDS: ClassVar[dict[str, tuple[Role, int]]] = {
        "variance": ("variance", 0),
        "length_scale": ("length", 1),
    }

    length_scale: float | Sequence[float]

    def _layout(self, n_inputs: int) -> tuple[list[int], bool]:
        return self._columns(n_inputs), self._per_input("length_scale", n_inputs)

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        # At the typical length scales, two random points are about one scale apart.
        spreads = scales.inputs[columns]
        each = isinstance(self.length_scale, tuple)
        lengths = spreads * len(spreads) ** 0.5 if each else np.linalg.norm(spreads)
        return {"variance": scales.variance, "alpha": 1.0, "length_scale": lengths}


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class SquaredExponential(_Radial):
    """``variance * exp(-r**2 / 2)``, for very smooth functions.

    Parameters
    ----------
    length_scale : float, or a list with one for each input
        In the units of the inputs.
    variance : float
        In the squared units of the target.
    columns : list of int, optional
        The positions of the inputs to read; all by default.
    """

    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.squared_exponential(*self._layout(n_inputs))


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Matern(_Radial):
    """The Matern kernel, for functions with ``ceil(nu) - 1`` derivatives.

    Parameters
    ----------
    nu : float
        The smoothness, which is never fitted. 0.5, 1.5 and 2.5 are far quicker than other values.
    length_scale, variance, columns
        As for `SquaredExponential`.
    """

    nu: float = 2.5
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("nu", number("nu", self.nu, above=0, at_most=1e6))

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.matern(self.nu, *self._layout(n_inputs))


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Exponential(_Radial):
    """``variance * exp(-r)``, for rough functions. It equals ``Matern(nu=0.5)``.

    Parameters
    ----------
    length_scale, variance, columns
        As for `SquaredExponential`.
    """

    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.matern(0.5, *self._layout(n_inputs))


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class RationalQuadratic(_Radial):
    """``variance * (1 + r**2 / (2 alpha)) ** -alpha``, a mix of many length scales.

    Parameters
    ----------
    alpha : float
        The larger it is, the narrower the mix, and the nearer the squared exponential.
    length_scale, variance, columns
        As for `SquaredExponential`.
    """

    _FIELDS: ClassVar[dict[str, tuple[Role, int]]] = {
        "variance": ("variance", 0),
        "alpha": ("shape", 0),
        "length_scale": ("length", 1),
    }

    alpha: float = 1.0
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.rational_quadratic(*self._layout(n_inputs))
