"""What every kernel does, and their sums, products and powers."""

import dataclasses
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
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
from gpfin.kernels._overrides import USE_CUSTOM, overridden, refuse_overrides
from gpfin.kernels._postfix import Result, folded, halved, postfix, rebuilt
from gpfin.kernels._scales import Scales

Role: TypeAlias = Literal["variance", "length", "shape", "cycle", "angle", "noise"]
# The core keeps up to 8 kB on the stack for each level, and a thread may have only 512 kB.
_DEEPEST, _MOST_PARTS = 50, 256
# A sum or product of more parts than this is regrouped for the core, and stored flat.
_SHORT_RUN = 16
_Markov: TypeAlias = list[MarkovTerm] | None


class Hyperparameter(NamedTuple):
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

    #: How deeply sums, products and powers nest in the core, and how many simple kernels it has.
    _extent = (0, 1)
    #: What a number in a sum or product becomes. `Constant`, which derives from this, fills it in.
    _of_number: ClassVar[Callable[[Any], "Kernel"]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if overridden(cls, Kernel) and cls._compile is Kernel._compile:
            # Python's own refusal would ask for private methods.
            cls.__new__ = _refuse_instance  # type: ignore[method-assign,assignment]

    @abstractmethod
    def _compile(self, n_inputs: int) -> core.Kernel:
        """Return the core's form of this kernel, for points with ``n_inputs`` columns."""

    @abstractmethod
    def _hyperparameters(self, scales: Scales) -> list[Hyperparameter]:
        """Return the parameters in the core's order."""

    @abstractmethod
    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        """Return a copy that takes its parameters, in the core's order, from ``values``."""

    def _terms(self) -> list["Kernel"]:
        """Return the kernels of which this is the sum."""
        return [self]

    def _parts(self) -> list["Kernel"]:
        """Return the kernels that this one is directly made of."""
        return []

    def _leaves(self) -> list["Kernel"]:
        return [leaf for part in self._parts() for leaf in part._leaves()] or [self]

    @property
    def _has_custom(self) -> bool:
        """Whether evaluating it calls a user's function, which takes the GIL."""
        return any(part._has_custom for part in self._parts())

    @property
    def _has_variance(self) -> bool:
        """Whether some of its parameters are known to scale the whole of it."""
        return all(part._has_variance for part in self._parts())

    def _refuse_overrides(self) -> None:
        refuse_overrides(type(self), Kernel)
        for part in self._parts():
            part._refuse_overrides()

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
        if self._has_custom:
            raise InputError(
                f"Convolved cannot average the Custom kernel in {self!r}, which would take many "
                "calls for each pair; write the average into its function"
            )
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
        for part in self._parts():
            part._refuse_overrides()
        compiled = self._compile(x.shape[1])
        values = [p.value for p in self._hyperparameters(Scales.standard(x.shape[1]))]
        if z is not None and self._has_custom:  # Only a square matrix shows that it is a kernel.
            core.kernel_matrix(compiled, values, np.vstack([x[:32], z[:32]]), None)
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


def _refuse_instance(kind: type, *arguments: Any, **options: Any) -> None:
    raise InputTypeError(f"{kind.__name__} cannot be made as a subclass of Kernel; {USE_CUSTOM}")


def _as_kernel(value: Any) -> Any:
    return Kernel._of_number(value) if isinstance(value, numbers.Real) else value


def _only_kind(kernel: Kernel) -> MarkovKind | None:
    terms = kernel._markov(0)
    return terms[0].kind if terms and len(terms) == 1 else None


def set_parts(
    composite: Kernel, name: str, *parts: Kernel, levels: Callable[[], int] | None = None
) -> None:
    """Check the parts of a kernel that is made of others, and note its extent.

    ``levels`` gives its depth in another grouping, which counts if it is less.
    """
    for part in parts:
        if not isinstance(part, Kernel):
            raise InputTypeError(f"{name} must be a kernel from gpfin.kernels, not {part!r}")
    depths, counts = zip(*(part._extent for part in parts), strict=True)
    depth = max(depths) + 1
    if levels is not None and sum(counts) > _SHORT_RUN:
        depth = min(depth, levels())
    if depth > _DEEPEST:
        raise InputError(f"the kernel nests deeper than the limit, {_DEEPEST} levels")
    if sum(counts) > _MOST_PARTS:
        raise InputError(f"the kernel has more parts than the limit, {_MOST_PARTS}")
    object.__setattr__(composite, "_extent", (depth, sum(counts)))


def _points(name: str, value: ArrayLike) -> Array:
    points = finite_array(name, value)
    if points.ndim not in (1, 2):
        raise InputError(f"{name} must have a row per point, not the shape {points.shape}")
    return points[:, None] if points.ndim == 1 else points


@dataclass(frozen=True, repr=False, eq=False)
class _Pair(Kernel):
    """Each method takes the whole run of like pairs at once; see `gpfin.kernels._postfix`."""

    left: Kernel
    right: Kernel

    def __post_init__(self) -> None:
        name = f"each part of a {type(self).__name__.lower()}"
        set_parts(self, name, self.left, self.right, levels=self._levels_if_halved)

    def _parts(self) -> list[Kernel]:
        return [entry for entry in postfix(self) if entry is not None]

    def _folded(
        self, operands: Iterable[Result], join: Callable[[Result, Result], Result]
    ) -> Result:
        return folded(postfix(self), operands, join)

    @property
    def _is_long(self) -> bool:
        return self._extent[1] > _SHORT_RUN and len(self._parts()) > _SHORT_RUN

    def _levels_if_halved(self) -> int:
        """Return the depth in the core of a long run. A short one is never regrouped."""
        if len(parts := self._parts()) <= _SHORT_RUN:
            return _DEEPEST + 1
        return (len(parts) - 1).bit_length() + max(part._extent[0] for part in parts)

    @abstractmethod
    def _joined(self, left: core.Kernel, right: core.Kernel) -> core.Kernel:
        """Return the core's form of one pair."""

    def _assembled(self, compiled: list[core.Kernel]) -> core.Kernel:
        if self._levels_if_halved() <= self._extent[0]:
            return halved(compiled, self._joined)
        if not self._is_long:
            return self._folded(compiled, self._joined)
        # Some part is so deep that it is better left near the top.
        sides, count = [], 0
        for side in (self.left, self.right):
            if isinstance(side, _Pair) and type(side) is type(self):
                sides.append(side._assembled(compiled[count : count + len(side._parts())]))
                count += len(side._parts())
            else:
                sides.append(compiled[count])
                count += 1
        return self._joined(*sides)

    def _compile(self, n_inputs: int) -> core.Kernel:
        return self._assembled([part._compile(n_inputs) for part in self._parts()])

    @abstractmethod
    def _joined_markov(self, left: _Markov, right: _Markov) -> _Markov:
        """Return the Markov form of one pair."""

    def _markov(self, first: int) -> _Markov:
        forms: list[_Markov] = []
        for part in self._parts():
            if (terms := part._markov(first)) is None:
                return None
            forms.append(terms)
            first = 1 + max(max(term.length, *term.variances) for term in terms)
        return self._folded(forms, self._joined_markov)

    @abstractmethod
    def _split(self, variance: float) -> list[float]:
        """Return variances for the parts that give the whole this one."""

    def _paths(self) -> list[list[str]]:
        """Return the way down to each part."""

        def join(left: list[list[str]], right: list[list[str]]) -> list[list[str]]:
            return [["left", *path] for path in left] + [["right", *path] for path in right]

        return self._folded(([[]] for _ in self._parts()), join)

    def _hyperparameters(self, scales: Scales) -> list[Hyperparameter]:
        parts = zip(self._parts(), self._paths(), self._split(scales.variance), strict=True)
        return [
            parameter._replace(name=".".join([*path, parameter.name]))
            for part, path, variance in parts
            for parameter in part._hyperparameters(scales._replace(variance=variance))
        ]

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        moved: list[Any] = [part._with_values(values, n_inputs) for part in self._parts()]
        composite: Self = self._folded(
            moved, lambda left, right: dataclasses.replace(self, left=left, right=right)
        )
        return composite

    def _printed(self, sign: str, enclosed: tuple[type, ...]) -> str:
        """A part of the ``enclosed`` classes gets brackets, as does any run on the right."""

        def join(left: tuple[str, bool], right: tuple[str, bool]) -> tuple[str, bool]:
            return f"{left[0]} {sign} " + (f"({right[0]})" if right[1] else right[0]), True

        texts = (
            f"({part!r})" if isinstance(part, enclosed) else repr(part) for part in self._parts()
        )
        return self._folded(((text, False) for text in texts), join)[0]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and postfix(self) == postfix(other)

    def __hash__(self) -> int:
        return hash(tuple(postfix(self)))

    def __getstate__(self) -> dict[str, Any]:
        if not self._is_long:
            return vars(self)
        return {**vars(self), "left": None, "right": None, "run": postfix(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if run := vars(self).pop("run", None):
            vars(self).update(vars(rebuilt(type(self), run)))


@public("gpfin.kernels")
class Sum(_Pair):
    """The kernel ``left + right``."""

    def _joined(self, left: core.Kernel, right: core.Kernel) -> core.Kernel:
        return core.kernel_sum(left, right)

    def _terms(self) -> list[Kernel]:
        return [term for part in self._parts() for term in part._terms()]

    def _joined_markov(self, left: _Markov, right: _Markov) -> _Markov:
        return left and right and left + right

    def _averaged(self, column: int, width: float, n_inputs: int) -> core.Kernel:
        return self._assembled([part._averaged(column, width, n_inputs) for part in self._parts()])

    def _split(self, variance: float) -> list[float]:
        # Unequal, because two like parts that start equal get equal gradients and never part.
        if self._is_long:  # A share of a share of ... would leave the first parts nothing.
            count = len(self._parts())
            return [variance / count * (1.2 - 0.4 * index / (count - 1)) for index in range(count)]
        return [
            math.prod((0.6 if side == "left" else 0.4 for side in path), start=variance)
            for path in self._paths()
        ]

    def __repr__(self) -> str:
        return self._printed("+", (Sum,))


@public("gpfin.kernels")
class Product(_Pair):
    """The kernel ``left * right``."""

    @property
    def _has_variance(self) -> bool:
        return any(part._has_variance for part in self._parts())

    def _joined(self, left: core.Kernel, right: core.Kernel) -> core.Kernel:
        return core.kernel_product(left, right)

    def _joined_markov(self, left: _Markov, right: _Markov) -> _Markov:
        """Only a constant factor keeps that form."""
        for factor, terms in ((left, right), (right, left)):
            if factor and terms and [term.kind for term in factor] == [MarkovKind.CONSTANT]:
                return [
                    term._replace(variances=term.variances + factor[0].variances) for term in terms
                ]
        return None

    def _averaged(self, column: int, width: float, n_inputs: int) -> core.Kernel:
        parts = self._parts()
        if sum(part._reads(column, n_inputs) for part in parts) <= 1:
            return self._assembled([part._averaged(column, width, n_inputs) for part in parts])
        sides = self.left, self.right
        if self._is_long or all(side._reads(column, n_inputs) for side in sides):
            return super()._averaged(column, width, n_inputs)
        return self._joined(*(side._averaged(column, width, n_inputs) for side in sides))

    def _split(self, variance: float) -> list[float]:
        has_variance = [part._has_variance for part in self._parts()]
        carrier = has_variance.index(True) if any(has_variance) else 0
        return [variance if index == carrier else 1.0 for index in range(len(has_variance))]

    def __repr__(self) -> str:
        return self._printed("*", (_Pair,))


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

    def _parts(self) -> list[Kernel]:
        return [self.base]

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.kernel_power(self.base._compile(n_inputs), self.exponent)

    def _hyperparameters(self, scales: Scales) -> list[Hyperparameter]:
        parameters = self.base._hyperparameters(
            scales._replace(variance=scales.variance ** (1 / self.exponent))
        )
        return [parameter._replace(name=f"base.{parameter.name}") for parameter in parameters]

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        return dataclasses.replace(self, base=self.base._with_values(values, n_inputs))

    def __repr__(self) -> str:
        base = f"({self.base!r})" if isinstance(self.base, _Pair | Power) else repr(self.base)
        return f"{base} ** {self.exponent}"
