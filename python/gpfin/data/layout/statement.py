"""Where a file of holdings has its positions: which tables, which rows, and which name."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Mask
from gpfin._base.labels import folded, text_of
from gpfin.data.formats.grid import TOP_ROWS, Grid
from gpfin.data.layout.blocks import NoTableError
from gpfin.data.layout.listing import HeadedRows, Listing, is_word
from gpfin.data.options import option_advice
from gpfin.data.values.dates import is_date
from gpfin.data.values.numbers import Column, first_fitting_mark, has_numbers
from gpfin.data.values.statement_words import (
    LIKE_CASH,
    NAMES,
    QUANTITIES,
    TOTAL,
    TRADES,
    VALUES,
    WEIGHTS,
    role_of,
    words_of,
)
from gpfin.data.values.units import is_whole, says_per_cent

_FIGURES = {*WEIGHTS, *QUANTITIES, *VALUES}
# A cell of a row of units, below the header.
_UNIT = re.compile(r"-?|[(\[]\D*[)\]]|(in )?%|[$€£¥]|USD|EUR|GBP|JPY|CHF")
_PROSE = re.compile(r"[:©]|^\W|(\S+ ){5}|\.$")
_SUMS = ("total", "subtotal", "notes")
_DAY = re.compile(r"\d+[-/.]\d+[-/.]\d+|\b20\d\d\b")
_COUNT = re.compile(r"(total )?(number|no|count) of |(holdings?|positions?) count$")
_TRACE = re.compile(r"< ?0[.,]0\d+ ?%?")


@dataclass(frozen=True)
class Statement(Listing):
    titles: list[str]
    #: Which of the file's tables each row is in.
    tables: NDArray[np.intp]
    #: The other columns that name the assets, best first.
    aliases: list[int]
    #: The net asset value and its currency, where a section gives them.
    equity: tuple[float, str] | None

    def columns(self, *roles: str) -> list[int]:
        return [at for at, heading in enumerate(self.headings) if role_of(heading) in roles]


def find_statement(grid: Grid, field: str | None) -> Statement:
    """``field`` is a heading that the header is known to have."""
    if len(grid.cells) == 0:
        raise NoTableError(f"{grid.path} has no data")
    grid, equity = _section_of_positions(_upright(grid))
    numeric = np.array([has_numbers(cells) for cells in grid.cells])
    headers = [row for row in range(len(numeric)) if _is_header(grid, numeric, row, field)]
    tables = [_table(grid, *ends) for ends in pairwise([*headers, len(numeric)])]
    if not any(_figures(table.headings, field) for table in tables):
        if not numeric.any():
            raise NoTableError(f"{grid.path} has no column of weights, values or quantities")
        headers = [_unknown_header(grid, numeric)]
        tables = [_table(grid, headers[0], len(numeric))]
    trades = [_are_trades(table.headings) and field is None for table in tables]
    if all(trades):
        advice = f"if its rows add up to what is held, {option_advice('field', 'NAME')}"
        raise NoTableError(f"{grid.path} lists transactions, and no positions; {advice}")
    first = max(range(len(tables)), key=lambda at: (not trades[at], *_merit(tables[at], field)))
    headings, kept = tables[first].headings, dict[int, NDArray[np.intp]]()
    grid.skip(range(headers[first]), "titles above the data")
    for header, table, are_trades in zip(headers, tables, trades, strict=True):
        if header > headers[first] and _restates(table, header, tables[first], headers[first]):
            grid.report.warn(f"left out the table at {grid.places([header])}: the first is 100%")
        elif not are_trades and _align(table, headings, header, field):
            kept[header] = _without_notes(replace(table, headings=headings), field)
            if header >= 0:
                replace(table, rows=kept[header]).refuse_spill(header)
        elif header > headers[first] and numeric[table.rows].any():
            remark = grid.report.note if are_trades else grid.report.warn
            remark(f"left out the table at {grid.places([header])}, which has other columns")
    above = [" ".join(map(text_of, grid.cells[row - 1])) for row in kept if row > 0]
    if len({days[-1] for title in above if (days := _DAY.findall(title))}) > 1:
        grid.report.warn("its tables have different dates, but were taken as held together")
    positions = HeadedRows(grid, np.concatenate([*kept.values()]), headings)
    if not len(positions.rows) and numeric[headers[first] + 1 :].any():
        raise NoTableError(f"{grid.path} has no column of weights, values or quantities")
    key, *aliases = _naming_columns(positions, field)
    spellings = zip(*map(positions.cells, [key, *aliases]), strict=True)
    names = [next((text_of(c) for c in cells if _is_name(c)), "") for cells in spellings]
    underlying = ""
    for at, cells in enumerate(grid.cells[positions.rows][:, _figures(headings, field)]):
        # Options that start with their multiplier are listed under a row for their underlying.
        if underlying and re.fullmatch(r"\d+ .* (CALL|PUT)", names[at]):
            names[at] = f"{underlying} {names[at]}"
        elif not any(cells != ""):
            underlying = names[at]
    titles = [text_of(cell) for cell in grid.cells[: max(headers[first], 0)].flat if cell != ""]
    places = np.searchsorted([*kept], positions.rows)
    return Statement(grid, positions.rows, headings, key, names, titles, places, aliases, equity)


def _is_name(cell: object) -> bool:
    return folded(cell) not in ("", "n a")


def _restates(table: HeadedRows, header: int, first: HeadedRows, top: int) -> bool:
    """A fund of funds lists all it holds, then starts again with what those funds hold."""
    cells, roles = table.grid.cells, list(map(role_of, table.headings))
    if top < 1 or "weight" not in roles or "account" in roles:
        return False
    if (cells[header - top : header + 1] != cells[: top + 1]).any():
        return False
    parts = [Column(part.cells(roles.index("weight"))) for part in (first, table)]
    held, more = (np.nansum(part.values(first_fitting_mark(parts))) for part in parts)
    return is_whole(held) and not is_whole(held + more)


def _section_of_positions(grid: Grid) -> tuple[Grid, tuple[float, str] | None]:
    """In a statement of sections, each row starts with its section and with Header or Data."""
    rows = [[*map(folded, cells[:3]), "", ""][:3] for cells in grid.cells]
    if not {"header", "data"} <= {kind for _, kind, _ in rows}:
        return grid, None
    held = re.compile(r"^(\w+ )?(open|offene) posi|^posi\w+( (ouvertes|abiertas|aperte))?$")
    kept = np.array([bool(held.search(row[0])) and row[1] not in _SUMS for row in rows])
    for at in np.flatnonzero(kept[:-1] & ~kept[1:]).tolist():
        if rows[at + 1][1] == "data":
            raise grid.error(at + 1, "another section starts here, with no header")
    if not kept.any():
        raise NoTableError(f"{grid.path} has no section of open positions")
    grid.report.note(f"took the section {grid.cells[kept.argmax(), 0]}")
    cells, lines, widths = grid.cells[kept, 2:], grid.lines[kept], grid.widths[kept] - 2
    positions = replace(grid, cells=cells, lines=lines, widths=widths)
    totals = grid.cells[[row == ["net asset value", "data", "total"] for row in rows]]
    equity = totals[:, [any(folded(c) == "current total" for c in cells) for cells in grid.cells.T]]
    base = [text_of(c) for c in grid.cells[[row[2] == "base currency" for row in rows], 3:4].flat]
    if equity.shape != (1, 1) or (number := Column(equity[0])).first_misfit(".") is not None:
        return positions, None
    return positions, (float(number.values(".")[0]), "".join(base[:1]))


def _upright(grid: Grid) -> Grid:
    """Turn a table whose assets run across, above one row of numbers."""
    if not len(grid.cells) == 2 < grid.cells.shape[1]:
        return grid
    names, numbers = grid.cells[:, 1:]
    is_name = [is_word(cell) and role_of(cell) in (None, "name") for cell in names]
    if not all(is_name) or not all(map(has_numbers, numbers[:, None])):
        return grid
    lines = np.arange(0 if has_numbers(grid.cells[1, :1]) else 1, grid.cells.shape[1])
    widths = np.full(len(lines), 2)
    return replace(grid, cells=grid.cells.T[lines], lines=lines + 1, widths=widths, unit="column")


def _figures(headings: list[str], field: str | None) -> list[int]:
    """Return the columns whose headings say how much is held."""
    named = [bool(field) and folded(heading) == folded(field) for heading in headings]
    return [at for at, heading in enumerate(headings) if named[at] or role_of(heading) in _FIGURES]


def _are_trades(headings: list[str]) -> bool:
    return bool(TRADES.search(folded(" ".join(headings)))) and "weight" not in map(
        role_of, headings
    )


def _merit(table: HeadedRows, field: str | None) -> tuple[bool, bool, bool]:
    """A summary of the accounts may come before the positions."""
    roles = {*map(role_of, table.headings)}
    is_detailed = "name" in roles and not roles.isdisjoint({*WEIGHTS, *QUANTITIES})
    return bool(_figures(table.headings, field)), len(table.rows) > 0, is_detailed


def _is_header(grid: Grid, numeric: Mask, row: int, field: str | None) -> bool:
    """A title above it may speak of weights too, and so may an asset's name below it."""

    def texts(at: int) -> list[str]:
        is_text = 0 <= at < len(numeric) and not numeric[at]
        return list(map(text_of, grid.cells[at, :100])) if is_text else []

    if not (cells := texts(row)):
        return False
    is_apart = row == 0 or grid.lines[row] > grid.lines[row - 1] + 1
    words, below = sum(map(is_word, cells)), texts(row + 1)
    if _figures(below, field) and sum(map(is_word, below)) >= words:
        return False
    if (
        not is_apart
        and _figures(texts(row - 1), field)
        and sum(map(is_word, texts(row - 1))) > words
    ):
        return False
    is_first = not numeric[:row].any()
    if _figures(cells, field):
        is_known = sum(role_of(cell) is not None for cell in cells) > 1
        return words + (cells[0] == "") > 1 and bool(is_known or is_first or is_apart)
    return bool(is_apart and not is_first and words > 2 and numeric[row + 1 : row + 2].any())


