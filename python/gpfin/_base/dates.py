"""Dates as users give them, and calendar arithmetic on whole days."""

import datetime
import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin.errors import InputError, InputTypeError

Days: TypeAlias = NDArray[np.datetime64]
DateLike: TypeAlias = str | datetime.date | np.datetime64 | None

YEAR_DAYS = 365.25

_OFFSET = re.compile(r"(?<=:\d\d)(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)$")
# The median gap between dates in days, from and to.
_FREQUENCIES = {
    "daily": (1, 3),
    "weekly": (5, 9),
    "monthly": (26, 35),
    "quarterly": (85, 95),
    "yearly": (360, 370),
}


def numpy_dates(index: pd.Index) -> pd.Index:
    """Return Arrow's dates or timestamps as NumPy's, at any level, and another index as it is."""
    if isinstance(index, pd.MultiIndex):
        levels: Any = [numpy_dates(level) for level in index.levels]
        is_arrow = any(isinstance(level.dtype, pd.ArrowDtype) for level in index.levels)
        return index.set_levels(levels) if is_arrow else index
    if not isinstance(index.dtype, pd.ArrowDtype) or index.dtype.kind != "M":
        return index
    return pd.DatetimeIndex(
        index.array.__arrow_array__().to_pandas(date_as_object=False), name=index.name
    )


def date_index(name: str, index: pd.Index) -> pd.DatetimeIndex:
    """Return an index of dates, timestamps, periods or ISO text as a DatetimeIndex."""
    index = numpy_dates(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    elif index.inferred_type in ("string", "date", "datetime"):
        try:
            index = pd.to_datetime(index, format="ISO8601")
        except (ValueError, TypeError) as error:
            if (local := _wall_times(index)) is not None:
                return date_index(name, local)
            reason = str(error).splitlines()[0]
            raise InputError(
                f"the index of {name} must hold dates as YYYY-MM-DD: {reason}"
            ) from None
    elif index.inferred_type == "mixed" and all(isinstance(label, DateLike) for label in index):
        index = index if (local := _wall_times(index)) is None else local
    if not isinstance(index, pd.DatetimeIndex):
        raise InputTypeError(f"{name} must be indexed by date, not by {index.inferred_type} values")
    if index.hasnans:
        raise InputError(f"{name} has no date in row {index.isna().argmax()}")
    return index


def time_order(name: str, index: pd.Index) -> NDArray[np.intp]:
    """Return the rows by time if the index holds times, in any form, and otherwise as they come.

    Rows of one time keep their order, and those without a time go last.
    """
    index = numpy_dates(index)
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        known = ~index.to_frame().isna().any(axis=1).to_numpy()
        if not known.any() or not _is_time(index[known][0]):
            return np.arange(len(index))
        labels = [
            label.start_time if isinstance(label, pd.Period) else label for label in index[known]
        ]
        try:
            # In UTC, since the hour on the wall repeats when the clocks go back.
            times = pd.to_datetime(labels, format="ISO8601", utc=True)
        except (ValueError, TypeError):
            times = date_index(name, pd.Index(labels))
        return np.append(np.flatnonzero(known)[time_order(name, times)], np.flatnonzero(~known))
    return np.asarray(pd.Series(index).sort_values(kind="stable").index)


def _is_time(label: Any) -> bool:
    if isinstance(label, str):
        return re.match(r"\d{4}-(0[1-9]|1[0-2])($|-\d)", label) is not None
    return isinstance(label, datetime.date | np.datetime64 | pd.Period)


def _wall_times(index: pd.Index) -> pd.DatetimeIndex | None:
    """Return the local times of stamps in several zones, or None if some are no dates."""
    stamps = [
        _OFFSET.sub("", label) if isinstance(label, str) else pd.Timestamp(label).tz_localize(None)
        for label in index
    ]
    try:
        return pd.to_datetime(pd.Index(stamps, name=index.name), format="ISO8601")
    except (ValueError, TypeError):
        return None


def local_days(index: pd.Index) -> Days:
    """Return the date on the wall where each timestamp was taken."""
    return pd.DatetimeIndex(numpy_dates(index)).tz_localize(None).to_numpy().astype("datetime64[D]")


def usual_gap(days: Days) -> float:
    """Return the median number of days between ascending dates; zero for fewer than two."""
    return float(np.median(np.diff(days).astype(np.int64))) if len(days) > 1 else 0.0


def publishing_slack(days: Days) -> np.timedelta64:
    """Return how long a series with these dates may go without a value, and not have a gap.

    A monthly figure may be dated at either end of its month, and is published late.
    """
    return np.timedelta64(int(max(14, 2.1 * min(usual_gap(days), 366))), "D")


def days_a_row(days: Days) -> float:
    """Return the calendar days that a row stands for. A trading day stands for 365 / 252."""
    return max(usual_gap(days), 1.45)


def weekday_of(days: Any) -> Any:
    """Return 0 for Monday, and so on, of dates or of days since 1970."""
    return (days.astype(np.int64) + 3) % 7  # Day 0 was a Thursday.


def frequency_name(days: Days) -> str:
    """Return how often ascending dates come, as "monthly"; nothing for fewer than two."""
    gap = usual_gap(days)
    names = [name for name, (low, high) in _FREQUENCIES.items() if low <= gap <= high]
    return names[0] if names else f"about {gap:.0f} days apart" if gap else ""


def day_bound(name: str, value: Any, zone: Any, *, last: bool = False) -> np.datetime64:
    """Return a start or end date. A year or month stands for its first day, or its ``last``."""
    if isinstance(value, str):
        if not re.match(r"\d{4}($|-\d)", value.strip()):
            raise InputError(f"{name} must be a date as YYYY-MM-DD, YYYY-MM or YYYY, not {value!r}")
    elif not isinstance(value, datetime.date | np.datetime64):
        raise InputTypeError(f"{name} must be a date such as '2016-12-31', not {value!r}")
    try:
        stamp = pd.Timestamp(value)
        if last and isinstance(value, str) and value.count("-") < 2:
            stamp = pd.Period(value).end_time
        if stamp.tzinfo is not None and zone is not None:
            stamp = stamp.tz_convert(zone)
        return np.datetime64(stamp.date().isoformat(), "D")
    except (ValueError, OverflowError):
        raise InputError(f"{name} is not a date: {value!r}") from None


def months_before(days: Days, months: Any) -> Days:
    """Go back whole calendar months, to the month's last day where it has no such day."""
    month = days.astype("datetime64[M]")
    return day_of_month(month - months, days - month.astype("datetime64[D]"))


def day_of_month(months: Days, day: Any) -> Days:
    """Return that day of each month, counted from 0, or its last."""
    return np.asarray(np.minimum(months.astype("M8[D]") + day, (months + 1).astype("M8[D]") - 1))
