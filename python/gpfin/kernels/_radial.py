"""Kernels that depend on r, the distance between two points in length scales."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, choice, number
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.kernels import _metric
from gpfin.kernels._base import Hyperparameter, Role
from gpfin.kernels._leaf import Leaf
from gpfin.kernels._markov import MarkovKind, MarkovTerm
from gpfin.kernels._parameter import Parameter
from gpfin.kernels._scales import Scales

_MARKOV = {0.5: MarkovKind.MATERN12, 1.5: MarkovKind.MATERN32, 2.5: MarkovKind.MATERN52}


class _Radial(Leaf):
    _FIELDS: ClassVar[dict[str, tuple[Role, int]]] = {
        "variance": ("variance", 0),
        "length_scale": ("length", 1),
    }

    length_scale: float | Sequence[float]

    def _settings(self, n_inputs: int) -> dict[str, float]:
        return {"scale_per_input": self._per_input("length_scale", n_inputs)}

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        # At the typical length scales, two random points are about one scale apart.
        spreads = scales.inputs[columns]
        per_input = isinstance(self.length_scale, tuple)
        lengths = spreads * len(spreads) ** 0.5 if per_input else np.linalg.norm(spreads)
        return {"variance": scales.variance, "length_scale": lengths}

    def _with_sampling_limits(
        self, parameter: Hyperparameter, place: tuple[int, ...], scales: Scales
    ) -> Hyperparameter:
        if parameter.role != "length" or len(scales.inputs) > 1:
            return parameter
        return parameter._replace(finest=1e4 * scales.step(0) or math.inf)


@dataclass(frozen=True, repr=False)
class _WithMetric(_Radial):
    """Those whose length scales need not lie along the inputs."""

    metric: str | Sequence[Sequence[float]] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.metric, str):
            choice("metric", self.metric, ("full",))
        elif self.metric is not None:
            lengths, unit = _metric.split(_metric.checked_metric(self.metric))
            self._set("metric", tuple(map(tuple, unit.tolist())))
            if (lengths != 1).any():
                length_scales = self._with_length_per_input(len(unit)).length_scale
                assert isinstance(length_scales, tuple)
                if any(isinstance(length, Parameter) for length in length_scales):
                    raise InputError(
                        "with a Parameter as length_scale, metric needs a unit diagonal"
                    )
                self._set("length_scale", tuple((lengths * length_scales).tolist()))

    def _with_length_per_input(self, count: int) -> Self:
        """Return the kernel without its metric, and with a length scale for each of its inputs."""
        if isinstance(self.metric, tuple) and len(self.metric) != count:
            raise InputError(f"metric has {len(self.metric)} rows for {count} inputs")
        length_scale = self.length_scale
        if isinstance(length_scale, tuple) and len(length_scale) != count:
            raise InputError(
                f"{type(self).__name__} has {len(length_scale)} length scales for {count} inputs"
            )
        per_input = length_scale if isinstance(length_scale, tuple) else (length_scale,) * count
        return dataclasses.replace(self, metric=None, length_scale=per_input)  # type: ignore[call-arg]

    def _compile(self, n_inputs: int) -> core.Kernel:
        if self.metric is None:
            return super()._compile(n_inputs)
        self._with_length_per_input(len(columns := self._columns(n_inputs)))  # It checks the sizes.
        return core.kernel_named("full_metric", columns, self._settings(n_inputs))

    def _hyperparameters(self, scales: Scales) -> list[Hyperparameter]:
        if self.metric is None:
            return super()._hyperparameters(scales)
        count = len(columns := self._columns(len(scales.inputs)))
        parameters = self._with_length_per_input(count)._hyperparameters(scales)
        typical = np.eye(count)
        if scales.across_ridge and scales.statistics is not None:
            along = scales.statistics.ridge(columns)
            across = scales.across_ridge * scales.inputs[columns]
            lengths, typical = _metric.split(np.outer(along, along) + np.diag(across**-2))
            parameters[1:] = [
                parameter._replace(typical=length)
                for parameter, length in zip(parameters[1:], lengths, strict=True)
            ]
        initial: Array = np.eye(count) if isinstance(self.metric, str) else np.array(self.metric)
        names = (f"metric[{k}, {j}]" for k in range(count) for j in range(k))
        angles = zip(
            names,
            *(np.exp(_metric.angles_of(matrix)) for matrix in (initial, typical)),
            strict=True,
        )
        return parameters + [
            Hyperparameter(name, "angle", float(value), float(usual))
            for name, value, usual in angles
        ]

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        if self.metric is None:
            return super()._with_values(values, n_inputs)
        count = len(self._columns(n_inputs))
        plain = self._with_length_per_input(count)._with_values(values, n_inputs)
        matrix = _metric.matrix_of(map(math.log, values), count)
        return dataclasses.replace(plain, metric=matrix.tolist())


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class SquaredExponential(_WithMetric):
    """``variance * exp(-r**2 / 2)``, for very smooth functions.

    Parameters
    ----------
    length_scale : float, or a list with one for each input
        In the units of the inputs.
    variance : float
        In the squared units of the target.
    columns : list of int, optional
        The positions of the inputs to read; all by default.
    metric : "full" or a matrix, optional
        With u = (x - z) / length_scale, ``r**2`` is then u' metric u, so the function may vary
        along any mix of the inputs. A fit learns the matrix, and "full" starts it as the identity.
        Its diagonal is kept at 1, and any other is moved into the length scales.
    """

    _FORMULA = "squared_exponential"

    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def _settings(self, n_inputs: int) -> dict[str, float]:
        return super()._settings(n_inputs) | {"nu": math.inf}


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Matern(_WithMetric):
    """The Matern kernel, for functions with ``ceil(nu) - 1`` derivatives.

    Parameters
    ----------
    nu : float
        The smoothness, which is never fitted. 0.5, 1.5 and 2.5 are far quicker than other values.
    length_scale, variance, columns, metric
        As for `SquaredExponential`.
    """

    _FORMULA = "matern"

    nu: float = 2.5
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("nu", number("nu", self.nu, above=0, at_most=1e6))

    def _settings(self, n_inputs: int) -> dict[str, float]:
        return super()._settings(n_inputs) | {"nu": self.nu}

    def _markov(self, first: int) -> list[MarkovTerm] | None:
        return [MarkovTerm(_MARKOV[self.nu], [first], first + 1)] if self.nu in _MARKOV else None


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Exponential(_Radial):
    """``variance * exp(-r)``, for rough functions. It equals ``Matern(nu=0.5)``.

    Parameters
    ----------
    length_scale, variance, columns
        As for `SquaredExponential`.
    """

    _FORMULA = "matern"

    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def _settings(self, n_inputs: int) -> dict[str, float]:
        return super()._settings(n_inputs) | {"nu": 0.5}

    def _markov(self, first: int) -> list[MarkovTerm] | None:
        return [MarkovTerm(MarkovKind.MATERN12, [first], first + 1)]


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

    _FORMULA = "rational_quadratic"
    _FIELDS: ClassVar[dict[str, tuple[Role, int]]] = {
        "variance": ("variance", 0),
        "alpha": ("shape", 0),
        "length_scale": ("length", 1),
    }

    alpha: float = 1.0
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        return super()._typical(scales, columns) | {"alpha": 1.0}
