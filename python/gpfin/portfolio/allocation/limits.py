"""Bounds, budgets and groups: from the forms that users give to the arrays that the core takes."""

import math
import reprlib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, number
from gpfin._base.per_asset import PerAsset, checked_limit, plain, spread
from gpfin.errors import GpfinWarning, InputError, InputTypeError

Bounds: TypeAlias = (
    tuple[PerAsset | None, PerAsset | None] | Mapping[Any, tuple[float | None, float | None]]
)
Groups: TypeAlias = Mapping[str, tuple[Iterable[Any], float | None, float | None]]


class _Default(float):
    """A number that can be told from an equal one given by the user."""


DEFAULT_CEILING: float = _Default(0.05)


def checked_ceiling(max_vol: Any, risk_aversion: Any) -> float | None:
    """Return the ceiling. A risk aversion takes the place of the default one."""
    if isinstance(max_vol, _Default):
        return float(max_vol) if risk_aversion is None else None
    return None if max_vol is None else number("max_vol", max_vol, above=0)


def core_terms(
    ridge: float,
    max_vol: float | None,
    risk_aversion: float | None,
    trade_penalty: float,
    max_leverage: float | None,
) -> tuple[float, float, float, float, float]:
    return ridge, max_vol or math.inf, risk_aversion or 0.0, trade_penalty, max_leverage or math.inf


class _Checked(tuple[Any, Any]):
    """Lower and upper bounds that need no second check, nor a second warning."""

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)  # So that a strategy's pickle names nothing private.


def checked_bounds(bounds: Any) -> tuple[Any, Any] | None:
    """Return the lower and the upper bounds, each as `plain` gives it."""
    if bounds is None or isinstance(bounds, _Checked):
        return bounds
    if isinstance(bounds, Mapping):
        for asset, pair in bounds.items():
            if not _is_pair(pair):
                raise InputTypeError(
                    f"the bounds of {asset} must be (lower, upper), not {reprlib.repr(pair)}"
                )
        bounds = [{asset: pair[side] for asset, pair in bounds.items()} for side in (0, 1)]
    if not _is_pair(bounds):
        raise InputTypeError(
            "bounds must be (lower, upper), such as (0, None) for long only, or a dict of such "
            f"pairs by asset, not {reprlib.repr(bounds)}"
        )
    if all(map(_is_pair, bounds)):
        _warn_of_two_readings(*bounds)
    lower = plain("the lower bound", bounds[0], -math.inf)
    upper = plain("the upper bound", bounds[1], math.inf)
    if isinstance(lower, float) and isinstance(upper, float):
        _require_interval("bounds", lower, upper)
    return _Checked((lower, upper))


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _warn_of_two_readings(first: Any, second: Any) -> None:
    """Two pairs could also be a range for each of two assets, as SciPy takes them."""
    ranges = [
        (checked_limit("a bound", low, -math.inf), checked_limit("a bound", high, math.inf))
        for low, high in (first, second)
    ]
    if all(low < high for low, high in ranges) and ranges[0][1] != ranges[1][0]:
        warnings.warn(
            f"bounds is read as (lower, upper), so the first asset lies from {first[0]} to "
            f"{second[0]}, and the second from {first[1]} to {second[1]}. If you meant the first "
            f"from {first[0]} to {first[1]} and the second from {second[0]} to {second[1]}, give a "
            "dict of pairs by asset; that also ends this warning",
            GpfinWarning,
            stacklevel=4,
        )


def checked_groups(groups: Any) -> dict[str, tuple[tuple[Any, ...], float, float]] | None:
    if groups is None:
        return None
    if not isinstance(groups, Mapping):
        raise InputTypeError(f"groups must be a dict by name, not {reprlib.repr(groups)}")
    checked = {}
    for name, group in groups.items():
        whole = isinstance(group, tuple | list) and len(group) == 3
        if not whole or isinstance(group[0], str) or not isinstance(group[0], Iterable):
            raise InputTypeError(
                f"the group {name} must be (list of assets, lower, upper), "
                f"not {reprlib.repr(group)}"
            )
        lower = checked_limit(f"the lower limit of the group {name}", group[1], -math.inf)
        upper = checked_limit(f"the upper limit of the group {name}", group[2], math.inf)
        _require_interval(f"the limits of the group {name}", lower, upper)
        checked[name] = tuple(group[0]), lower, upper
    return checked or None


class Limits(NamedTuple):
    """As the core takes them. A budget is a last group, of all the assets."""

    bounds: tuple[Array, Array] | None
    groups: tuple[Array, Array, Array] | None
    group_names: list[str]

    @classmethod
    def of(
        cls, bounds: Any, budget: float | None, groups: Any, assets: pd.Index | None, size: int
    ) -> "Limits":
        """Lay out checked bounds and groups. Unlabelled assets are named by their positions."""
        if bounds is not None:
            uniform = isinstance(bounds[0], float) and isinstance(bounds[1], float)
            lower = spread("the lower bound", bounds[0], assets, size)
            upper = spread("the upper bound", bounds[1], assets, size)
            bounds = lower, upper
            if not uniform:
                at = ((lower > upper) | (lower == math.inf) | (upper == -math.inf)).argmax()
                name = f"asset {at}" if assets is None else assets[at]
                _require_interval(f"the bounds of {name}", lower[at], upper[at])
        if groups is None and budget is None:
            return cls(bounds, None, [])

        groups = groups or {}
        names = [f"the group {name}" for name in groups]
        ranges = [group[1:] for group in groups.values()]
        members = np.zeros((size, len(groups) + (budget is not None)), order="F")
        if groups:
            keys = range(size) if assets is None else assets.tolist()
            positions = dict(zip(keys, range(size), strict=True))
        for column, (name, group) in enumerate(groups.items()):
            try:
                members[[positions[asset] for asset in group[0]], column] = 1
            except (KeyError, TypeError) as error:
                raise InputError(
                    f"the group {name} holds {error.args[0]}, which is not one of the assets"
                ) from None
        if budget is not None:
            members[:, -1] = 1
            names.append("the budget")
            ranges.append((budget, budget))
        lows, highs = np.array(ranges).T
        return cls(bounds, (members, lows, highs), names)


def as_written(value: Any) -> Any:
    """Return checked limits with None for each infinity, as a user would write them."""
    if isinstance(value, dict):
        return {key: as_written(own) for key, own in value.items()}
    if isinstance(value, tuple):
        return tuple(map(as_written, value))
    return None if isinstance(value, float) and math.isinf(value) else value


def _require_interval(name: str, lower: float, upper: float) -> None:
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise InputError(f"{name} leave no room: the lower is {lower:g} and the upper {upper:g}")
