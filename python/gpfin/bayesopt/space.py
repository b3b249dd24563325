"""Search spaces, and their map to the unit cube in which the model works."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from gpfin._checks import integer, number
from gpfin.errors import InputError, InputTypeError

# Wider integer ranges are finer than the search can tell apart in the unit cube.
_MOST_LEVELS = 10**8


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
        if not 0 < self.high - self.low < math.inf:
            raise InputError(f"{self} is empty: low must be below high, by a finite amount")
        if self.log and self.low <= 0:
            raise InputError(f"{self} reaches zero: a log scale needs a positive low")

    @property
    def _levels(self) -> int:
        return 0

    def _checked(self, name: str, value: Any) -> float:
        return number(name, value, at_least=self.low, at_most=self.high)

    def _to_unit(self, value: float) -> float:
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def _from_unit(self, position: float) -> float:
        if position >= 1:
            return self.high
        if self.log:
            return min(self.low * math.pow(self.high / self.low, position), self.high)
        return min(self.low + position * (self.high - self.low), self.high)


@dataclass(frozen=True)
class Integer:
    """A whole-number parameter from ``low`` to ``high``, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        for end in ("low", "high"):
            value = integer(end, getattr(self, end), at_least=-(2**53), at_most=2**53)
            object.__setattr__(self, end, value)
        if self.low > self.high:
            raise InputError(f"{self} is empty: low is above high")
        if self._levels > _MOST_LEVELS:
            raise InputError(f"{self} has over {_MOST_LEVELS:,} values; search it as a Real")

    @property
    def _levels(self) -> int:
        return self.high - self.low + 1

    def _checked(self, name: str, value: Any) -> int:
        return integer(name, value, at_least=self.low, at_most=self.high)

    def _to_unit(self, value: float) -> float:
        # Each value owns an equal cell, so the ends are drawn as often as the others.
        return (value - self.low + 0.5) / self._levels

    def _from_unit(self, position: float) -> int:
        return min(self.low + int(position * self._levels), self.high)


Dimension: TypeAlias = Real | Integer
# One value for each dimension, in the space's order.
Point: TypeAlias = tuple[float, ...]


class Space:
    """A checked mapping from names to dimensions."""

    def __init__(self, dimensions: Mapping[str, Dimension]) -> None:
        example = "such as {'x': Real(0, 1)}"
        if not isinstance(dimensions, Mapping):
            raise InputTypeError(f"space must be a dict {example}, not {dimensions!r}")
        if not dimensions:
            raise InputError(f"space is empty: it needs at least one parameter, {example}")
        for name, dimension in dimensions.items():
            if not isinstance(name, str) or not isinstance(dimension, Dimension):
                raise InputTypeError(
                    f"space must map names to Real or Integer, not {name!r} to {dimension!r}"
                )
        if "value" in dimensions:
            raise InputError("a parameter cannot be named 'value': the trials table uses that name")
        self.names = list(dimensions)
        self.dimensions = list(dimensions.values())
        self.levels = [dimension._levels for dimension in self.dimensions]
        self.size = math.prod(self.levels) or math.inf

    def named(self, point: Point) -> dict[str, Any]:
        return dict(zip(self.names, point, strict=True))

    def checked(self, params: Mapping[str, Any]) -> Point:
        if not isinstance(params, Mapping):
            raise InputTypeError(f"params must be a dict like those from ask, not {params!r}")
        if params.keys() != set(self.names):
            raise InputError(f"params has the names {list(params)}, but the space has {self.names}")
        pairs = zip(self.names, self.dimensions, strict=True)
        return tuple(dimension._checked(name, params[name]) for name, dimension in pairs)

    def to_unit(self, point: Point) -> list[float]:
        return [d._to_unit(value) for d, value in zip(self.dimensions, point, strict=True)]

    def from_unit(self, position: Iterable[float]) -> Point:
        return tuple(d._from_unit(at) for d, at in zip(self.dimensions, position, strict=True))