def _unknown_header(grid: Grid, numeric: Mask) -> int:
    """Return the row with words above the first number, or -1."""
    top = grid.cells[:TOP_ROWS, :100]
    worded = [sum(map(is_word, cells)) + (cells[0] == "") for cells in top]
    first = int((numeric[:TOP_ROWS] & ((top != "").sum(axis=1) > 1)).argmax())
    # A heading may be a year, as in "Ticker, 2024".
    if folded(top[first, 0]) in NAMES:
        return first
    header = next((row for row in reversed(range(first)) if worded[row] > 1), -1)
    # Of such rows in a run, the later ones are assets whose weights are mistyped.
    while header > 0 and worded[header - 1] >= worded[header]:
        if grid.lines[header - 1] + 1 < grid.lines[header]:
            break
        header -= 1
    return header


def _table(grid: Grid, header: int, end: int) -> HeadedRows:
    rows = np.arange(header + 1, end)
    if header < 0:
        return HeadedRows(grid, rows, [""] * grid.cells.shape[1])
    headings = list(map(text_of, grid.cells[header]))
    if len(rows) and all(map(_UNIT.fullmatch, units := list(map(text_of, grid.cells[rows[0]])))):
        pairs = zip(headings, units, strict=True)
        rows, headings = rows[1:], [f"{a} {b}".strip() if "%" in b else a for a, b in pairs]
    for at in (at for at, heading in enumerate(headings) if role_of(heading) in WEIGHTS):
        for row, text in zip(rows, map(text_of, grid.cells[rows, at]), strict=True):
            if _TRACE.fullmatch(text) and ("%" in text or says_per_cent([headings[at]])):
                grid.cells[row, at] = "0%" if "%" in text else "0"
                grid.report.note(f"took {text} as 0")
    return HeadedRows(grid, rows[(grid.cells[rows] != grid.cells[header]).any(axis=1)], headings)


