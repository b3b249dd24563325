"""A kernel that a user writes in Python."""

import dataclasses
import inspect
import math
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.public import public
from gpfin.errors import InputError, InputTypeError
from gpfin.kernels._base import Hyperparameter
from gpfin.kernels._custom_scales import with_typical_values
from gpfin.kernels._leaf import Leaf, checked_field, flat, listed
from gpfin.kernels._parameter import Parameter, moved_to
from gpfin.kernels._scales import Scales

_SAMPLED_ROWS = 32


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Custom(Leaf):
    """A covariance function of your own, whose parameters are fitted like any kernel's.

    It has no variance but what the function gives it, so make that one of ``params``, or multiply
    the kernel by a number. A model that holds one can be pickled, and cannot be saved.

    Parameters
    ----------
    function : callable
        ``function(A, B, **params)`` takes points as arrays of shapes (n, d) and (m, d), and returns
        their covariances, of shape (n, m). It must be symmetric and positive semidefinite.
    params : dict, optional
        Where the fit starts, by name: a positive number, a `Parameter`, or a list of those, which
        the function gets as an array. A fitted model's ``kernel_.params`` has the fitted values.
    columns : list of int, optional
        The positions of the inputs that the function gets; all by default.
    """

    function: Callable[..., ArrayLike]
    params: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputTypeError(
                f"Custom takes a function(A, B, **params), not {reprlib.repr(self.function)}"
            )
        params: Any = {} if self.params is None else self.params
        if not isinstance(params, Mapping) or not all(isinstance(name, str) for name in params):
            raise InputTypeError(f"params must be a dict of numbers by name, not {params!r}")
        if "noise_variance" in params:
            raise InputError("params cannot hold 'noise_variance', which names the model's noise")
        self._set("params", {name: checked_field(name, value, 1) for name, value in params.items()})
        try:
            signature = inspect.signature(self.function, follow_wrapped=False)
        except (TypeError, ValueError):  # A compiled function may not tell.
            return
        try:
            signature.bind(None, None, **self.params)
        except TypeError as error:
            call = ", ".join(["A", "B", *(f"{name}=..." for name in self.params)])
            raise InputTypeError(f"Custom cannot call {self._name}({call}): {error}") from None

    @property
    def _name(self) -> str:
        return str(getattr(self.function, "__name__", None) or reprlib.repr(self.function))

    @property
    def _has_custom(self) -> bool:
        return True

    @property
    def _has_variance(self) -> bool:
        return False

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        return dict(self.params)

    def _hyperparameters(self, scales: Scales) -> list[Hyperparameter]:
        columns = self._columns(len(scales.inputs))
        parameters = []
        for name, initial in self._typical(scales, columns).items():
            for index, value in enumerate(flat(initial)):
                label = f"{name}[{index}]" if isinstance(initial, tuple) else name
                parameters.append(Hyperparameter(label, "length", value, float(value)))
        if scales.statistics is None:
            return parameters
        x = scales.statistics.x
        rows = np.random.default_rng(0).choice(len(x), min(len(x), _SAMPLED_ROWS), replace=False)
        sample = x[rows][:, columns]

        def matrix_at(values: Array) -> Array:
            return self._matrix(sample.copy(), sample.copy(), values, True)

        return with_typical_values(parameters, matrix_at, scales.variance)

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        return dataclasses.replace(self, params=self._named(values, moved_to, list))

    def _with_param(self, name: str, value: Any) -> Self:
        if name not in self.params:
            raise InputError(f"the kernel {self!r} has no parameter {name!r}")
        return dataclasses.replace(self, params={**self.params, name: value})

    def _named(
        self,
        values: Iterator[float],
        moved: Callable[[float, float], float],
        gathered: Callable[[list[float]], Any],
    ) -> dict[str, Any]:
        """Return ``params`` with each number moved to the next of ``values``."""
        return {
            name: gathered([moved(old, next(values)) for old in initial])
            if isinstance(initial, tuple)
            else moved(initial, next(values))
            for name, initial in self.params.items()
        }

    def _compile(self, n_inputs: int) -> core.Kernel:
        lower, upper = np.reshape([*map(_range, flat([*self.params.values()]))], (-1, 2)).T
        return core.custom(self._columns(n_inputs), self._matrix, self._described, lower, upper)

    def _matrix(self, x: Array, z: Array, values: Array, probing: bool) -> Array:
        """Call the function. Where points or values are ``probing``, it may give NaN."""
        shape, params = (len(x), len(z)), self._named(iter(values.tolist()), _within, np.array)
        if probing:
            with np.errstate(all="ignore"):
                answer = self.function(x, z, **params)
        else:
            answer = self.function(x, z, **params)
        try:
            matrix = np.asarray(answer)
        except ValueError:  # Rows of unequal lengths.
            matrix = np.asarray(None)
        if matrix.dtype.kind not in "biuf":
            fault = f"must return an array of real numbers, not {reprlib.repr(answer)}"
        elif matrix.shape != shape:
            fault = f"must return the shape {shape}, a row for each of A's, not {matrix.shape}"
        elif matrix.dtype.kind == "f" and matrix.itemsize < 8:
            fault = f"returned {matrix.dtype}, which is too coarse to differentiate; use float64"
        elif probing or np.isfinite(matrix).all():
            return matrix.astype(float, copy=False)
        else:
            fault = f"returned {'NaN' if np.isnan(matrix).any() else 'an infinite value'}"
        raise InputError(f"{self._described(values)} {fault}")

    def _described(self, values: Array) -> str:
        rounded = (float(f"{value:.6g}") for value in values)
        params = self._named(rounded, _within, list)
        call = ", ".join(["A", "B", *(f"{name}={value}" for name, value in params.items())])
        return f"the Custom kernel {self._name}({call})"

    def __hash__(self) -> int:
        return hash((frozenset(self.params.items()), self.columns))

    def __repr__(self) -> str:
        params = {name: listed(value) for name, value in self.params.items()}
        options = {"params": params, "columns": listed(self.columns)}
        arguments = "".join(f", {name}={value!r}" for name, value in options.items() if value)
        return f"{type(self).__name__}({self._name}{arguments})"


def _range(initial: float) -> Sequence[float]:
    if isinstance(initial, Parameter) and (initial.fixed or initial.bounds):
        return initial.bounds or (float(initial), float(initial))
    return 0.0, math.inf


def _within(initial: float, value: float) -> float:
    """Undo the rounding of a logarithm, so that a fixed value or a bound arrives exactly."""
    for end in _range(initial):
        if math.isclose(value, end, rel_tol=1e-13):
            return end
    return value
