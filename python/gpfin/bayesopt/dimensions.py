"""The kinds of parameter. A search handles each value as a number, its code."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from gpfin._base.checks import flag, integer, number
from gpfin._base.public import public
from gpfin.errors import InputError, InputTypeError

# Wider integer ranges are finer than the search can tell apart in the unit cube.
_MOST_LEVELS = 10**8
_MOST_CHOICES = 100


@public("gpfin")
@dataclass(frozen=True)
class Real:
    """A real parameter from ``low`` to ``high``, both included.

    With ``log=True`` it is searched evenly in its logarithm, and ``low`` must be positive.
    """

    low: float
    high: float
    log: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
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
    def _axis(self) -> tuple[int, float, bool]:
        """The core's `Axis`: the number of values, the start of a log scale, and if unordered."""
        return 0, 0.0, False

    @property
    def _extremes(self) -> Sequence[Any]:
        """Values among which are the lowest and the highest."""
        return self.low, self.high

    def _code(self, name: str, value: Any) -> float:
        return number(name, value, at_least=self.low, at_most=self.high)

    def _to_unit(self, code: float) -> float:
        if self.log:
            return math.log(code / self.low) / math.log(self.high / self.low)
        return (code - self.low) / (self.high - self.low)

    def _from_unit(self, position: float) -> float:
        if position >= 1:
            return self.high
        if self.log:
            return min(self.low * math.pow(self.high / self.low, position), self.high)
        return min(self.low + position * (self.high - self.low), self.high)


@public("gpfin")
@dataclass(frozen=True)
class Integer:
    """A whole-number parameter: ``low``, ``low + step`` and so on, up to ``high``.

    With ``log=True`` it is searched evenly in its logarithm; ``low`` must then be positive, and
    ``step`` 1.
    """

    low: int
    high: int
    step: int = field(default=1, kw_only=True)
    log: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for end in ("low", "high"):
            value = integer(end, getattr(self, end), at_least=-(2**53), at_most=2**53)
            object.__setattr__(self, end, value)
        object.__setattr__(self, "step", integer("step", self.step, at_least=1, at_most=2**53))
        object.__setattr__(self, "log", flag("log", self.log))
        if self.low > self.high:
            raise InputError(f"{self} is empty: low is above high")
        if len(self._codes) > _MOST_LEVELS:
            raise InputError(f"{self} has over {_MOST_LEVELS:,} values; search it as a Real")
        if self.log and self.low <= 0:
            raise InputError(f"{self} reaches zero: a log scale needs a positive low")
        if self.log and self.step != 1:
            raise InputError(f"{self} has both a log scale and a step; choose one")

    @property
    def _codes(self) -> range:
        return range(self.low, self.high + 1, self.step)

    @property
    def _axis(self) -> tuple[int, float, bool]:
        return len(self._codes), float(self.low) if self.log else 0.0, False

    @property
    def _extremes(self) -> Sequence[Any]:
        return self.low, self._codes[-1]

    def _code(self, name: str, value: Any) -> int:
        code = integer(name, value, at_least=self.low, at_most=self.high)
        if (code - self.low) % self.step:
            raise InputError(
                f"{name} goes from {self.low} in steps of {self.step}, so not to {code}"
            )
        return code

    def _to_unit(self, code: float) -> float:
        # Each value owns the cell that rounds to it, so the ends get their full share of draws.
        middle = (code - self.low) // self.step + 0.5
        count, edge = (self.high - self.low) // self.step + 1, self.low - 0.5
        return math.log1p(middle / edge) / math.log1p(count / edge) if self.log else middle / count

    def _from_unit(self, position: float) -> int:
        count, edge = (self.high - self.low) // self.step + 1, self.low - 0.5
        at = (
            edge * math.expm1(position * math.log1p(count / edge)) if self.log else position * count
        )
        return self.low + self.step * min(int(at), count - 1)


@public("gpfin")
@dataclass(frozen=True)
class Categorical:
    """A parameter that takes one of ``choices``, which have no order and may be any objects."""

    choices: Sequence[Any]

    def __post_init__(self) -> None:
        given: object = self.choices
        if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Iterable):
            raise InputTypeError(f"choices must be a list, not {reprlib.repr(given)}")
        choices = tuple(given.tolist() if isinstance(given, np.ndarray) else given)
        object.__setattr__(self, "choices", choices)
        if not 1 <= len(choices) <= _MOST_CHOICES:
            raise InputError(f"choices must hold 1 to {_MOST_CHOICES} values, not {len(choices)}")
        for code, value in enumerate(choices):
            if self._code("choices", value) != code:
                raise InputError(f"choices holds {reprlib.repr(value)} twice")

    @property
    def _codes(self) -> range:
        return range(len(self.choices))

    @property
    def _axis(self) -> tuple[int, float, bool]:
        return len(self.choices), 0.0, len(self.choices) > 2  # Two values need only one column.

    @property
    def _extremes(self) -> Sequence[Any]:
        return self.choices

    def _code(self, name: str, value: Any) -> int:
        equal = [code for code, own in enumerate(self.choices) if _equal(own, value)]
        if not equal:
            raise InputError(
                f"{name} must be one of {reprlib.repr(list(self.choices))}, "
                f"not {reprlib.repr(value)}"
            )
        # True equals 1, and both may be choices.
        return next((code for code in equal if type(self.choices[code]) is type(value)), equal[0])

    def _to_unit(self, code: float) -> float:
        return (code + 0.5) / len(self.choices)

    def _from_unit(self, position: float) -> int:
        return min(int(position * len(self.choices)), len(self.choices) - 1)


Dimension: TypeAlias = Real | Integer | Categorical


def _equal(left: Any, right: Any) -> bool:
    try:
        return left is right or bool(left == right)
    except (TypeError, ValueError):  # Arrays compare element by element.
        return False
