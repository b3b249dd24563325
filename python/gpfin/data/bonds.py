"""Bond quotes from a file."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.bond_columns import look_like_fractions, role_of
from gpfin._base.checks import Array, choice
from gpfin._base.dates import Days
from gpfin._base.files import checked_path
from gpfin._base.text import counted, folded, listed, text_of
from gpfin.data.account import give_account
from gpfin.data.bond_layout import Sheet, find_sheet
from gpfin.data.bond_numbers import are_32nds, from_32nds, with_fractions
from gpfin.data.dates import is_date, parts_of, read_dates
from gpfin.data.grid import Options, settled_by
from gpfin.data.layout import first_table
from gpfin.data.numbers import Column, decimal_mark
from gpfin.data.sources import read_grids
from gpfin.errors import InputError

# Bonds whose payments are not fixed, or that trade apart from the others, as a row's text has them.
_OTHER_KINDS = {
    "linked to inflation": r"tips|tii|index linked|i l|il|linker|linked|inflation\w*|indexed|ukgi"
    r"|ukti|dbri|obli|\w*indexiert\w*",
    "at a floating rate": r"frns?|float\w*|variable",
    "stripped": r"strips?|stripped|uks|ukr",
}
_FLAG = re.compile(r"y|yes|true|ja|x")
_DATE_COLUMNS = {
    "maturity": ("maturity",),
    "issue": ("dated", "issue"),
    "first_coupon": ("first_coupon",),
}


def read_bonds(
    path: str | os.PathLike[str],
    *,
    field: str | None = None,
    price_format: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read one day's bond quotes as they were downloaded, for `fit_bonds`.

    Bonds linked to inflation, floating-rate notes, strips and rows without a price are left out,
    with a warning.

    Parameters
    ----------
    field : str, optional
        The column of prices to take. By default the clean or closing price, or else the middle of
        bid and ask, or else the dirty price.
    price_format : {"decimal", "32nds"}, optional
        Whether 99.314 is that, or 99 + (31 + 4/8) / 32. By default the digits decide.
    date_order, decimal, encoding, sheet
        As for `read_prices`.

    Returns
    -------
    DataFrame
        A row for each bond: ``maturity``, ``coupon`` in per cent, and the clean ``price`` per 100
        or else ``dirty_price``. Where the file has them, also ``identifier``, ``name``, ``issue``
        and ``first_coupon``. ``attrs["reading"]`` says in words what was understood.
    """
    if price_format is not None:
        choice("price_format", price_format, ("decimal", "32nds"))
    options = Options(date_order, decimal, encoding, sheet, field)
    quotes = first_table(path, read_grids(checked_path("path", path), options), find_sheet)
    grid, left_out = quotes.grid, []
    for kind, pattern in _OTHER_KINDS.items():
        if (found := _described_as(quotes, re.compile(rf"\b(?:{pattern})\b"))).any():
            grid.skip(quotes.rows[found], kind)
            left_out.append(f"{found.sum():,} {kind}")
            quotes = Sheet(grid, quotes.rows[~found], quotes.headings)
    if not len(quotes.rows):
        raise InputError(f"{path} has no bond with fixed coupons: {', '.join(left_out)}")

    _require_one_day(quotes)
    columns: dict[str, Any] = {}
    for role in ("identifier", "name"):
        for at in quotes.columns(role)[:1]:
            columns[role] = list(map(text_of, quotes.cells(at)))
    dates = _dates(quotes, options.date_order)
    coupons, name, prices = _numbers(quotes, options, price_format)
    columns |= {"maturity": dates.pop("maturity"), "coupon": coupons, name: prices, **dates}
    if (unpriced := np.isnan(prices)).any():
        grid.skip(quotes.rows[unpriced], "no price")
        left_out.append(f"{unpriced.sum():,} with no price")
    if unpriced.all():
        raise InputError(f"{path} has no prices")
    table = pd.DataFrame(columns)[~unpriced].reset_index(drop=True)

    first, last = table["maturity"].min().date(), table["maturity"].max().date()
    grid.notes.append(f"{counted(len(table), 'bond')}, maturing from {first} to {last}")
    doubts = [f"bonds left out: {', '.join(left_out)}"] * bool(left_out) + grid.doubts
    table.attrs["reading"] = give_account(path, grid.notes, doubts)
    return table


def _require_one_day(quotes: Sheet) -> None:
    for at in quotes.columns("date"):
        cells = quotes.cells(at)
        if len(days := {parts_of(cell) for cell in cells} - {None}) > 1:
            raise InputError(
                f"{quotes.grid.path} has {len(days)} dates under {quotes.headings[at]}, and a "
                "curve takes one day's quotes"
            )


def _described_as(quotes: Sheet, pattern: re.Pattern[str]) -> NDArray[np.bool_]:
    """Return the rows whose text names a kind, or says yes under a heading that names it."""
    found = np.zeros(len(quotes.rows), dtype=bool)
    for at, heading in enumerate(quotes.headings):
        codes, cells = pd.factorize(quotes.cells(at))
        says = _FLAG.fullmatch if pattern.search(folded(heading)) else pattern.search
        found |= np.array([bool(says(folded(cell))) for cell in cells], dtype=bool)[codes]
    return found


