"""What every kernel does, and their sums, products and powers."""

import dataclasses
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import (
    Array,
    finite_array,
    integer,
    is_pandas,
    positions_of,
    require_no_overflow,
)
from gpfin._base.memory import require_memory
from gpfin._base.public import public
from gpfin.errors import InputError, InputTypeError
from gpfin.kernels._markov import MarkovKind, MarkovTerm
from gpfin.kernels._scales import Scales

Role: TypeAlias = Literal["variance", "length", "shape", "cycle", "angle", "noise"]
# The core keeps up to 8 kB on the stack for each level, and a thread may have only 512 kB.
_DEEPEST, _MOST_PARTS = 50, 256


class Slot(NamedTuple):
    """One positive number of a model, beside the value that the size of the data suggests."""

    name: str
    role: Role
    value: float
    typical: float
    #: What would be typical of neighbouring rows. In a long series, the lower bound follows that.
    finest: float = math.inf
    #: What the data cannot tell beyond.
    limits: tuple[float, float] = (0.0, math.inf)


@public("gpfin.kernels")
class Kernel(ABC):
    """A covariance function. Call it for a matrix, or combine it by ``+``, ``*`` and ``**``."""

    #: How deeply sums, products and powers nest in it, and how many simple kernels it has.
    _extent = (0, 1)
    #: What a number in a sum or product becomes. `Constant`, which derives from this, fills it in.
    _of_number: ClassVar[Callable[[Any], "Kernel"]]

    @abstractmethod
    def _compile(self, n_inputs: int) -> core.Kernel:
        """Return the core's form of this kernel, for points with ``n_inputs`` columns."""

    @abstractmethod
    def _slots(self, scales: Scales) -> list[Slot]:
        """Return the parameters in the core's order."""

    @abstractmethod
    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        """Return a copy that takes its parameters, in the core's order, from ``values``."""

    def _terms(self) -> list["Kernel"]:
        """Return the kernels of which this is the sum."""
        return [self]

    def _leaves(self) -> list["Kernel"]:
        return [self]

    def _reads(self, column: int, n_inputs: int) -> bool:
        return any(leaf._reads(column, n_inputs) for leaf in self._leaves())

    def _markov(self, first: int) -> list[MarkovTerm] | None:
        """Return its Markov form on one input, if it has one. Its parameters start at ``first``."""
        return None

    def _averaged(self, column: int, width: float, n_inputs: int) -> core.Kernel:
        """Return the core's form of `Convolved`. This is by quadrature, which any kernel allows."""
        compiled = self._compile(n_inputs)
        if not self._reads(column, n_inputs):
            return compiled
        if any(_only_kind(leaf) is MarkovKind.WHITE for leaf in self._leaves()):
            raise InputError(f"White cannot be averaged inside {self!r}; add it outside")
        return core.convolved(compiled, column, width)

    def __call__(self, X: ArrayLike, Z: ArrayLike | None = None) -> Array:
        """Return the covariances between the rows of X and those of Z.

        Parameters
        ----------
        X : array of shape (n, d), or (n,) for one input
        Z : array of shape (m, d), optional
            X itself if omitted. The columns of two DataFrames are matched by label.

        Returns
        -------
        ndarray of shape (n, m)
        """
        if hasattr(X, "columns") and hasattr(Z, "columns"):
            from gpfin._base.frames import as_pandas

            X, Z = as_pandas("X", X), as_pandas("Z", Z)
        x = _points("X", X)
        z = None if Z is None else _points("Z", Z)
        if Z is not None and z is not None:
            if hasattr(X, "columns") and hasattr(Z, "columns") and is_pandas(X) and is_pandas(Z):
                z = z[:, positions_of("Z", Z.columns, X.columns)]
            if z.shape[1] != x.shape[1]:
                raise InputError(f"X has {x.shape[1]} columns but Z has {z.shape[1]}")
        columns = len(x if z is None else z)
        job = f"a kernel matrix of {len(x):,} by {columns:,}"
        require_memory(job, math.isqrt(len(x) * columns), 2, "take it in blocks")
        compiled = self._compile(x.shape[1])
        values = [p.value for p in self._slots(Scales.standard(x.shape[1]))]
        matrix = core.kernel_matrix(compiled, values, x, z)
        require_no_overflow(matrix)
        return matrix

    # NumPy's numbers then leave ``number * kernel`` to the kernel.
    __array_ufunc__ = None

    def __add__(self, other: "Kernel | float") -> "Sum":
        return Sum(self, _as_kernel(other))

    def __radd__(self, other: float) -> "Sum":
        return Sum(_as_kernel(other), self)

    def __mul__(self, other: "Kernel | float") -> "Product":
        return Product(self, _as_kernel(other))

    def __rmul__(self, other: float) -> "Product":
        return Product(_as_kernel(other), self)

    def __pow__(self, exponent: int) -> "Power":
        return Power(self, exponent)


def _as_kernel(value: Any) -> Any:
    return Kernel._of_number(value) if isinstance(value, numbers.Real) else value


def _only_kind(kernel: Kernel) -> MarkovKind | None:
    terms = kernel._markov(0)
    return terms[0].kind if terms and len(terms) == 1 else None


