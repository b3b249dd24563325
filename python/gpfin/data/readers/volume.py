"""Volume in money, from files of quotes or of volumes."""

import dataclasses
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import choice
from gpfin._base.labels import folded
from gpfin._base.text import listed
from gpfin.data.formats.grid import Grid
from gpfin.data.layout.blocks import Block
from gpfin.data.layout.reshape import DatedSeries
from gpfin.data.layout.table import Table
from gpfin.data.options import Options, option_advice
from gpfin.data.readers.time_series import Reader, keep_names, read_joined
from gpfin.data.report import Read, Topic
from gpfin.data.values.fields import CLOSES, field_word, is_adjusted
from gpfin.errors import InputError

# Each list is best first.
_MONEY = (
    "dollar volume", "dollarvolume", "dollar vol", "value traded", "traded value", "trading value",
    "quote volume", "quote asset volume", "成交额", "成交金額", "売買代金", "거래대금",
)  # fmt: skip
_SHARES = (
    "stück", "stücke", "volume", "px volume", "shares traded", "total traded quantity", "vol",
    "volumen", "volumi", "wolumen", "объём", "объем", "成交量", "出来高", "거래량",
)  # fmt: skip
_ADJUSTED_SHARES = ("adj volume", "adjusted volume")
# Elsewhere these are a ratio, or in thousands, so shares and a close come first.
_PERHAPS_MONEY = ("total volume", "turnover", "umsatz", "amount")
_IN_CURRENCY = re.compile(r"volume (usdt?|eur|gbp|jpy|chf|cny|inr)|(usd|eur) volume")
_NOT_PRICES = ("yield", "收益率", "利回り", "rate", "value", "obs value")
_ABBREVIATED = re.compile(r"([\d.,]+) ?([KMB])")
_POWERS = {"K": 3, "M": 6, "B": 9}


class NoVolumeError(InputError):
    """A file of prices has no other fields."""


