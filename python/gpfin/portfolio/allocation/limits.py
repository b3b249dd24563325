"""The limits of an allocation: from the forms that users give to those that the core takes."""

import math
import reprlib
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from gpfin._base.checks import Array, is_frame, number
from gpfin._base.per_asset import PerAsset, checked_limit, checked_per_asset, per_asset_array
from gpfin.errors import GpfinWarning, InputError, InputTypeError
from gpfin.portfolio.allocation.labels import as_loadings, asset_names, rows_by_asset

if TYPE_CHECKING:
    import pandas as pd

Bounds: TypeAlias = (
    tuple[PerAsset | None, PerAsset | None] | Mapping[Any, tuple[float | None, float | None]]
)
Groups: TypeAlias = Mapping[str, tuple[Iterable[Any], float | None, float | None]]
Exposures: TypeAlias = Mapping[str, tuple[Any, float | None, float | None]]

#: In the core's order. The groups follow them.
LIMIT_NAMES = (
    "bounds",
    "max_trade",
    "max_leverage",
    "max_turnover",
    "max_vol",
    "max_tracking_error",
)


_PLAIN = float, int, type(None)


class _Default(float):
    """A number that can be told from an equal one given by the user."""


DEFAULT_CEILING: float = _Default(0.05)


def checked_ceiling(max_vol: Any, risk_aversion: Any, benchmark: Any = None) -> float | None:
    """Return the ceiling. A risk aversion or a benchmark takes the place of the default one."""
    if isinstance(max_vol, _Default):
        return float(max_vol) if risk_aversion is None and benchmark is None else None
    return None if max_vol is None else number("max_vol", max_vol, above=0)


def require_benchmark(max_tracking_error: Any, benchmark: Any) -> None:
    if max_tracking_error is not None and benchmark is None:
        raise InputError("max_tracking_error needs benchmark_weights, from which it is measured")


def for_trades(name: str, value: Any, assets: "pd.Index | None", size: int) -> float | Array:
    """Return a penalty on trades, or their limit, as one number or one for each asset."""
    limit = name == "max_trade"
    if value is None and limit:
        return math.inf
    if isinstance(value, float | int) or not hasattr(value, "__len__"):
        return number(name, value, at_least=0)
    amounts = rows_by_asset(name, value, assets, size)
    if amounts.ndim != 1:
        raise InputError(f"{name} must be a number, or one for each asset")
    if not (amounts.min() >= 0 and (limit or amounts.max() < math.inf)):
        asset = int(((amounts >= 0) & (limit | (amounts < math.inf))).argmin())
        number(f"{name} for {asset_names(assets, size)[asset]}", float(amounts[asset]), at_least=0)
    return amounts


class _Checked(tuple[Any, Any]):
    """Lower and upper bounds that need no second check, nor a second warning."""

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)  # So that a strategy's pickle names nothing private.


def checked_bounds(bounds: Any) -> tuple[Any, Any] | None:
    """Return the lower and the upper bounds, each as `checked_per_asset` gives it."""
    if bounds is None or isinstance(bounds, _Checked):
        return bounds
    if type(bounds) is tuple and len(bounds) == 2:  # The usual case is worth a short cut.
        lower, upper = bounds
        if type(lower) in _PLAIN and type(upper) in _PLAIN:
            lower = -math.inf if lower is None else float(lower)
            upper = math.inf if upper is None else float(upper)
            if lower < upper:
                return _Checked((lower, upper))
    elif isinstance(bounds, Mapping):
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
    lower = checked_per_asset("the lower bound", bounds[0], -math.inf)
    upper = checked_per_asset("the upper bound", bounds[1], math.inf)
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
        checked[name] = tuple(group[0]), *_checked_range(f"the group {name}", *group[1:])
    return checked or None


def checked_exposures(exposures: Any) -> dict[str, tuple[Any, float, float]] | None:
    """Check the limits. The loadings are left until the assets are known."""
    if exposures is None:
        return None
    if not isinstance(exposures, Mapping):
        raise InputTypeError(f"exposures must be a dict by name, not {reprlib.repr(exposures)}")
    checked = {}
    for name, exposure in exposures.items():
        if not (isinstance(exposure, tuple | list) and len(exposure) == 3):
            raise InputTypeError(
                f"the exposure {name} must be (loadings, lower, upper), "
                f"not {reprlib.repr(exposure)}"
            )
        checked[name] = exposure[0], *_checked_range(f"the exposure {name}", *exposure[1:])
    return checked or None


