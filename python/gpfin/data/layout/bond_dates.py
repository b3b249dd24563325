"""The dates on a sheet of bonds: maturity, the start of interest, and the first coupon."""

import re

import numpy as np
import pandas as pd

from gpfin._base.dates import Days
from gpfin._base.labels import folded, text_of
from gpfin._base.text import counted
from gpfin.data.layout.bond_sheet import BondSheet
from gpfin.data.values.dates import date_parts, is_date, read_dates
from gpfin.errors import InputError

_ORIGINAL = re.compile(r"first|original")


def bond_dates(quotes: BondSheet, order: str | None) -> dict[str, Days]:
    """Return the columns of dates. They are read together, as they share their order.

    ``issue`` is the dated date, or else the original issue date, or else any issue date.
    """
    sources = {
        "maturity": quotes.columns("maturity")[:1],
        "issue": _starts(quotes),
        "first_coupon": _with_dates(quotes, "first_coupon")[:1],
    }
    places = [at for columns in sources.values() for at in columns]
    cells = np.concatenate([quotes.cells(at) for at in places])
    known = np.flatnonzero([date_parts(cell, True) is not None for cell in cells])

    def error(at: int, message: str) -> InputError:
        return quotes.error(at % len(quotes.rows), message)

    for at in np.setdiff1d(np.arange(len(cells)), known):
        if any(map(str.isdigit, text_of(cells[at]))):
            raise error(at, f"{cells[at]!r} is not a date")
    for at in known[known < len(quotes.rows)]:
        if (parts := date_parts(cells[at], True)) and not (parts.numbers[2] or parts.separator):
            raise error(at, f"the maturity {cells[at]!r} has no day, and its coupons need one")
    days = np.full(len(cells), "NaT", "M8[us]")
    days[known], spelling = read_dates(
        cells[known], order, lambda at, why: error(known[at], why), maturities=True
    )
    quotes.grid.report.note(f"maturities {spelling}")
    read = dict(zip(places, days.reshape(len(places), -1), strict=True))
    dates: dict[str, Days] = {}
    for name, columns in sources.items():
        for at in reversed(columns):
            dates[name] = np.where(np.isnat(read[at]), dates.get(name, read[at]), read[at])
    if {"issue", "first_coupon"} <= dates.keys():
        # A bond that is issued again after its first coupon accrues from the last coupon.
        dates["issue"][dates["issue"] >= dates["first_coupon"]] = np.datetime64("NaT")
    return dates


def warn_of_reopenings(quotes: BondSheet, bonds: pd.DataFrame) -> None:
    """A bond may be issued again, with its old coupon dates, under a later issue date."""
    starts = _starts(quotes)
    if not starts or "maturity" not in bonds or _is_original(quotes, starts[0]):
        return
    issue, maturity = bonds["issue"].dt, bonds["maturity"].dt
    same_day = (issue.day == maturity.day) | (issue.is_month_end & maturity.is_month_end)
    on_cycle = same_day & ((maturity.month - issue.month) % 6 == 0)
    # An older bond is past its first coupon, so its issue date no longer matters.
    young = bonds["issue"] > bonds["issue"].max() - pd.DateOffset(years=1)
    if count := int((young & ~on_cycle & (bonds["coupon"] > 0)).sum()):
        quotes.grid.report.warn(
            f"there is no dated date, so for {counted(count, 'bond')} issued between coupon dates, "
            f"interest accrues from {quotes.headings[starts[0]]}. That is too late for a reopened "
            "bond; add a column Dated Date, or remove this one"
        )


def _with_dates(quotes: BondSheet, role: str) -> list[int]:
    return [at for at in quotes.columns(role) if any(map(is_date, quotes.cells(at)))]


def _is_original(quotes: BondSheet, at: int) -> bool:
    return at in quotes.columns("dated") or bool(_ORIGINAL.match(folded(quotes.headings[at])))


def _starts(quotes: BondSheet) -> list[int]:
    """Return the columns that may say when interest starts, the surest first."""
    columns = _with_dates(quotes, "dated") + _with_dates(quotes, "issue")
    return sorted(columns, key=lambda at: not _is_original(quotes, at))
