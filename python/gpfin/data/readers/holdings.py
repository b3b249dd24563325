"""Files of what is held: a row for each asset, with its weight, its value or its quantity."""

import contextlib
import os
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.files import checked_path
from gpfin._base.labels import folded, text_of
from gpfin._base.text import counted, listed
from gpfin.data.formats.encodings import warn_of_encoding
from gpfin.data.formats.files import read_grids
from gpfin.data.layout.blocks import NoTableError, first_table
from gpfin.data.layout.positions import PositionRows, find_positions
from gpfin.data.layout.statement import Statement, find_statement
from gpfin.data.options import Options, option_advice
from gpfin.data.report import Read
from gpfin.data.values.dates import is_date
from gpfin.data.values.numbers import has_numbers
from gpfin.data.values.statement_words import LIKE_WEIGHT, QUANTITIES, VALUES, WEIGHTS, role_of
from gpfin.data.values.units import MOST_GROSS, checked_units, is_whole, whole_of_weights
from gpfin.errors import InputError

_CURRENCY = re.compile(r"[$€£¥]|\b(USD|EUR|GBP|JPY|CHF|CAD|AUD|SEK|NOK|DKK|base)\b", re.IGNORECASE)


def read_holdings(
    path: str | os.PathLike[str],
    *,
    units: str | bool | None = None,
    field: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read a list of weights, a broker's positions or a fund's holdings.

    Titles, totals and a statement's cash are left out. An asset's accounts and lots are added up.
    Without weights, or with several accounts, each weight is a share of the whole market value.

    Parameters
    ----------
    units : {"percent", "decimal", True}, optional
        Whether a quarter of equity is written 25 or 0.25. By default the heading or the sum of the
        weights decides. A number with a per cent sign is always in per cent. True asks for the
        shares or contracts held instead, as ``orders`` takes them.
    field : str, optional
        The heading of the weights, market values or quantities, if several columns could be them.
    decimal, encoding, sheet
        As for `read_prices`.

    Returns
    -------
    Series
        Fractions of equity, or else quantities, by asset in the file's order. ``attrs["reading"]``
        says in words what was understood.
    """
    options = Options(None, decimal, encoding, sheet, field)
    return holdings_in(checked_path("path", path), options, units).warn_and_unwrap()


def holdings_in(
    path: Path, options: Options, units: str | bool | None, assets: Collection[str] = ()
) -> Read[pd.Series]:
    """A row that names one of the ``assets`` is never taken for cash or for a total."""
    scale = None if isinstance(units, bool) else checked_units(units)

    def read(table: Statement) -> Read[pd.Series]:
        if units is True:
            held = pd.Series(_quantities(table, options, assets), dtype=float, name="quantity")
            table.grid.report.note(counted(int((held != 0).sum()), "asset"))
        else:
            held = pd.Series(_weights(table, options, scale, assets), dtype=float, name="weight")
            total = f"whose weights add up to {held.sum():.1%}"
            table.grid.report.note(f"{counted(len(held), 'asset')}, {total}")
        warn_of_encoding(table.grid, held.index)
        return Read(held.rename_axis("asset"), [table.grid.report])

    grids = read_grids(path, options)
    return first_table(path, grids, lambda grid: read(find_statement(grid, options.field)))


def _columns(table: Statement, *roles: str | None) -> list[int]:
    """Return the columns of numbers in the first of these roles that has any; with no role, all."""
    cells = {at: table.cells(at) for at in table.beside()}
    numeric = [
        at for at in cells if has_numbers(cells[at]) and not all(map(is_date, cells[at][:5]))
    ]
    numeric = numeric or [at for at, text in enumerate(table.headings) if text and at != table.key]
    by_role = ([at for at in numeric if role_of(table.headings[at]) == role] for role in roles)
    return next(filter(None, by_role), [] if roles else numeric)


def _only_column(
    table: Statement, candidates: list[int], field: str | None, what: str, hint: str
) -> int:
    if len(candidates := candidates if field is None else table.headed(field)) == 1:
        return candidates[0]
    names = listed(filter(None, (table.headings[at] for at in candidates or table.beside())), 12)
    fault = f"has no {field}" if field else f"has no column that is plainly the {what}"
    advice = (
        f" among {names}; {option_advice('field', 'NAME')}{hint}" if names else "; add a header"
    )
    raise (InputError if candidates else NoTableError)(f"{table.grid.path} {fault}{advice}")


def _optional_numbers(table: Statement, columns: list[int], mark: str | None) -> Array | None:
    """Return numbers that only help to tell the rows apart, if they can be read."""
    with contextlib.suppress(InputError):
        return table.numbers(columns[0], "number", mark) if columns else None
    return None


def _quantities(table: Statement, options: Options, assets: Collection[str]) -> dict[str, float]:
    candidates = _columns(table, *QUANTITIES)
    if not candidates and len(_columns(table)) == 1:
        candidates = _columns(table, None, "amount", "name")
    hint = ". Weights go to --holdings, or are read without units=True"
    column = _only_column(table, candidates, options.field, "quantities", hint)
    report, heading = table.grid.report, table.headings[column] or "the numbers"
    if table.in_per_cent(column).any():
        raise InputError(f"{table.grid.path} has {heading} in per cent, so not quantities{hint}")
    counts = table.numbers(column, "number of units", options.decimal)
    values = _optional_numbers(table, _columns(table, *VALUES), options.decimal)
    sizes = np.full(len(counts), np.nan) if values is None else values
    positions = find_positions(table, sizes, counts, assets, False)
    blank = positions.held & np.isnan(counts) & ~pd.Index(table.names).isin(assets)
    if blank.any():
        names = listed(np.array(table.names)[blank], 5)
        (report.note if assets else report.warn)(f"left out {names}, for lack of a quantity")
    positions.held[blank] = False
    is_plain = options.field or assets or role_of(heading) in QUANTITIES
    (report.note if is_plain else report.warn)(f"took {heading} as the quantities")
    return positions.by_asset(positions.signed(counts), "number of units")


def _weight_column(table: Statement, options: Options) -> int:
    """Return the weights, or else the market values."""
    values, numeric = _columns(table, *VALUES), _columns(table)
    worth = _optional_numbers(table, values, options.decimal)

    def fits(at: int) -> bool:
        """Under an unknown heading, weights are in step with the values, or else add up."""
        if (numbers := _optional_numbers(table, [at], options.decimal)) is None:
            return False
        if worth is None or not np.nansum(worth) > 0:
            return is_whole(np.nansum(numbers)) or is_whole(np.nansum(numbers) / 2)
        in_step = worth * np.nansum(numbers) / np.nansum(worth)
        return bool(0 < np.nansum(numbers) < 205) and np.allclose(
            numbers, in_step, 0.02, 0.001, True
        )

    unknown = [at for at in numeric if role_of(table.headings[at]) in (None, "name")]
    if len(numeric) == 1 and LIKE_WEIGHT.search(folded(table.headings[numeric[0]])):
        unknown = numeric
    candidates = _columns(table, *WEIGHTS) or list(filter(fits, unknown)) or values or unknown
    is_counted = bool(_columns(table, *QUANTITIES))
    hint = ". For the quantities, give units=True (on the command line, --positions)" * is_counted
    column = _only_column(table, candidates, options.field, "weights, as fractions of equity", hint)
    if is_counted and column in unknown and len(numeric) > 1 and not (options.field or values):
        table.grid.report.warn(f"took {table.headings[column]} as the weights{hint}")
    return column


def _weights(
    table: Statement, options: Options, units: str | None, assets: Collection[str]
) -> dict[str, float]:
    column, mark, report = _weight_column(table, options), options.decimal, table.grid.report
    heading, signed = table.headings[column], table.in_per_cent(column)
    is_value = role_of(heading) in VALUES and not signed.any() and units is None
    written = table.numbers(column, "value" if is_value else "weight", mark, not is_value)
    written = np.where(signed, written / 100, written)
    # What is called a value may be a weight.
    is_value &= np.nansum(np.abs(written)) > MOST_GROSS and not (
        options.field and is_whole(np.nansum(written))
    )
    if role_of(heading) in VALUES and not (is_value or signed.any() or units or options.field):
        _only_column(table, [], None, "weights, as fractions of equity", "")
    counts = _optional_numbers(table, _columns(table, *QUANTITIES), mark)
    valued = [column] if is_value else _columns(table, *VALUES)
    values = _optional_numbers(table, valued, mark)
    if counts is None and values is None and not assets:
        # In a plain list of weights, a row of cash may be meant as an asset.
        assets = [name for name in table.names if "cash" in folded(name)]
    is_last_whole = is_value or any(map(is_whole, written[-1:]))
    sizes = written if values is None else values
    positions = find_positions(table, sizes, counts, assets, is_last_whole)
    if is_value or _are_by_account(positions, written, values):
        if len(valued) != 1:
            advice = option_advice("field", "NAME")
            raise InputError(
                f"{table.grid.path} has weights within several accounts, and no one column of "
                f"market values to combine them by; {advice} if there is one"
            )
        return _by_value(positions, valued[0], options)
    if signed.any():
        report.note("numbers with a per cent sign are in per cent")
    bare = written[(positions.held | positions.cash) & ~signed & ~np.isnan(written)]
    whole = whole_of_weights(bare, heading, table.titles, units, report)
    weights = positions.signed(written / np.where(signed, 1, whole))
    return positions.by_asset(weights, "weight", float(np.nansum(weights[positions.held])) < 1.5)


def _are_by_account(positions: PositionRows, weights: Array, values: Array | None) -> bool:
    """Whether each account's weights are of its own equity. Tables may be parts of one account."""
    rows = pd.DataFrame({"weight": weights, "value": values, "account": positions.accounts})
    # Accounts may be parted by a title alone.
    rows["part"] = np.cumsum(np.diff(positions.table.rows, prepend=0) > 1)
    rows = rows[positions.held | positions.cash]
    if sum(map(is_whole, rows.groupby("part")["weight"].sum())) > 1:
        return True
    sums = rows.groupby("account").sum()
    if len(sums) < 2 or is_whole(sums["weight"].sum()):
        return False
    if values is None:
        return any(map(is_whole, sums["weight"])) or len(positions.accounts[0]) > 1
    weight, value = sums["weight"], sums["value"]
    is_in_step = np.allclose(weight * value.sum(), value * weight.sum(), rtol=0.02)
    return any(map(is_whole, weight)) or not is_in_step


def _by_value(positions: PositionRows, column: int, options: Options) -> dict[str, float]:
    table, counted_in = positions.table, positions.held | positions.cash
    heading, report = table.headings[column], table.grid.report
    signs = {sign[0] for text in table.texts(column) if (sign := _CURRENCY.search(text))}
    codes = {
        text_of(code).upper()
        for at in table.columns("currency")
        for code in table.cells(at)[counted_in]
        if code
    }
    codes |= {table.equity[1]} - {""} if table.equity else set()
    if len(signs) > 1 or (len(codes) > 1 and not (options.field or _CURRENCY.search(heading))):
        raise InputError(
            f"{table.grid.path} has positions in {listed(sorted(signs | codes), 5)}; if a column "
            f"has all their values in one currency, {option_advice('field', 'NAME')}"
        )
    values = positions.signed(table.numbers(column, "value", options.decimal))
    equity = table.equity[0] if table.equity else np.nansum(values[counted_in])
    held = positions.by_asset(values, "value")
    if not equity > 0:
        raise InputError(f"{table.grid.path}: the values add up to {equity:g}, which is no equity")
    accounts = len({positions.accounts[at] for at in np.flatnonzero(counted_in)})
    source = f"the sum of {heading}" + f" over {accounts} accounts or tables" * (accounts > 1)
    source = "the net asset value" if table.equity else source
    report.note(f"took the weights by value, as shares of {equity:,.2f}, {source}")
    if not (table.equity or positions.cash.any()):
        report.warn("no cash is listed, so weights by value take the positions for all of equity")
    return {asset: value / equity for asset, value in held.items()}
