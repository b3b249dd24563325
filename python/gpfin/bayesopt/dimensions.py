"""The kinds of parameter. A search handles each value as a number, its code."""

import itertools
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, flag, integer, number
from gpfin._base.public import public
from gpfin.errors import InputError, InputTypeError

#: Each choice is an input of the model, so this is also the limit of a whole space.
MOST_CHOICES = 500
When: TypeAlias = Mapping[str, Any]
#: The core's `Axis`: the first and last codes, the step or 0, and whether it is log, or unordered.
Axis: TypeAlias = tuple[float, float, float, bool, bool]


class _Dimension:
    """What the kinds share."""

    when: When | None

    def _check_when(self) -> None:
        if self.when is not None:
            if not isinstance(self.when, Mapping):
                raise InputTypeError(
                    "when must be a dict such as {'average': 'exponential'}, "
                    f"not {reprlib.repr(self.when)}"
                )
            object.__setattr__(self, "when", dict(self.when) or None)

    def __repr__(self) -> str:
        shown = [item.name for item in fields(self) if item.name != "when" or self.when]  # type: ignore[arg-type]
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in shown)})"


@public("gpfin")
@dataclass(frozen=True, repr=False)
class Real(_Dimension):
    """A real parameter from ``low`` to ``high``, both included.

    With ``log=True`` it is searched evenly in its logarithm, and ``low`` must be positive.

    ``when`` makes it conditional. With ``when={"average": "exponential"}`` it exists only where the
    parameter ``average`` has that value, or with a list any of those. Elsewhere it is not passed.
    """

    low: float
    high: float
    log: bool = field(default=False, kw_only=True)
    when: When | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        self._check_when()
        object.__setattr__(self, "low", number("low", self.low))
        object.__setattr__(self, "high", number("high", self.high))
        object.__setattr__(self, "log", flag("log", self.log))
        if not 0 < self.high - self.low < math.inf:
            raise InputError(f"{self} is empty: low must be below high, by a finite amount")
        if self.log and self.low <= 0:
            raise InputError(f"{self} reaches zero: a log scale needs a positive low")
        if self.log and self.high / self.low == math.inf:
            raise InputError(f"{self} spans more than a factor of 1e308")

    @property
    def _axis(self) -> Axis:
        return self.low, self.high, 0, self.log, False

    @property
    def _extremes(self) -> Sequence[Any]:
        """Values among which are the lowest and the highest."""
        return self.low, self.high

    def _code(self, name: str, value: Any, *, wider: bool = False) -> float | None:
        """Return a value's code. If ``wider`` it may lie outside, and None means it has no code."""
        if wider:
            return None if number(name, value) <= 0 and self.log else float(value)
        return number(name, value, at_least=self.low, at_most=self.high)


@public("gpfin")
@dataclass(frozen=True, repr=False)
class Integer(_Dimension):
    """A whole-number parameter: ``low``, ``low + step`` and so on, up to ``high``.

    With ``log=True`` it is searched evenly in its logarithm; ``low`` must then be positive, and
    ``step`` 1. ``when`` is as for `Real`.
    """

    low: int
    high: int
    step: int = field(default=1, kw_only=True)
    log: bool = field(default=False, kw_only=True)
    when: When | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        self._check_when()
        for end in ("low", "high"):
            value = integer(end, getattr(self, end), at_least=-(2**53), at_most=2**53)
            object.__setattr__(self, end, value)
        object.__setattr__(self, "step", integer("step", self.step, at_least=1, at_most=2**53))
        object.__setattr__(self, "log", flag("log", self.log))
        if self.low > self.high:
            raise InputError(f"{self} is empty: low is above high")
        if self.log and self.low <= 0:
            raise InputError(f"{self} reaches zero: a log scale needs a positive low")
        if self.log and self.step != 1:
            raise InputError(f"{self} has both a log scale and a step; choose one")

    @property
    def _codes(self) -> range:
        return range(self.low, self.high + 1, self.step)

    @property
    def _axis(self) -> Axis:
        return self.low, self._codes[-1], self.step, self.log, False

    @property
    def _extremes(self) -> Sequence[Any]:
        return self.low, self._codes[-1]

    def _code(self, name: str, value: Any, *, wider: bool = False) -> int | None:
        if wider:
            code = integer(name, value, at_least=-(2**53), at_most=2**53)
            return None if code <= 0 and self.log else code
        code = integer(name, value, at_least=self.low, at_most=self.high)
        if (code - self.low) % self.step:
            raise InputError(
                f"{name} goes from {self.low} in steps of {self.step}, so not to {code}"
            )
        return code