def set_parts(whole: Kernel, name: str, *parts: Kernel) -> None:
    """Check the parts of a kernel that is made of others, and note its extent."""
    for part in parts:
        if not isinstance(part, Kernel):
            raise InputTypeError(f"{name} must be a kernel from gpfin.kernels, not {part!r}")
    depths, counts = zip(*(part._extent for part in parts), strict=True)
    if max(depths) >= _DEEPEST:
        raise InputError(f"the kernel nests deeper than the limit, {_DEEPEST} levels")
    if sum(counts) > _MOST_PARTS:
        raise InputError(f"the kernel has more parts than the limit, {_MOST_PARTS}")
    object.__setattr__(whole, "_extent", (max(depths) + 1, sum(counts)))


def _points(name: str, value: ArrayLike) -> Array:
    points = finite_array(name, value)
    if points.ndim not in (1, 2):
        raise InputError(f"{name} must have a row per point, not the shape {points.shape}")
    return points[:, None] if points.ndim == 1 else points


@dataclass(frozen=True, repr=False)
class _Pair(Kernel):
    left: Kernel
    right: Kernel

    def __post_init__(self) -> None:
        set_parts(self, f"each part of a {type(self).__name__.lower()}", self.left, self.right)

    def _leaves(self) -> list[Kernel]:
        return self.left._leaves() + self.right._leaves()

    def _markov_parts(self, first: int) -> tuple[list[MarkovTerm], list[MarkovTerm]] | None:
        if (left := self.left._markov(first)) is None:
            return None
        right = self.right._markov(1 + max(max(term.length, *term.variances) for term in left))
        return None if right is None else (left, right)

    @abstractmethod
    def _split(self, variance: float) -> tuple[float, float]:
        """Return variances for the parts that give the whole this one."""

    def _slots(self, scales: Scales) -> list[Slot]:
        parts = zip(("left", "right"), self._split(scales.variance), strict=True)
        return [
            parameter._replace(name=f"{side}.{parameter.name}")
            for side, variance in parts
            for parameter in getattr(self, side)._slots(scales._replace(variance=variance))
        ]

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        left = self.left._with_values(values, n_inputs)
        return dataclasses.replace(self, left=left, right=self.right._with_values(values, n_inputs))


@public("gpfin.kernels")
class Sum(_Pair):
    """The kernel ``left + right``."""

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.kernel_sum(self.left._compile(n_inputs), self.right._compile(n_inputs))

    def _terms(self) -> list[Kernel]:
        return self.left._terms() + self.right._terms()

    def _markov(self, first: int) -> list[MarkovTerm] | None:
        parts = self._markov_parts(first)
        return None if parts is None else parts[0] + parts[1]

    def _averaged(self, column: int, width: float, n_inputs: int) -> core.Kernel:
        left, right = (part._averaged(column, width, n_inputs) for part in (self.left, self.right))
        return core.kernel_sum(left, right)

    def _split(self, variance: float) -> tuple[float, float]:
        # Unequal, because two like parts that start equal get equal gradients and never part.
        return 0.6 * variance, 0.4 * variance

    def __repr__(self) -> str:
        right = f"({self.right!r})" if isinstance(self.right, Sum) else repr(self.right)
        return f"{self.left!r} + {right}"


@public("gpfin.kernels")
class Product(_Pair):
    """The kernel ``left * right``."""

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.kernel_product(self.left._compile(n_inputs), self.right._compile(n_inputs))

    def _markov(self, first: int) -> list[MarkovTerm] | None:
        """Only a constant factor keeps that form."""
        parts = self._markov_parts(first)
        for factor, terms in (parts, parts[::-1]) if parts else ():
            if [term.kind for term in factor] == [MarkovKind.CONSTANT]:
                return [
                    own._replace(variances=own.variances + factor[0].variances) for own in terms
                ]
        return None

    def _averaged(self, column: int, width: float, n_inputs: int) -> core.Kernel:
        parts = self.left, self.right
        if all(part._reads(column, n_inputs) for part in parts):
            return super()._averaged(column, width, n_inputs)
        left, right = (part._averaged(column, width, n_inputs) for part in parts)
        return core.kernel_product(left, right)

    def _split(self, variance: float) -> tuple[float, float]:
        return variance, 1.0

    def __repr__(self) -> str:
        left = f"({self.left!r})" if isinstance(self.left, Sum) else repr(self.left)
        right = f"({self.right!r})" if isinstance(self.right, _Pair) else repr(self.right)
        return f"{left} * {right}"


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Power(Kernel):
    """The kernel ``base ** exponent``. Only whole powers are sure to be covariances."""

    base: Kernel
    exponent: int

    def __post_init__(self) -> None:
        set_parts(self, "the base of a power", self.base)
        exponent = integer("a kernel's exponent", self.exponent, at_least=1, at_most=100)
        object.__setattr__(self, "exponent", exponent)

    def _leaves(self) -> list[Kernel]:
        return self.base._leaves()

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.kernel_power(self.base._compile(n_inputs), self.exponent)

    def _slots(self, scales: Scales) -> list[Slot]:
        slots = self.base._slots(scales._replace(variance=scales.variance ** (1 / self.exponent)))
        return [slot._replace(name=f"base.{slot.name}") for slot in slots]

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        return dataclasses.replace(self, base=self.base._with_values(values, n_inputs))

    def __repr__(self) -> str:
        base = f"({self.base!r})" if isinstance(self.base, _Pair | Power) else repr(self.base)
        return f"{base} ** {self.exponent}"