def read_volume(
    *paths: str | os.PathLike[str],
    field: str | None = None,
    units: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read the volume traded, in money, as `Costs` takes it.

    From a file of quotes, as `read_prices` reads them, it is the shares traded times the unadjusted
    close. A column that is already money, such as "Dollar Volume", is taken as it is. So is a table
    with one column for each asset.

    Parameters
    ----------
    *paths : path
        One or more files.
    field : str, optional
        The heading of the volume, if it is not a usual one.
    units : {"shares", "money"}, optional
        What that column counts. By default its heading decides, and "Volume" is shares. The volume
        of a cryptocurrency is often money already.
    date_order, decimal, encoding, sheet
        As for `read_prices`.

    Returns
    -------
    DataFrame
        By date and asset, with NaN where it is missing. ``attrs["reading"]`` says in words what
        was understood, and whether shares were multiplied by a price.
    """
    options = Options(date_order, decimal, encoding, sheet, field)
    return volume_in(paths, options, units, of_prices=False).warn_and_unwrap()


def volume_in(
    paths: Sequence[str | os.PathLike[str]], options: Options, units: str | None, of_prices: bool
) -> Read[pd.DataFrame]:
    """With ``of_prices`` the files are known to hold prices, so no column is volume by default."""
    if units is not None:
        choice("units", units, ("shares", "money"))

    def finish(block: Block, all_series: list[DatedSeries], field: str | None) -> list[DatedSeries]:
        grid = block.grid
        if not any(note.topic is Topic.UNITS for note in grid.report.notes):
            if of_prices:
                raise NoVolumeError(f"{grid.path} has one column for each asset, and so no volume")
            if units == "shares":
                raise _no_close(grid)
            _took(grid, "each column, as it is")
            if units is None and all(map(_moves_like_a_price, all_series[:20])):
                advice = option_advice("units", "money")
                grid.report.warn(f"its columns move like prices; if they are volumes, {advice}")
        for series in all_series:
            for at in np.flatnonzero(series.values < 0)[:1]:
                day = series.days[at]
                raise InputError(f"{grid.path}: the volume of {series.name} on {day} is negative")
        return keep_names(block, all_series, field)

    reader = Reader(
        finish=finish,
        values=(*CLOSES, *_MONEY, "volume"),
        choose=lambda table, fields, field: _choose(table, fields, field, units),
    )
    try:
        return read_joined(paths, options, reader)
    except NoVolumeError:
        raise
    except InputError:
        pass  # Spelling numbers out is slow, so it is only tried now.
    return read_joined(paths, options, dataclasses.replace(reader, respell=_spell_out))


def _moves_like_a_price(series: DatedSeries) -> bool:
    """A volume leaps from day to day. A mean of volumes does not, but it is large."""
    moves = np.diff(np.log(series.values[series.values > 0]))
    is_calm = len(moves) > 20 and 0 < np.median(np.abs(moves)) < 0.04
    return bool(is_calm and np.nanmedian(series.values) < 1e5)


def _took(grid: Grid, how: str) -> None:
    grid.report.note(f"took as volume in money: {how}", Topic.UNITS, how)


def _choose(
    table: Table, fields: dict[int, str], field: str | None, units: str | None
) -> tuple[int, int | None]:
    grid = table.grid
    # An instrument with no trades at all has an empty column, which comes last.
    columns = sorted(fields, key=lambda at: not table.column(at).has_numbers())
    words = {at: field_word(fields[at]) for at in columns}

    def first(names: Sequence[str]) -> int | None:
        return next((at for name in names for at in columns if words[at] == name), None)

    prices = [word for word in CLOSES if word not in _NOT_PRICES]
    plain = first([word for word in prices if not is_adjusted(word)])
    adjusted = first([word for word in prices if is_adjusted(word)])
    money = [
        at for at in columns if words[at] in _MONEY or _IN_CURRENCY.fullmatch(folded(fields[at]))
    ]
    if field is not None:
        candidates = [at for at in columns if folded(fields[at]) == folded(field)]
    else:
        counts = (
            (*_SHARES, *_ADJUSTED_SHARES) if plain is not None else (*_ADJUSTED_SHARES, *_SHARES)
        )
        shares, perhaps = first(counts), first(_PERHAPS_MONEY)
        usual = [perhaps, shares] if plain is adjusted is None else [shares, perhaps]
        candidates = [
            at for at in ([shares] if units == "shares" else money + usual) if at is not None
        ]
        if not candidates and len(columns) == 1 and words[columns[0]] not in CLOSES:
            candidates = columns
    if not candidates:
        raise InputError(
            f"{grid.path} has no {field or 'volume'} among {listed(fields.values(), 9)}; if it "
            f"has another heading, {option_advice('field', 'NAME')}"
        )
    at = candidates[0]
    close = adjusted if adjusted is not None and words[at] in _ADJUSTED_SHARES else plain
    close = adjusted if close is None else close
    is_money = at in money or words[at] in _PERHAPS_MONEY
    if units == "shares" and close is None:
        raise _no_close(grid)
    if units == "money" or (units is None and (is_money or close is None)):
        if units is None and not is_money:
            message = (
                f"there is no close to multiply {fields[at]} by, so it was taken as money; if it "
                f"is, {option_advice('units', 'money')}"
            )
            grid.report.warn(message)
        _took(grid, f"{fields[at]}, as it is")
        return at, None
    assert close is not None
    _took(grid, f"{fields[at]} times {fields[close]}")
    return at, close


def _no_close(grid: Grid) -> InputError:
    return InputError(
        f"{grid.path} has no close to multiply its shares by; multiply them by the unadjusted "
        "prices yourself"
    )


def _spell_out(grid: Grid) -> None:
    """Some publishers write 1.2M for 1,200,000. A heading or a name may be 3M, so those stay."""

    def spelt(cell: Any) -> Any:
        short = _ABBREVIATED.fullmatch(cell) if isinstance(cell, str) else None
        return cell if short is None else f"{short[1]}e{_POWERS[short[2]]}"

    headings = {*_SHARES, *_MONEY, *_PERHAPS_MONEY}
    named = np.frompyfunc(lambda cell: field_word(cell) in headings, 1, 1)(grid.cells[:20])
    for row, column in np.argwhere(named.astype(bool)):
        grid.cells[row + 1 :, column] = np.frompyfunc(spelt, 1, 1)(grid.cells[row + 1 :, column])
