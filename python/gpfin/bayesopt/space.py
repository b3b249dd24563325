"""Search spaces: their checks, and the way between users' values and the core's codes."""

import functools
import math
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.bayesopt.constraints import Linear, as_arrays, checked_rows, conditions_of
from gpfin.bayesopt.dimensions import (
    MOST_CHOICES,
    Categorical,
    Dimension,
    Integer,
    Real,
    input_count,
)
from gpfin.errors import InputError, InputTypeError

if TYPE_CHECKING:
    import pandas as pd

# The code of each dimension's value, in the space's order.
Point: TypeAlias = tuple[float, ...]
Allowed: TypeAlias = Callable[..., bool]
#: For each parameter, its name and how a code becomes a value.
_Decoders: TypeAlias = list[tuple[str, Callable[[Any], Any]]]

#: The code of a conditional parameter that does not apply. Unlike NaN, it equals itself.
ABSENT = -math.inf
#: The columns that the trials table has besides parameters and constraints.
RESERVED = ("value", "feasible")
MOST_COLUMNS = MOST_CHOICES


class Space:
    """A checked mapping from names to dimensions, with any constraints known beforehand."""

    def __init__(
        self,
        dimensions: Mapping[str, Dimension],
        allowed: Allowed | None = None,
        linear: Linear | None = None,
    ) -> None:
        example = "such as {'x': Real(0, 1)}"
        if not isinstance(dimensions, Mapping):
            raise InputTypeError(f"space must be a dict {example}, not {dimensions!r}")
        if not dimensions:
            raise InputError(f"space is empty: it needs at least one parameter, {example}")
        for name, dimension in dimensions.items():
            if not isinstance(name, str) or not isinstance(dimension, Dimension):
                raise InputTypeError(
                    "space must map names to Real, Integer or Categorical, "
                    f"not {name!r} to {dimension!r}"
                )
            if name in RESERVED:
                raise InputError(
                    f"a parameter cannot be named {name!r}: the trials table uses that"
                )
        if allowed is not None and not callable(allowed):
            raise InputTypeError(f"allowed must be a function of the parameters, not {allowed!r}")
        self.allowed, self.ranges = allowed, dict(dimensions)
        self.names, self.dimensions = list(dimensions), list(dimensions.values())
        #: The number of combinations of values, which conditions and constraints can only lower.
        self.size = math.prod(0 if isinstance(d, Real) else len(d._codes) for d in self.dimensions)
        self.size = self.size or math.inf  # type: ignore[assignment]
        #: The number of the model's inputs.
        self.width = sum(map(input_count, self.dimensions))
        if self.width > MOST_COLUMNS:
            raise InputError(
                f"the space has {self.width} parameters and choices, and the limit is "
                f"{MOST_COLUMNS}"
            )
        self.linear = checked_rows(linear, dimensions)
        self._conditions = conditions_of(dimensions)
        self._decoders = [(name, _decoder(dimension)) for name, dimension in dimensions.items()]
        # The core must not hold this object itself: Python could never collect such a circle.
        self.domain = core.SearchDomain(
            [(*dimension._axis, self._conditions[name]) for name, dimension in dimensions.items()],
            *as_arrays(self.linear or [], self.names),
            allowed and functools.partial(_allows, allowed, self._decoders),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Space, (self.ranges, self.allowed, self.linear)

    def named(self, point: Sequence[float]) -> dict[str, Any]:
        return _named(self._decoders, point)

    def allows(self, point: Point) -> bool:
        return self.allowed is None or _allows(self.allowed, self._decoders, point)

    def columns(self, points: Sequence[Point] | Array) -> dict[str, Any]:
        """Return each parameter's values, with NaN where it is absent."""
        import pandas as pd

        columns: dict[str, Any] = {}
        codes = np.array(points, dtype=float).reshape(-1, len(self.names))
        for (name, dimension), column in zip(self.ranges.items(), codes.T, strict=True):
            if isinstance(dimension, Categorical):
                choices = np.fromiter([*dimension.choices, math.nan], dtype=object)
                columns[name] = pd.Series(choices[column.clip(min=-1).astype(int)], dtype=object)
            elif isinstance(dimension, Integer) and not dimension.when:
                columns[name] = column.astype(np.int64)
            else:
                columns[name] = np.where(column == ABSENT, math.nan, column)
        return columns

    def table(self, points: Sequence[Point] | Array) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns(points))

    def checked(self, params: Mapping[str, Any]) -> Point:
        """Return the point of these values. Those of parameters that do not apply are ignored."""
        point = self.coded(params, wider=False)
        assert point is not None
        return point

    def coded(self, params: Mapping[str, Any], *, wider: bool) -> Point | None:
        """If ``wider``, values may lie outside the space. None means that one has no code."""
        if not isinstance(params, Mapping):
            raise InputTypeError(f"params must be a dict like those from ask, not {params!r}")
        codes = dict.fromkeys(self.names, ABSENT)
        wrong, placed = not params.keys() <= codes.keys(), True
        for name, conditions in self._conditions.items():
            if all(
                codes[self.names[parent]] in parent_codes for parent, parent_codes in conditions
            ):
                if wrong := wrong or name not in params:
                    break
                code = self.ranges[name]._code(name, params[name], wider=wider)
                placed &= code is not None
                codes[name] = ABSENT if code is None else code
        if wrong:
            raise InputError(f"params has the names {list(params)}, but the space has {self.names}")
        return tuple(codes.values()) if placed else None

    def from_codes(self, codes: Sequence[float], *, wider: bool = False) -> Point:
        """Return the point of stored codes, which are checked."""
        point = self.coded(self.named(codes), wider=wider)
        if point != tuple(codes):
            raise InputError(f"{list(codes)} is not a point of the space")
        return point


def as_points(codes: Array) -> list[Point]:
    return list(map(tuple, codes.tolist()))


def _decoder(dimension: Dimension) -> Callable[[Any], Any]:
    if isinstance(dimension, Categorical):
        return dict(enumerate(dimension.choices)).__getitem__
    return int if isinstance(dimension, Integer) else float


def _named(decoders: _Decoders, point: Sequence[float]) -> dict[str, Any]:
    pairs = zip(decoders, point, strict=True)
    return {name: decode(code) for (name, decode), code in pairs if code != ABSENT}


def _allows(allowed: Allowed, decoders: _Decoders, point: Sequence[float]) -> bool:
    answer = allowed(**_named(decoders, point))
    if not isinstance(answer, bool | np.bool_):
        raise InputTypeError(f"allowed must give True or False, not {reprlib.repr(answer)}")
    return bool(answer)
