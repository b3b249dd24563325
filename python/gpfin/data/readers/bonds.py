"""Bond quotes from a file."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.bond_columns import look_like_fractions, role_of
from gpfin._base.checks import Array, Mask, choice
from gpfin._base.files import checked_path
from gpfin._base.labels import folded, text_of
from gpfin._base.text import counted, listed
from gpfin.data.formats.files import read_grids
from gpfin.data.layout.blocks import first_table
from gpfin.data.layout.bond_dates import bond_dates, warn_of_reopenings
from gpfin.data.layout.bond_sheet import BondSheet, find_bond_sheet
from gpfin.data.options import Options, option_advice
from gpfin.data.report import Read
from gpfin.data.values.dates import date_parts
from gpfin.data.values.fractions import are_32nds, from_32nds, with_fractions
from gpfin.data.values.numbers import Column, decimal_mark
from gpfin.errors import InputError

# Bonds whose payments are not fixed, or that trade apart from the others, as a row's text has them.
_OTHER_KINDS = {
    "linked to inflation": r"tips|tii|index linked|i l|il|linker|linked|inflation\w*|indexed|ukgi"
    r"|ukti|(treas\w*|ust) tip|dbri|obli|\w*indexiert\w*",
    "at a floating rate": r"frns?|float\w*|variable",
    "stripped": r"strips?|stripped|uks|ukr",
}
_TERMS = ("identifier", "name", "maturity", "coupon")
_FLAG = re.compile(r"y|yes|true|ja|x")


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
    """Read one day's bond quotes as they were downloaded, or a book of positions in bonds.

    Bonds linked to inflation, floating-rate notes and strips are left out, with a warning. So are
    quotes without a price. A book has a column of face values, and needs no prices.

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
        or else ``dirty_price``. Where the file has them, also ``identifier``, ``name``, ``face``,
        ``day_count``, ``frequency``, ``first_coupon``, and as ``issue`` the day from which interest
        first accrues. ``attrs["reading"]`` says in words what was understood.
    """
    if price_format is not None:
        choice("price_format", price_format, ("decimal", "32nds"))
    return read_sheet(
        path, Options(date_order, decimal, encoding, sheet, field), price_format, True
    ).warn_and_unwrap()


def read_sheet(
    path: str | os.PathLike[str], options: Options, price_format: str | None, needs_prices: bool
) -> Read[pd.DataFrame]:
    quotes = first_table(path, read_grids(checked_path("path", path), options), find_bond_sheet)
    grid, left_out = quotes.grid, []
    for kind, pattern in _OTHER_KINDS.items():
        if (of_kind := _described_as(quotes, re.compile(rf"\b(?:{pattern})\b"))).any():
            grid.skip(quotes.rows[of_kind], kind)
            left_out.append(f"{of_kind.sum():,} {kind}")
            quotes = BondSheet(grid, quotes.rows[~of_kind], quotes.headings)
    if not len(quotes.rows):
        raise InputError(f"{path} has no bond with fixed coupons: {', '.join(left_out)}")

    _require_one_day(quotes)
    if (bids := _bid_rows(quotes) if needs_prices else None) is not None:
        headings = ["" if role_of(text) == "face" else text for text in quotes.headings]
        quotes = BondSheet(grid, quotes.rows, headings)
    columns: dict[str, Any] = {}
    for role in ("identifier", "name"):
        columns |= _texts(quotes, role)
    dates = bond_dates(quotes, options.date_order) if quotes.columns("maturity") else {}
    columns |= {name: days for name, days in dates.items() if name == "maturity"}
    columns |= _numbers(quotes, options, price_format, needs_prices) | dates
    table = pd.DataFrame(columns | _texts(quotes, "day_count") | _texts(quotes, "frequency"))
    if bids is not None:
        table = _middles(table, bids)
        grid.report.note("took the middle of each bond's rows of bids and asks")
    if needs_prices and "face" not in table:
        unpriced = _unpriced(table)
        if unpriced.any():
            grid.skip(quotes.rows[table.index[unpriced]], "no price")
            left_out.append(f"{unpriced.sum():,} with no price")
        if unpriced.all():
            raise InputError(f"{path} has no prices")
        table = table[~unpriced].reset_index(drop=True)

    count = counted(len(table), "bond")
    if dates:
        first, last = table["maturity"].min().date(), table["maturity"].max().date()
        count += f", maturing from {first} to {last}"
    grid.report.note(count)
    if left_out:
        grid.report.warn(f"bonds left out: {', '.join(left_out)}")
    warn_of_reopenings(quotes, table)
    return Read(table, [grid.report])


def _bid_rows(quotes: BondSheet) -> Mask | None:
    """A search may give a bond's bids and asks a row each. Their sizes are then no faces."""
    cells = quotes.grid.cells[quotes.rows]
    terms = [at for role in _TERMS for at in quotes.columns(role)]
    for sides in cells.T:
        if all(folded(side) in ("bid", "ask", "offer") for side in sides):
            bids = np.array([folded(side) == "bid" for side in sides])
            if {*map(tuple, cells[bids][:, terms])} & {*map(tuple, cells[~bids][:, terms])}:
                return bids
    return None