def _align(table: HeadedRows, headings: list[str], header: int, field: str | None) -> bool:
    """Put a table's cells under these headings, if it has their figures and one of their names."""
    if table.headings == headings:
        return True
    places = [next(iter(table.headed(heading)), -1) if heading else -1 for heading in headings]
    named = any(places[at] >= 0 for at, text in enumerate(headings) if role_of(text) == "name")
    # A further column of dates may be that of trades.
    is_dated = any(re.search("dat(e|um)", folded(text)) for text in {*table.headings} - {*headings})
    if is_dated or not named or any(places[at] < 0 for at in _figures(headings, field)):
        return False
    cells = table.grid.cells
    table.refuse_spill(header)
    cells[table.rows] = np.where(np.array(places) < 0, "", cells[table.rows][:, places])
    table.grid.widths[header] = len(headings)
    return True


def _without_notes(table: HeadedRows, field: str | None) -> NDArray[np.intp]:
    """Leave out titles and footers. A short name among the others is an asset with no number."""
    grid, figures = table.grid, _figures(table.headings, field)
    has_figure = [has_numbers(grid.cells[row, figures or slice(None)]) for row in table.rows]
    last = max(np.flatnonzero(has_figure), default=-1)
    is_wide = len(figures) > 1 or (len(figures) == 1 and sum(map(bool, table.headings)) > 3)
    notes = np.zeros(len(table.rows), dtype=bool)
    for at in np.flatnonzero(np.logical_not(has_figure)):
        first, *more = (text_of(cell) for cell in grid.cells[table.rows[at]] if cell != "")
        row = table.rows[at]
        is_apart = row > 0 and (grid.lines[row] > grid.lines[row - 1] + 1 or notes[at - 1])
        is_foot = at > last and (is_apart or _PROSE.search(first) or is_date(first))
        is_title = (is_wide or not any(table.headings)) and (" " in first or not first.isupper())
        notes[at] = bool(is_foot or (not more and is_title and (is_wide or row == notes.sum())))
    # Balances follow a blank line, each a phrase and a number, under a table of longer rows.
    widths, gaps = grid.widths[table.rows], np.flatnonzero(np.diff(grid.lines[table.rows]) > 1)
    foot = next((at + 1 for at in gaps if widths[at + 1 :].max() <= 2 < widths[at]), len(widths))
    for place, label in enumerate(map(folded, table.cells(0))):
        notes[place] |= bool(_COUNT.match(label))
        if place >= foot and has_figure[place] and " " in label and not notes[place]:
            notes[place] = not (LIKE_CASH.search(label) or TOTAL.search(label))
    if (balances := notes[foot:] & np.array(has_figure[foot:], bool)).any():
        grid.report.warn(f"left out the balances at {grid.places(table.rows[foot:][balances])}")
    grid.skip(table.rows[notes], "titles and notes")
    return table.rows[~notes]