def _checked_range(name: str, lower: Any, upper: Any) -> tuple[float, float]:
    lower = checked_limit(f"the lower limit of {name}", lower, -math.inf)
    upper = checked_limit(f"the upper limit of {name}", upper, math.inf)
    _require_interval(f"the limits of {name}", lower, upper)
    return lower, upper


class Limits(NamedTuple):
    """The linear limits for the core, to which exposures and the budget are groups too."""

    bounds: tuple[float | Array, float | Array] | None
    #: By asset, a column for each group and exposure.
    loadings: Array | None
    ranges: list[tuple[float, float]]
    budget: float | None
    #: For each of the core's groups, what kind it is and its name.
    labels: list[tuple[str, str]]

    @classmethod
    def of(
        cls,
        bounds: Any,
        budget: float | None,
        groups: Any,
        exposures: Any,
        assets: "pd.Index | None",
        size: int,
    ) -> "Limits":
        """Lay out checked limits. Unlabelled assets are named by their positions."""
        if bounds is not None and not (type(bounds[0]) is type(bounds[1]) is float):
            lower = per_asset_array("the lower bound", bounds[0], assets, size)
            upper = per_asset_array("the upper bound", bounds[1], assets, size)
            bounds = lower, upper
            asset = ((lower > upper) | (lower == math.inf) | (upper == -math.inf)).argmax()
            name = f"asset {asset}" if assets is None else assets[asset]
            _require_interval(f"the bounds of {name}", lower[asset], upper[asset])
        columns, ranges, labels = [], [], []
        if groups:
            columns += list(_members(groups, assets, size))
            ranges += [group[1:] for group in groups.values()]
            labels += [("group", name) for name in groups]
        for name, (exposure, *limits) in exposures.items() if exposures else ():
            names, rows = _exposure_rows(name, exposure, assets, size)
            columns += list(rows)
            ranges += [tuple(limits)] * len(names)
            labels += [("exposure", label) for label in names]
        if budget is not None:
            labels.append(("budget", "budget"))
        loadings = np.array(columns).T if columns else None
        return tuple.__new__(cls, (bounds, loadings, ranges, budget, labels))

    def described(self, number: int) -> str:
        """Return the limit with this number in the core, as a sentence names it."""
        if number < len(LIMIT_NAMES):
            return LIMIT_NAMES[number].replace("bounds", "the bounds")
        kind, name = self.labels[number - len(LIMIT_NAMES)]
        return "the budget" if kind == "budget" else f"the {kind} {name}"

    def range_of(self, group: int) -> tuple[float, float]:
        budget = self.budget or 0.0
        return self.ranges[group] if group < len(self.ranges) else (budget, budget)


def _members(groups: Any, assets: "pd.Index | None", size: int) -> Array:
    keys = range(size) if assets is None else assets.tolist()
    positions, members = dict(zip(keys, range(size), strict=True)), np.zeros((len(groups), size))
    for row, (name, group) in enumerate(groups.items()):
        try:
            members[row, [positions[asset] for asset in group[0]]] = 1
        except (KeyError, TypeError) as error:
            raise InputError(
                f"the group {name} holds {error.args[0]}, which is not one of the assets"
            ) from None
    return members


def _exposure_rows(
    name: str, exposure: Any, assets: "pd.Index | None", size: int
) -> tuple[list[str], Array]:
    """Return a name and the loadings for each limit. A table gives one for each of its columns."""
    role = f"the exposure {name}"
    exposure = exposure if isinstance(exposure, np.ndarray) else as_loadings(role, exposure)
    loadings = rows_by_asset(role, exposure, assets, size)
    if not math.isfinite(loadings.sum()):
        asset = int(np.isfinite(loadings.reshape(size, -1)).all(axis=1).argmin())
        raise InputError(f"{role} has no finite loading for {asset_names(assets, size)[asset]}")
    if loadings.ndim == 1:
        return [name], loadings[None]
    parts = exposure.columns if is_frame(exposure) else range(loadings.shape[1])
    return [f"{name}: {part}" for part in parts], loadings.T


def as_written(value: Any) -> Any:
    """Return checked limits with None for each infinity, as a user would write them."""
    if isinstance(value, dict):
        return {key: as_written(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(as_written, value))
    return None if isinstance(value, float) and math.isinf(value) else value


def _require_interval(name: str, lower: float, upper: float) -> None:
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise InputError(f"{name} leave no room: the lower is {lower:g} and the upper {upper:g}")