def _middles(table: pd.DataFrame, bids: Mask) -> pd.DataFrame:
    """Return each bond once, between its best bid and its best ask."""
    price, terms = "price" if "price" in table else "dirty_price", [c for c in _TERMS if c in table]
    sides = table.assign(bid=table[price].where(bids), ask=table[price].mask(bids)).groupby(terms)
    best = pd.concat([sides["bid"].transform("max"), sides["ask"].transform("min")], axis=1)
    return table.assign(**{price: best.mean(axis=1)}).drop_duplicates(terms)


def _texts(quotes: BondSheet, role: str) -> dict[str, list[str]]:
    columns = quotes.columns(role)
    return {role: list(map(text_of, quotes.cells(columns[0])))} if columns else {}


def _unpriced(columns: dict[str, Array] | pd.DataFrame) -> Mask:
    return np.isnan(np.asarray(columns["price" if "price" in columns else "dirty_price"]))


def _require_one_day(quotes: BondSheet) -> None:
    for at in quotes.columns("date"):
        cells = quotes.cells(at)
        if len(days := {date_parts(cell) for cell in cells} - {None}) > 1:
            raise InputError(
                f"{quotes.grid.path} has {len(days)} dates under {quotes.headings[at]}, and a "
                "curve takes one day's quotes"
            )


def _described_as(quotes: BondSheet, pattern: re.Pattern[str]) -> Mask:
    """Return the rows whose text names a kind, or says yes under a heading that names it."""
    described = np.zeros(len(quotes.rows), dtype=bool)
    for at, heading in enumerate(quotes.headings):
        codes, cells = pd.factorize(quotes.cells(at))
        says = _FLAG.fullmatch if pattern.search(folded(heading)) else pattern.search
        described |= np.array([bool(says(folded(cell))) for cell in cells], dtype=bool)[codes]
    return described


def _numbers(
    quotes: BondSheet, options: Options, price_format: str | None, needs_prices: bool
) -> dict[str, Array]:
    """Return those of the coupons, prices and faces that the sheet has. A blank is NaN."""
    coupon = quotes.columns("coupon")[:1]
    face = _face_column(quotes)
    sides = _price_columns(quotes, options.field, required=needs_prices and not face)
    spelt = {at: with_fractions(quotes.cells(at)) for at in sides + coupon + face}
    columns = {at: Column(cells) for at, (cells, _) in spelt.items()}
    for at, column in columns.items():
        row = column.first_misfit(options.decimal)
        if row is not None:
            raise quotes.error(row, f"{quotes.headings[at]} is {column.cell(row)!r}, not a number")
    mark = options.decimal or decimal_mark(list(columns.values()), [], ".", quotes.error)
    values = {at: column.values(mark) for at, column in columns.items()}

    numbers: dict[str, Array] = {}
    if sides:
        dirty = role_of(quotes.headings[sides[0]]) == "dirty_price"
        by_side = {at: (values[at], spelt[at][1]) for at in sides}
        numbers["dirty_price" if dirty else "price"] = _prices(quotes, by_side, price_format)
    if quotes.columns("maturity"):
        coupons = values[coupon[0]] if coupon else np.full(len(quotes.rows), np.nan)
        needed = (
            np.ones(len(coupons), dtype=bool) if face or not needs_prices else ~_unpriced(numbers)
        )
        numbers = {"coupon": _in_per_cent(quotes, coupons, needed)} | numbers
    for at in face:
        numbers["face"], message = values[at], f"took {quotes.headings[at]} as the face value"
        if folded(quotes.headings[at]) in ("quantity", "qty"):
            quotes.grid.report.warn(f"{message}; if it counts bonds of 1,000, multiply it by that")
        quotes.grid.report.note(message)
    return numbers


