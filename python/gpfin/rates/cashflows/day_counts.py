"""The ways to count the years between two dates, and how tables name them and frequencies."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array, Mask
from gpfin._base.dates import Days

#: The place in `DAY_COUNTS` of actual/actual (ICMA), which goes by coupon periods and not by years.
ICMA = 0


class _Date(NamedTuple):
    month: NDArray[np.int64]
    day: NDArray[np.int64]
    ends_february: Mask

    @classmethod
    def of(cls, days: Days) -> "_Date":
        # Converting days to months is slow, so each day of the calendar is converted once.
        calendar = np.arange(days.min(), days.max() + 2)
        months, at = calendar.astype("M8[M]"), (days - calendar[0]).astype(np.int64)
        day, month = (calendar - months).astype(np.int64) + 1, months.astype(np.int64)
        return cls(month[at], day[at], ((day[1:] == 1) & (month[1:] % 12 == 2))[at])


def _thirty_360(kind: str, start: Days, end: Days) -> Array:
    first, last = _Date.of(start), _Date.of(end)
    since, until = np.minimum(first.day, 30), last.day
    if kind == "us":
        since = np.where(first.ends_february, 30, since)
        until = np.where(first.ends_february & last.ends_february, 30, until)
    until = np.where((since == 30) | (kind == "european"), np.minimum(until, 30), until)
    return np.asarray((30 * (last.month - first.month) + until - since) / 360)


#: Each count's spellings, in lower case and without punctuation.
DAY_COUNTS = {
    "actual/actual": r"a(ct(ual)?)?a(ct(ual)?)?(icma|isma|bond)?|icma",
    "30/360": r"30a?360(bond(basis)?|isda)?|bondbasis",
    "30/360 US": r"30u360|(us|nasd)30360|30360(usa?|sia|nasd|usnasd)",
    "30E/360": r"30e360|30360(european|icma|isma)|(isma|icma)30360|eurobondbasis",
    "actual/360": r"a(ct(ual)?)?360",
    "actual/365": r"a(ct(ual)?)?365(f(ixed)?)?",
}
_THIRTIES = {1: "bond basis", 2: "us", 3: "european"}
#: By day count, the years that an actual day counts for; 0 where it has no fixed worth.
YEARS_A_DAY = np.array([0, 0, 0, 0, 1 / 360, 1 / 365])
_FREQUENCIES = {
    1: r"1|a|annual(ly)?|yearly|1y|12m",
    2: r"2|s|sa|semi(annual(ly)?)?|halfyearly|6m",
    3: r"3|4m",
    4: r"4|q|quarterly|3m",
    6: r"6|2m",
    12: r"12|m|monthly|1m",
}


def day_count_named(text: str) -> int | None:
    """Return its place in `DAY_COUNTS`."""
    return _matching(dict(enumerate(DAY_COUNTS.values())), text)


def frequency_named(text: str) -> int | None:
    """Return the coupons in a year."""
    return _matching(_FREQUENCIES, text.removesuffix(".0"))


def _matching(spellings: dict[int, str], text: str) -> int | None:
    word = re.sub(r"(?<=.)[\s/()_-]", "", text.strip().lower())
    return next((code for code, form in spellings.items() if re.fullmatch(form, word)), None)


def years_between(day_counts: NDArray[np.int64], start: Days, end: Days) -> Array:
    """Return the years from each start to its end, by its own count, which is not `ICMA`."""
    years: Array = (end - start).view(np.int64) * YEARS_A_DAY[day_counts]
    for code, kind in _THIRTIES.items():
        if len(rows := np.flatnonzero(day_counts == code)):
            years[rows] = _thirty_360(kind, start[rows], end[rows])
    return years
