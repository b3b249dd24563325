"""Yields from files."""

import functools
import os
import re

import pandas as pd

from gpfin._base.checks import choice
from gpfin._base.labels import text_of
from gpfin._base.maturities import IN_A_YEAR, maturity_label, parse_maturity
from gpfin._base.text import listed
from gpfin.data.formats.grid import Grid
from gpfin.data.layout.blocks import Block
from gpfin.data.layout.reshape import DatedSeries
from gpfin.data.options import Options, option_advice
from gpfin.data.readers.time_series import Reader, keep_names, read_joined
from gpfin.data.values.maturities import Maturity, in_years, maturities_in, unit_stated_in
from gpfin.errors import InputError

_ZERO_COUPON = re.compile(r"^sveny$|zero|spot|(?<![a-z])sr$", re.IGNORECASE)


def read_yields(
    *paths: str | os.PathLike[str],
    field: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    maturity_unit: str | None = None,
) -> pd.DataFrame:
    """Read files of yields as they were downloaded, and join them on their dates.

    Maturities are found in labels such as "3 Mo", "DGS10", "SVENY05" or "0.25". A lone series
    without one takes it from the file's name, and any other keeps its own name.

    Parameters
    ----------
    field : str, optional
        Which family of columns to take, such as "SVENPY", where a file has the same maturities
        several times. By default the zero-coupon yields. In a file of quotes, which column.
    date_order, decimal, encoding, sheet
        As for `read_prices`.
    maturity_unit : {"years", "months", "weeks", "days"}, optional
        That of labels which are bare numbers. By default a title or the numbers decide.

    Returns
    -------
    DataFrame
        A row for each date, in ascending order, and columns such as "3M" and "10Y" by rising
        maturity. The units are the file's: "4.2%" is read as 4.2. ``attrs["reading"]`` says in
        words what was understood.
    """
    if maturity_unit is not None:
        choice("maturity_unit", maturity_unit, IN_A_YEAR)
    reader = Reader(
        finish=functools.partial(_by_maturity, unit=maturity_unit),
        are_prices=lambda names: not any(maturities_in(names)),
        best_sheet=_ZERO_COUPON,
    )
    table = read_joined(
        paths, Options(date_order, decimal, encoding, sheet, field), reader
    ).warn_and_unwrap()
    years = {label: parse_maturity(label) for label in table.columns}
    return table[sorted(years, key=lambda label: (years[label] is None, years[label] or 0))]


def _maturities(
    block: Block, all_series: list[DatedSeries]
) -> tuple[list[Maturity | None], str | None]:
    """Return each series' maturity, from the row that has the most, and the unit of bare ones."""
    grid, above = block.grid, block.above[-20:]
    titles = [text_of(cell) for row in above for cell in grid.cells[row, :12] if cell != ""]
    rows = {block.header: maturities_in([series.name for series in all_series])}
    for at, row in enumerate(
        above if all(len(series.headings) == len(above) for series in all_series) else ()
    ):
        in_row = maturities_in([series.headings[at] for series in all_series])
        # Bare numbers above a table may be anything, unless their row says what they count.
        if unit_stated_in([text_of(grid.cells[row, block.dates])]) or all(
            maturity is None or maturity.unit for maturity in in_row
        ):
            rows.setdefault(row, in_row)

    def merit(row: int | None) -> int:
        named = [maturity[:2] for maturity in rows[row] if maturity]
        return len(named) if row == block.header else 2 * len(set(named)) - len(named)

    best = max(rows, key=merit)
    if rows[best] == [None] and not grid.stem.isdigit():  # 1.csv says nothing of maturity.
        return maturities_in([grid.stem]), None
    beside = [] if best is None else [text_of(grid.cells[best, block.dates])]
    return rows[best], unit_stated_in(beside) or unit_stated_in(titles)


def _by_maturity(
    block: Block, all_series: list[DatedSeries], field: str | None, unit: str | None
) -> list[DatedSeries]:
    grid, (parsed, stated) = block.grid, _maturities(block, all_series)
    known = [at for at, maturity in enumerate(parsed) if maturity]
    years = in_years(grid.report, list(filter(None, parsed)), stated, unit)
    labels = dict(zip(known, map(maturity_label, years), strict=True))
    families: dict[str, list[tuple[str, DatedSeries]]] = {}
    for at, maturity in enumerate(parsed):
        if maturity is not None:
            families.setdefault(maturity.family, []).append((labels[at], all_series[at]))
    if field is not None and not families:
        return keep_names(block, all_series, field)
    if field is None and (len(set(labels.values())) == len(labels) or len(families) == 1):
        named = [(labels.get(at, series.name), series) for at, series in enumerate(all_series)]
    else:
        named = _one_family(grid, families, field)
    seen: dict[str, DatedSeries] = {}
    for label, series in named:
        if seen.setdefault(label, series).name != series.name:
            raise InputError(f"{grid.path}: {seen[label].name} and {series.name} are both {label}")
    if renamed := [
        f"{series.name[:40]} as {label}" for label, series in named if series.name != label
    ]:
        grid.report.note(f"read {listed(renamed, 3)}")
    return [series._replace(name=label) for label, series in named]


def _one_family(
    grid: Grid, families: dict[str, list[tuple[str, DatedSeries]]], field: str | None
) -> list[tuple[str, DatedSeries]]:
    if field is None:
        chosen = [name for name in families if _ZERO_COUPON.search(name)]
    else:
        chosen = [name for name in families if name.lower() == field.lower()]
    if len(chosen) != 1:
        fault = "has the same maturities several times" if field is None else f"has no {field}"
        advice = f"; {option_advice('field', *list(families)[:9])}" if len(families) > 1 else ""
        raise InputError(f"{grid.path} {fault}{advice}")
    others = families.keys() - {chosen[0]}
    grid.report.note(
        f"took the family {chosen[0]}" + f", and not {listed(sorted(others), 9)}" * bool(others)
    )
    return families[chosen[0]]