def _face_column(quotes: BondSheet) -> list[int]:
    """A sheet of quotes may have words under such a heading, as "5000 (min 100)"."""
    for at in quotes.columns("face"):
        if (column := Column(quotes.cells(at))).has_numbers():
            if (row := column.first_word()) is None:
                return [at]
            fault = f"{quotes.headings[at]} is {column.cell(row)!r}, not a number"
            if not any(map(quotes.columns, ("price", "dirty_price", "bid", "ask"))):
                raise quotes.error(row, fault)
            quotes.grid.report.warn(f"{fault}, so that column is not taken as the face value")
    return []


def _prices(
    quotes: BondSheet, sides: dict[int, tuple[Array, Any]], price_format: str | None
) -> Array:
    """``sides`` has, by column, the numbers and which of them were written as fractions."""
    prices, exact = map(np.column_stack, zip(*sides.values(), strict=True))
    if (wrong := ((prices < 0) | np.isinf(prices)).any(axis=1)).any():
        raise quotes.error(int(wrong.argmax()), "the price is negative or too large")
    prices[prices == 0] = np.nan
    pointed = np.where(exact, np.nan, prices)
    if (price_format or not exact.any()) and are_32nds(pointed, price_format, quotes.error):
        prices = np.where(exact, prices, from_32nds(prices))
        quotes.grid.report.note("prices in 32nds: 99.314 is 99 + (31 + 4/8) / 32")
    taken = " and ".join(quotes.headings[at] for at in sides)
    quotes.grid.report.note(
        f"took the middle of {taken}, or the one that is given"
        if len(sides) > 1
        else f"took {taken}"
    )
    return pd.DataFrame(prices).mean(axis=1).to_numpy()


def _price_columns(quotes: BondSheet, field: str | None, *, required: bool) -> list[int]:
    def filled(role: str) -> list[int]:
        """A publisher fills a column with zeros until its prices are known."""
        texts = {at: "".join(map(text_of, quotes.cells(at))) for at in quotes.columns(role)}
        return [at for at, text in texts.items() if re.search("[1-9]", text)]

    names = [heading for heading in quotes.headings if heading]
    if field is not None:
        chosen = quotes.headed(field)[:1]
        fault = f"has no {field}"
    else:
        chosen = filled("price")[:1] or filled("bid")[:1] + filled("ask")[:1]
        chosen, fault = (
            chosen or filled("dirty_price")[:1],
            "has no column that is plainly the price",
        )
    if not chosen and (required or field is not None):
        advice = option_advice("field", "NAME")
        raise InputError(f"{quotes.grid.path} {fault} among {listed(names, 12)}; {advice}")
    return chosen


def _in_per_cent(quotes: BondSheet, coupons: Array, needed: Mask) -> Array:
    """A missing coupon is zero only for what the row calls a bill."""
    bills = _described_as(quotes, re.compile(r"\b(?:t ?)?(?:bills?|uktb|bubills?|zero)\b"))
    if (missing := np.isnan(coupons) & ~bills & needed).any():
        if not quotes.columns("coupon"):
            raise InputError(f"{quotes.grid.path} has no column named coupon; a bill's is 0")
        raise quotes.error(int(missing.argmax()), "the coupon is missing; a bill's is 0")
    coupons = np.where(np.isnan(coupons), 0.0, coupons)
    if not look_like_fractions(coupons):
        return coupons
    if any("%" in text_of(cell) for cell in quotes.cells(quotes.columns("coupon")[0])):
        return coupons
    paying = coupons[coupons > 0]
    message = f"no coupon is over {paying.max():g}, so they were read as fractions: 0.04 is 4%"
    (quotes.grid.report.note if len(set(paying)) >= 5 else quotes.grid.report.warn)(message)
    return (100 * coupons).round(10)