def _naming_columns(table: HeadedRows, field: str | None) -> list[int]:
    """Return the column that names the assets, and then the others that are headed so."""
    roles, columns = list(map(role_of, table.headings)), table.grid.cells[table.rows].T
    words = [words_of(heading).split() for heading in table.headings]
    filled = [at for at, cells in enumerate(columns) if any(cells != "") or not len(cells)]
    taken = [at for at in _figures(table.headings, field) if has_numbers(columns[at])]
    free = [at for at in filled if at not in taken and roles[at] not in ("account", "date")]
    named = [at for name in NAMES for at in free if name in words[at] and roles[at] == "name"]
    worded = [at for at in free if any(map(is_word, columns[at][:20]))]
    candidates = [*named, *(at for at in worded if not all(map(is_date, columns[at][:5])))]
    if not candidates and len(filled) == 2:
        candidates = [
            at for at in filled if roles[at] in (None, "account" if "weight" in roles else None)
        ][:1]
    if not candidates:
        lacks = "that names the assets" if taken else "that is plainly the weights or quantities"
        raise NoTableError(f"{table.grid.path} has no column {lacks}")
    # A column such as "Fund ticker" or "Country" repeats itself.
    counts = {at: len({*columns[at]}) for at in candidates}
    most = max(counts.values())

    def rank(at: int) -> tuple[bool, bool, bool]:
        is_ticker = not {"ticker", "symbol"}.isdisjoint(words[at]) and 2 * counts[at] > most
        return words[at] not in (["ticker"], ["symbol"]), not is_ticker, counts[at] < most

    key, *others = sorted(counts, key=rank)
    return [key, *(at for at in others if at in named and 2 * counts[at] > most)]
