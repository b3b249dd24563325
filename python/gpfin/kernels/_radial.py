"""Kernels that depend on r, the distance between two points in length scales."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpfin import _core
from gpfin._checks import number
from gpfin.errors import InputError
from gpfin.kernels._base import Parameter, Scales
from gpfin.kernels._leaf import Leaf


class _Radial(Leaf):
    length_scale: float | Sequence[float]
    variance: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("variance", number("variance", self.variance, above=0))
        given = np.asarray(self.length_scale, dtype=object)
        scales = tuple(number("length_scale", value, above=0) for value in given.flat)
        if given.ndim > 1 or not scales:
            raise InputError("length_scale must be a number, or a list with one for each input")
        self._set("length_scale", scales if given.ndim else scales[0])

    def _layout(self, n_inputs: int) -> tuple[list[int], bool]:
        """Return the columns read, and whether each has its own length scale."""
        columns = self._columns(n_inputs)
        if not isinstance(self.length_scale, Sequence):
            return columns, False
        if len(self.length_scale) != len(columns):
            raise InputError(
                f"{type(self).__name__} has {len(self.length_scale)} length scales for "
                f"{len(columns)} inputs"
            )
        return columns, True

    def _parameters(self, scales: Scales) -> list[Parameter]:
        spreads = scales.inputs[self._columns(len(scales.inputs))]
        variance = Parameter("variance", "variance", self.variance, scales.variance)
        # At the typical length scales, two random points are about one scale apart.
        if not isinstance(self.length_scale, Sequence):
            typical = float(np.linalg.norm(spreads))
            return [variance, Parameter("length_scale", "length", self.length_scale, typical)]
        return [variance] + [
            Parameter(f"length_scale[{k}]", "length", value, spreads[k] * len(spreads) ** 0.5)
            for k, value in enumerate(self.length_scale)
        ]

    def _with_values(self, values: Iterator[float]) -> Self:
        changes: dict[str, object] = {"variance": next(values)}
        if isinstance(self.length_scale, Sequence):
            changes["length_scale"] = [next(values) for _ in self.length_scale]
        else:
            changes["length_scale"] = next(values)
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]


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

    def _compile(self, n_inputs: int) -> _core.Kernel:
        return _core.squared_exponential(*self._layout(n_inputs))


@dataclass(frozen=True, repr=False)
class Matern(_Radial):
    """The Matern kernel, for functions with ``ceil(nu) - 1`` derivatives.

    Parameters
    ----------
    nu : {0.5, 1.5, 2.5}
        The smoothness. It is never fitted.
    length_scale, variance, columns
        As for `SquaredExponential`.
    """

    nu: float = 2.5
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("nu", number("nu", self.nu))
        if self.nu not in (0.5, 1.5, 2.5):
            raise InputError(f"nu must be 0.5, 1.5 or 2.5, not {self.nu}")

    def _compile(self, n_inputs: int) -> _core.Kernel:
        return _core.matern(self.nu, *self._layout(n_inputs))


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

    def _compile(self, n_inputs: int) -> _core.Kernel:
        return _core.matern(0.5, *self._layout(n_inputs))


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

    alpha: float = 1.0
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("alpha", number("alpha", self.alpha, above=0))

    def _compile(self, n_inputs: int) -> _core.Kernel:
        return _core.rational_quadratic(*self._layout(n_inputs))

    def _parameters(self, scales: Scales) -> list[Parameter]:
        variance, *lengths = super()._parameters(scales)
        return [variance, Parameter("alpha", "shape", self.alpha, 1.0), *lengths]

    def _with_values(self, values: Iterator[float]) -> Self:
        variance, alpha = next(values), next(values)
        others = super()._with_values(itertools.chain([variance], values))
        return dataclasses.replace(others, alpha=alpha)
