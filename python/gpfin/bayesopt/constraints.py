"""A space's conditions and linear constraints, checked and put as the core takes them."""

import graphlib
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from gpfin._base.checks import Array, number
from gpfin.bayesopt.dimensions import Categorical, Dimension, Real
from gpfin.errors import InputError, InputTypeError

#: Coefficients by name, and the lower and upper limits of their sum; None for no limit.
Row: TypeAlias = tuple[Mapping[str, float], float | None, float | None]
Linear: TypeAlias = Iterable[Row]
#: For each parent, its place in the space and the codes for which a parameter applies.
Conditions: TypeAlias = list[tuple[int, list[float]]]

_MOST_LISTED = 10_000
_FORM = "(coefficients, lower, upper), such as ({'a': 1, 'b': 1}, None, 1.0)"


def conditions_of(dimensions: Mapping[str, Dimension]) -> dict[str, Conditions]:
    """Return each parameter's conditions, with parents before those that depend on them."""
    places, by_name = {name: index for index, name in enumerate(dimensions)}, {}
    for name, dimension in dimensions.items():
        by_name[name] = conditions = Conditions()
        for parent, wanted in (dimension.when or {}).items():
            if parent not in dimensions:
                raise InputError(f"{name} depends on {parent!r}, which is not in the space")
            try:
                conditions.append((places[parent], _codes(parent, dimensions[parent], wanted)))
            except InputError as error:
                raise type(error)(f"the condition of {name}: {error}") from None
    graph = {name: dimension.when or () for name, dimension in dimensions.items()}
    try:
        return {name: by_name[name] for name in graphlib.TopologicalSorter(graph).static_order()}
    except graphlib.CycleError as error:
        circle = " on ".join(reversed(error.args[1]))
        raise InputError(f"the conditions depend on each other in a circle: {circle}") from None


def _codes(name: str, parent: Dimension, wanted: Any) -> list[float]:
    if isinstance(parent, Real):
        raise InputError(f"{name} is a Real; only an Integer or a Categorical can be a parent")
    several = isinstance(wanted, list | tuple | set | frozenset | range | np.ndarray)
    if isinstance(parent, Categorical) and parent._code(name, wanted, wider=True) is not None:
        several = False  # A tuple may itself be a choice.
    if several and not 1 <= len(wanted) <= _MOST_LISTED:
        raise InputError(f"it must list 1 to {_MOST_LISTED:,} values of {name}, not {len(wanted)}")
    codes = (parent._code(name, value) for value in (wanted if several else [wanted]))
    return [code for code in codes if code is not None]


def checked_rows(linear: Linear | None, dimensions: Mapping[str, Dimension]) -> list[Row] | None:
    if linear is None:
        return None
    if isinstance(linear, str | Mapping) or not isinstance(linear, Iterable):
        raise InputTypeError(f"linear must be a list of {_FORM}, not {reprlib.repr(linear)}")
    return [
        _row(f"row {index} of linear", row, dimensions) for index, row in enumerate(linear)
    ] or None


def _row(label: str, row: Any, dimensions: Mapping[str, Dimension]) -> Row:
    if not (isinstance(row, tuple | list) and len(row) == 3 and hasattr(row[0], "items")):
        raise InputTypeError(f"linear is a list of {_FORM}, but it holds {reprlib.repr(row)}")
    coefficients = {}
    for name, value in row[0].items():
        if name not in dimensions:
            raise InputError(f"{label} names {name!r}, which is not in the space")
        if isinstance(dimensions[name], Categorical) or dimensions[name].when:
            raise InputError(
                f"{label} names {name}, which is a choice or is conditional; "
                "put such a rule in allowed"
            )
        coefficients[name] = number(f"the coefficient of {name} in {label}", value)
    if not any(coefficients.values()):
        raise InputError(f"{label} has no coefficient other than 0")

    def limit(side: str, value: Any, unlimited: float) -> float | None:
        if value is None or (isinstance(value, numbers.Real) and float(value) == unlimited):
            return None
        return number(f"the {side} limit of {label}", value)

    lower, upper = limit("lower", row[1], -math.inf), limit("upper", row[2], math.inf)
    if lower is None and upper is None:
        raise InputError(f"{label} has neither a lower nor an upper limit")
    if lower is not None and upper is not None and lower > upper:
        raise InputError(f"{label} has its lower limit, {lower:g}, above its upper, {upper:g}")
    ends = np.array([[c * end for end in dimensions[n]._extremes] for n, c in coefficients.items()])
    least, most = ends.min(axis=1).sum(), ends.max(axis=1).sum()
    rounding = 1e-12 * np.abs(ends).sum()
    if (lower is not None and lower > most + rounding) or (
        upper is not None and upper < least - rounding
    ):
        raise InputError(
            f"no point of the space meets {label}: its sum can only be from {least:g} to {most:g}"
        )
    return coefficients, lower, upper


def as_arrays(rows: list[Row], names: list[str]) -> tuple[Array, Array, Array]:
    """Return the coefficients, with a column for each name, and the lower and upper limits."""
    coefficients = [[by_name.get(name, 0.0) for name in names] for by_name, _, _ in rows]
    return (
        np.array(coefficients, dtype=float).reshape(-1, len(names)),
        np.array([-math.inf if lower is None else lower for _, lower, _ in rows]),
        np.array([math.inf if upper is None else upper for _, _, upper in rows]),
    )
