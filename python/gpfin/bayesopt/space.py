"""Search spaces, and their map to the unit cube in which the model works."""

import itertools
import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin.bayesopt.dimensions import Categorical, Dimension, Real
from gpfin.errors import InputError, InputTypeError

# The code of each dimension's value, in the space's order.
Point: TypeAlias = tuple[float, ...]
Allowed: TypeAlias = Callable[..., bool]

#: The columns that the trials table has besides parameters and constraints.
RESERVED = ("value", "feasible")
_MOST_COLUMNS = 500


class Space:
    """A checked mapping from names to dimensions, with any constraint known beforehand.

    A position has a number from 0 to 1 for each dimension. The model's inputs are the same, but
    for a dimension of three or more choices, which has a column of 0 or 1 for each.
    """

    def __init__(self, dimensions: Mapping[str, Dimension], allowed: Allowed | None = None) -> None:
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
        self.allowed = allowed
        self.names = list(dimensions)
        self.dimensions = list(dimensions.values())
        self.axes = [dimension._axis for dimension in self.dimensions]
        self.size = math.prod(levels for levels, _, _ in self.axes) or math.inf
        self._widths = [levels if unordered else 1 for levels, _, unordered in self.axes]
        self.width = sum(self._widths)
        if self.width > _MOST_COLUMNS:
            raise InputError(
                f"the space has {self.width} parameters and choices, and the limit is "
                f"{_MOST_COLUMNS}"
            )
        self._choices = {
            name: dimension.choices
            for name, dimension in dimensions.items()
            if isinstance(dimension, Categorical)
        }

    def named(self, point: Point) -> dict[str, Any]:
        params: dict[str, Any] = dict(zip(self.names, point, strict=True))
        for name, choices in self._choices.items():
            params[name] = choices[params[name]]
        return params

    def table(self, points: Sequence[Point]) -> pd.DataFrame:
        table = pd.DataFrame(points, columns=self.names)
        for name, choices in self._choices.items():
            values = np.fromiter(choices, dtype=object)[table[name].to_numpy(dtype=int)]
            table[name] = pd.Series(values, dtype=object)
        return table

    def checked(self, params: Mapping[str, Any]) -> Point:
        if not isinstance(params, Mapping):
            raise InputTypeError(f"params must be a dict like those from ask, not {params!r}")
        if params.keys() != set(self.names):
            raise InputError(f"params has the names {list(params)}, but the space has {self.names}")
        pairs = zip(self.names, self.dimensions, strict=True)
        return tuple([dimension._code(name, params[name]) for name, dimension in pairs])

    def from_codes(self, codes: Sequence[float]) -> Point:
        """Return the point whose codes were all stored as floats."""
        pairs = zip(self.dimensions, codes, strict=True)
        return self.checked(
            self.named(tuple(c if isinstance(d, Real) else int(c) for d, c in pairs))
        )

    def allows(self, point: Point) -> bool:
        if self.allowed is None:
            return True
        answer = self.allowed(**self.named(point))
        if not isinstance(answer, bool | np.bool_):
            raise InputTypeError(f"allowed must give True or False, not {reprlib.repr(answer)}")
        return bool(answer)

    def every_point(self) -> Iterator[Point]:
        """Go through a finite space."""
        return itertools.product(*(d._codes for d in self.dimensions if not isinstance(d, Real)))

    def from_unit(self, position: Iterable[float]) -> Point:
        return tuple([d._from_unit(at) for d, at in zip(self.dimensions, position, strict=True)])

    def to_inputs(self, point: Point) -> list[float]:
        inputs: list[float] = []
        for dimension, width, code in zip(self.dimensions, self._widths, point, strict=True):
            if width == 1:
                inputs.append(dimension._to_unit(code))
            else:
                inputs += [float(own == code) for own in range(width)]
        return inputs

    def from_inputs(self, inputs: Sequence[float]) -> Point:
        if self.width == len(self.names):
            return self.from_unit(inputs)
        ends = itertools.accumulate(self._widths)
        return self.from_unit(
            inputs[end - 1] if width == 1 else (inputs[end - width : end].index(1.0) + 0.5) / width
            for end, width in zip(ends, self._widths, strict=True)
        )