def _dates(quotes: Sheet, order: str | None) -> dict[str, Days]:
    """Return the columns of dates. They are read together, as they share their order."""
    places = {
        name: found[0]
        for name, roles in _DATE_COLUMNS.items()
        if (found := [at for role in roles for at in quotes.columns(role)])
        and (name == "maturity" or any(map(is_date, quotes.cells(found[0]))))
    }
    cells = np.concatenate([quotes.cells(at) for at in places.values()])
    known = np.flatnonzero([parts_of(cell, True) is not None for cell in cells])

    def error(at: int, message: str) -> InputError:
        return quotes.error(at % len(quotes.rows), message)

    for at in np.setdiff1d(np.arange(len(cells)), known):
        if any(map(str.isdigit, text_of(cells[at]))):
            raise error(at, f"{cells[at]!r} is not a date")
    for at in known[known < len(quotes.rows)]:
        if (parts := parts_of(cells[at], True)) and not (parts.numbers[2] or parts.separator):
            raise error(at, f"the maturity {cells[at]!r} has no day, and its coupons need one")
    days = np.full(len(cells), "NaT", "M8[us]")
    days[known], spelling = read_dates(
        cells[known], order, lambda at, why: error(known[at], why), maturities=True
    )
    quotes.grid.notes.append(f"maturities {spelling}")
    return dict(zip(places, days.reshape(len(places), -1), strict=True))


def _numbers(quotes: Sheet, options: Options, price_format: str | None) -> tuple[Array, str, Array]:
    """Return the coupons, the name of the prices, and the prices: NaN where there is none."""
    coupon, sides = quotes.columns("coupon")[:1], _price_columns(quotes, options.field)
    spelt = {at: with_fractions(quotes.cells(at)) for at in sides + coupon}
    columns = {at: Column(cells) for at, (cells, _) in spelt.items()}
    for at, column in columns.items():
        row = column.first_misfit(options.decimal)
        if row is not None:
            raise quotes.error(row, f"{quotes.headings[at]} is {column.cell(row)!r}, not a number")
    mark = options.decimal or decimal_mark(list(columns.values()), [], ".", quotes.error)

    prices = np.column_stack([columns[at].values(mark) for at in sides])
    if (wrong := ((prices < 0) | np.isinf(prices)).any(axis=1)).any():
        raise quotes.error(int(wrong.argmax()), "the price is negative or too large")
    prices[prices == 0] = np.nan
    exact = np.column_stack([spelt[at][1] for at in sides])
    pointed = np.where(exact, np.nan, prices)
    if (price_format or not exact.any()) and are_32nds(pointed, price_format, quotes.error):
        prices = np.where(exact, prices, from_32nds(prices))
        quotes.grid.notes.append("prices in 32nds: 99.314 is 99 + (31 + 4/8) / 32")
    middle = pd.DataFrame(prices).mean(axis=1).to_numpy()
    taken = " and ".join(quotes.headings[at] for at in sides)
    quotes.grid.notes.append(
        f"took the middle of {taken}, or the one that is given"
        if len(sides) > 1
        else f"took {taken}"
    )
    dirty = role_of(quotes.headings[sides[0]]) == "dirty_price"
    coupons = columns[coupon[0]].values(mark) if coupon else np.full(len(middle), np.nan)
    return _in_per_cent(quotes, coupons, middle), "dirty_price" if dirty else "price", middle


def _price_columns(quotes: Sheet, field: str | None) -> list[int]:
    def filled(role: str) -> list[int]:
        """A publisher fills a column with zeros until its prices are known."""
        texts = {at: "".join(map(text_of, quotes.cells(at))) for at in quotes.columns(role)}
        return [at for at, text in texts.items() if re.search("[1-9]", text)]

    names = [heading for heading in quotes.headings if heading]
    if field is not None:
        found = [at for at, own in enumerate(quotes.headings) if folded(own) == folded(field)][:1]
        fault = f"has no {field}"
    else:
        found = filled("price")[:1] or filled("bid")[:1] + filled("ask")[:1]
        found, fault = found or filled("dirty_price")[:1], "has no column that is plainly the price"
    if not found:
        raise InputError(
            f"{quotes.grid.path} {fault} among {listed(names, 12)}; {settled_by('field', 'NAME')}"
        )
    return found


def _in_per_cent(quotes: Sheet, coupons: Array, prices: Array) -> Array:
    """A missing coupon is zero only for what the row calls a bill."""
    bills = _described_as(quotes, re.compile(r"\b(?:t ?)?(?:bills?|uktb|bubills?|zero)\b"))
    if (missing := np.isnan(coupons) & ~bills & ~np.isnan(prices)).any():
        if not quotes.columns("coupon"):
            raise InputError(f"{quotes.grid.path} has no column named coupon; a bill's is 0")
        raise quotes.error(int(missing.argmax()), "the coupon is missing; a bill's is 0")
    coupons = np.where(np.isnan(coupons), 0.0, coupons)
    if not look_like_fractions(coupons):
        return coupons
    if any("%" in text_of(cell) for cell in quotes.cells(quotes.columns("coupon")[0])):
        return coupons
    paying = coupons[coupons > 0]
    said = f"no coupon is over {paying.max():g}, so they were read as fractions: 0.04 is 4%"
    (quotes.grid.notes if len(set(paying)) >= 5 else quotes.grid.doubts).append(said)
    return (100 * coupons).round(10)