@public("gpfin")
@dataclass(frozen=True, repr=False)
class Categorical(_Dimension):
    """A parameter that takes one of ``choices``, which have no order and may be any objects.

    A value stands for the choice that it is, or else equals, or else is a copy of.
    ``when`` is as for `Real`.
    """

    choices: Sequence[Any]
    when: When | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        self._check_when()
        iterable: object = self.choices
        if isinstance(iterable, str | bytes | Set | Mapping) or not isinstance(iterable, Iterable):
            raise InputTypeError(f"choices must be a list, not {reprlib.repr(iterable)}")
        listed = iterable.tolist() if isinstance(iterable, np.ndarray) else iterable
        choices = tuple(itertools.islice(listed, MOST_CHOICES + 1))  # It may have no end.
        object.__setattr__(self, "choices", choices)
        if not 1 <= len(choices) <= MOST_CHOICES:
            count = len(listed) if isinstance(listed, Sized) else "more" if choices else 0
            raise InputError(f"choices must hold 1 to {MOST_CHOICES} values, not {count}")
        for earlier, value in itertools.combinations(choices, 2):
            if type(earlier) is type(value) and _equal(earlier, value):
                raise InputError(f"choices holds {reprlib.repr(value)} twice")

    @property
    def _codes(self) -> range:
        return range(len(self.choices))

    @property
    def _axis(self) -> Axis:
        return 0, len(self.choices) - 1, 1, False, len(self.choices) > 2  # Two need only one input.

    @property
    def _extremes(self) -> Sequence[Any]:
        return self.choices

    def _code(self, name: str, value: Any, *, wider: bool = False) -> int | None:
        for code, choice in enumerate(self.choices):
            if choice is value:
                return code
        if equal := [code for code, choice in enumerate(self.choices) if _equal(choice, value)]:
            # True equals 1, and both may be choices.
            return next(
                (code for code in equal if type(self.choices[code]) is type(value)), equal[0]
            )
        if len(originals := _originals(self.choices, value)) == 1:
            return originals[0]
        if wider:
            return None
        if originals:
            raise InputError(
                f"{name} has {len(originals)} choices that look like {reprlib.repr(value)}; "
                "give the very object that is among the choices"
            )
        raise InputError(
            f"{name} must be one of {reprlib.repr(list(self.choices))}, not {reprlib.repr(value)}"
        )


#: The range of one parameter, of any kind. It serves in annotations and in ``isinstance``.
Dimension: TypeAlias = Real | Integer | Categorical


def input_count(dimension: Dimension) -> int:
    """Return the number of the model's inputs. Three or more choices have one each."""
    _, last, _, _, unordered = dimension._axis
    return int(last) + 1 if unordered else 1


def positions_along(dimension: Dimension, codes: Any) -> Array:
    """Return where the codes of a `Real` or an `Integer` lie, from 0 to 1."""
    return _alone(dimension).inputs_of(np.array(codes, dtype=float).reshape(-1, 1))[:, 0]


def codes_along(dimension: Dimension, count: int) -> list[float]:
    """Return the codes at so many even steps from end to end."""
    codes: list[float] = (
        _alone(dimension).codes_at(np.linspace(0, 1, count)[:, None])[:, 0].tolist()
    )
    return codes


def _alone(dimension: Dimension) -> core.SearchDomain:
    no_limits = np.empty(0)
    return core.SearchDomain([(*dimension._axis, [])], np.empty((0, 1)), no_limits, no_limits, None)


def _equal(choice: Any, value: Any) -> bool:
    if isinstance(choice, list) and isinstance(value, np.ndarray):
        value = value.tolist()  # The rows of an array of choices have become lists.
    try:
        return choice is value or bool(choice == value)
    except Exception:  # Arrays compare element by element, and each library has its error for it.
        return False


def _originals(choices: Sequence[Any], value: Any) -> list[int]:
    """Return the codes of the choices that a value may be a copy of.

    An estimator, an array or NaN does not equal its copy, so their contents are compared.
    """
    codes = [code for code, choice in enumerate(choices) if type(choice) is type(value)]
    if not codes or isinstance(value, str | int) or (digest := _digest(value)) is None:
        return []
    return [code for code in codes if _digest(choices[code]) == digest]


def _digest(value: Any) -> str | None:
    import joblib  # It is slow to import.

    try:
        return str(joblib.hash(value))
    except Exception:  # It cannot be pickled.
        return None
