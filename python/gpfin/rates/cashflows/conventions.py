"""The rules of each market's government bonds."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Mask, choice
from gpfin._base.dates import Days, day_bound
from gpfin.errors import InputError


@dataclass(frozen=True)
class Convention:
    market: str
    #: The first two letters of an ISIN.
    country: str
    coupons_a_year: int
    #: The days in a year of simple interest, as bills are quoted and bonds are funded.
    money_market_days: int
    #: Whether a bond that matures at a month's end pays at the ends of months.
    month_ends: bool = False
    #: The ex-dividend date is so many of London's business days before the coupon.
    ex_dividend_days: int = 0

    def ex_dividend(self, coupon: Days, settlement: Days) -> Mask:
        """Whether the seller keeps the coupon: a trade on the ex-dividend date settles after it."""
        if not self.ex_dividend_days:
            return np.zeros(len(coupon), dtype=bool)
        return settlement > london_days_on(coupon, -self.ex_dividend_days, settlement.min())


CONVENTIONS = {
    "us": Convention("US", "US", 2, 360, month_ends=True),
    "uk": Convention("UK", "GB", 2, 365, ex_dividend_days=7),
    "de": Convention("German", "DE", 1, 360),
}


def convention_named(name: Any) -> Convention:
    return CONVENTIONS[choice("convention", name, CONVENTIONS)]


def settlement_day(settlement: Any) -> pd.Timestamp:
    day = day_bound("settlement", settlement, None)
    if day != day_bound("settlement", settlement, None, last=True):
        raise InputError(f"settlement must be one day, as YYYY-MM-DD, not {settlement!r}")
    return pd.Timestamp(day)


def london_days_on(days: Days, count: int, today: np.datetime64) -> Days:
    """Go on by business days, from the next one. Holidays are known until the end of next year."""
    closed = _bank_holidays(1970 + int(today.astype("M8[Y]").astype(np.int64)))
    return np.asarray(np.busday_offset(days, count, "forward", holidays=closed))


@functools.cache
def _bank_holidays(year: int) -> Days:
    """Return England's, in that year and the next."""
    import holidays

    closed = holidays.country_holidays("GB", subdiv="ENG", years=[year, year + 1])
    return np.array(sorted(closed), dtype="M8[D]")
