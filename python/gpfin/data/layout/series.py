"""Which series a table holds: wide or long, and with one field or many for each name."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpfin._base.labels import folded
from gpfin.data.formats.grid import too_many_fields
from gpfin.data.layout.inferred_fields import infer_close, infer_instruments, without_sizes
from gpfin.data.layout.instruments import instruments_by_known_fields
from gpfin.data.layout.keys import key_column, names_of_rows
from gpfin.data.layout.table import Table
from gpfin.data.report import Topic
from gpfin.data.values.cells import UNCALCULATED, Labels
from gpfin.data.values.fields import (
    CLOSES,
    EVERY_FIELD,
    OTHER_FIELDS,
    RETURNS,
    SPLITS,
    field_word,
    is_adjusted,
    is_plain_close,
    is_size,
)
from gpfin.errors import InputError

ROW_NUMBERS = ("", "index", "id", "no", "row", "unnamed 0")
_REMARKS = re.compile(r"(.* )?(flags?|notes?|comments?|remarks?|status|source|time)")


class SeriesColumn(NamedTuple):
    """A series to read. In a long layout, ``keys`` gives each row's name instead."""

    name: str
    column: int
    keys: Labels | None = None
    #: A column by which to multiply it.
    times: int | None = None
    #: The column of the splits that it may not be adjusted for.
    splits: int | None = None


#: Given one instrument's headings by column and the user's ``field``, it gives the column to take,
#: and any by which to multiply it.
Choose: TypeAlias = Callable[[Table, dict[int, str], str | None], tuple[int, int | None]]
#: What becomes of a second value for one date. With "list", the first is kept.
Repeats: TypeAlias = Literal["skip equal", "refuse", "list"]


@dataclass(frozen=True)
class SeriesRequest:
    """What is looked for: the user's ``field``, or else one of the ``values``, best first."""

    field: str | None = None
    values: Sequence[str] = CLOSES
    #: Given the headings, whether the columns may be judged as prices, by their numbers.
    are_prices: Callable[[Sequence[str]], bool] = lambda _: False
    #: It takes the place of the choice by ``values``.
    choose: Choose | None = None
    repeats: Repeats = "skip equal"


def find_series(
    table: Table, dates: Labels, order: NDArray[np.intp] | None, request: SeriesRequest
) -> tuple[list[SeriesColumn], bool]:
    """Return the series, and whether they were chosen among fields.

    ``order`` sorts the rows by date, if no date repeats.
    """
    grid, key = table.grid, key_column(table, dates)
    names = {at: name for at, name in table.names.items() if at != key and _holds_values(table, at)}
    if not names:
        for at, name in table.names.items():
            if at != key and (row := table.column(at).first_word()) is not None:
                raise table.error(row, f"{name} is {table.column(at).cell(row)!r}, not a number")
        raise InputError(f"{grid.path} has dates, but no column of numbers")

    if key is not None:
        keys = names_of_rows(table, key)
        rows = np.flatnonzero(keys.codes == 0) if len(names) > 1 else np.arange(0)
        rows = rows[np.argsort(dates.distinct[dates.codes[rows]], kind="stable")]
        series = _chosen(table, _without_descriptions(table, names, keys), request, rows)
        grid.report.note(
            f"a long layout: {names[series.column]} for each {table.names[key] or 'name'}"
        )
        return [series._replace(keys=keys)], True

    if request.field == EVERY_FIELD:
        return [_named(table, at, name, len(names)) for at, name in names.items()], True
    instruments = instruments_by_known_fields(table.block, names, request.field, request.values)
    if instruments is None and order is not None and request.are_prices(list(names.values())):
        instruments = infer_instruments(table, names, order)
        if instruments is None and request.field is None:
            names = without_sizes(table, names, order)
    if instruments is None:
        return [_named(table, at, name, len(names)) for at, name in names.items()], False
    chosen = []
    for name, fields in instruments.items():
        series = _chosen(table, fields, request, order, sole=len(instruments) == 1)
        chosen.append(series._replace(name=name or grid.stem or fields[series.column]))
        if request.choose is None:
            of = f", of {len(fields)} fields" * (len(fields) > 1)
            grid.report.note(f"took the column {fields[series.column]}{of}")
    return chosen, True


def _chosen(
    table: Table,
    fields: dict[int, str],
    request: SeriesRequest,
    rows: NDArray[np.intp] | None,
    sole: bool = True,
) -> SeriesColumn:
    """Return the series among one instrument's fields. A ``sole`` one has the table's text too."""
    if request.choose is not None:
        at, times = request.choose(table, fields, request.field)
        return SeriesColumn("", at, times=times)
    at = _best(table, fields, request, rows)
    may_be_raw = (
        request.field is None and request.are_prices([fields[at]]) and not is_adjusted(fields[at])
    )
    headings = table.names | fields if sole else fields
    splits = (place for place, name in headings.items() if field_word(name) in SPLITS)
    return SeriesColumn("", at, splits=next(splits, None) if may_be_raw else None)


def _without_descriptions(table: Table, names: dict[int, str], keys: Labels) -> dict[int, str]:
    """A long layout may name each series twice, as a maturity in words and in years."""

    def describes(at: int) -> bool:
        codes, cells = table.labels(at)
        return len(cells) == len(keys.distinct) < len(codes) and np.array_equal(codes, keys.codes)

    if len(names) == 1 or any(field_word(name) in (*CLOSES, *RETURNS) for name in names.values()):
        return names
    return {at: name for at, name in names.items() if not describes(at)} or names


def _holds_values(table: Table, at: int) -> bool:
    grid, block, column, name = table.grid, table.block, table.column(at), table.names[at]
    numeric, word, shown = column.has_numbers(), column.first_word(), name or f"column {at + 1}"
    remarks = _REMARKS.fullmatch(folded(name)) is not None
    if word is not None and (remarks or not numeric):
        grid.report.note(f"left out {shown}: it holds text", Topic.TEXT_COLUMN, shown)
        if column.cell(word) == UNCALCULATED:
            grid.report.warn(
                f"left out {shown}, which is {UNCALCULATED}; "
                "open the file in a spreadsheet, and save it"
            )
        return False
    if not numeric:
        return bool(name) and not remarks
    if block.header is None or len(block.columns) == 1:
        return True
    if folded(name) in ROW_NUMBERS and word is None and _numbers_rows(table, at):
        grid.report.note(f"left out column {at + 1}: it numbers the rows")
        return False
    if not name and at >= grid.widths[block.header]:
        codes, cells = table.labels(at)
        # 1,234 without quotes spills too, but into digits that differ, or after a whole number.
        spilt = grid.separator == "," and table.column(at - 1).first_with(".") is None
        if len(cells) == 1 < len(codes) - 1 and not spilt:
            grid.report.note(
                f"left out column {at + 1}: it has no heading, and is always {cells[0]}"
            )
            return False
        raise table.error(
            int((cells != "")[codes].argmax()),
            too_many_fields(max(at + 1, table.widths.max()), grid.widths[block.header]),
        )
    return True


def _numbers_rows(table: Table, at: int) -> bool:
    """A data frame's index: under no name, any whole numbers; else those that count up."""
    if table.column(at).first_misfit(".") is not None:
        return False
    values = table.column(at).values(".")
    if not ((values >= 0) & (values % 1 == 0)).all():
        return False
    leading, word = at < table.block.dates, folded(table.names[at])
    if word == "unnamed 0" or (leading and not word):
        return True
    return bool((np.diff(np.sort(values)) == 1).all() and (leading or values.min() < 2))


def _best(
    table: Table, fields: dict[int, str], request: SeriesRequest, rows: NDArray[np.intp] | None
) -> int:
    """Return the column to take, of one instrument's. ``rows`` are its rows, by date."""
    path, by_word = table.grid.path, {field_word(name): at for at, name in fields.items()}
    if len(by_word) < len(fields):
        by_word = {folded(name) or f"{at + 1}": at for at, name in fields.items()}
    if len(by_word) < len(fields):
        word = Counter(map(folded, fields.values())).most_common(1)[0][0]
        raise InputError(f"{path} has more than one column named {fields[by_word[word]]}")
    choices = (
        request.values
        if request.field is None
        else [folded(request.field), field_word(request.field)]
    )
    known = [by_word[word] for word in choices if word in by_word]
    at = next((at for at in known if table.column(at).has_numbers()), known[0] if known else None)
    if at is None and request.field is None and len(fields) == 1:
        (at,) = fields
        at = None if is_size(fields[at]) and request.are_prices([fields[at]]) else at
    elif request.field is None and (at is None or not is_plain_close(fields[at])):
        strange = [
            word for word in by_word if word not in (*CLOSES, *OTHER_FIELDS, *request.values)
        ]
        # A word such as Price proves little among many others, if a row above qualifies it.
        crowded = 2 * len(strange) >= len(fields) > 3
        if at is not None and crowded and _qualified(table, at, fields):
            at = None
        if at is None and rows is not None and request.are_prices(list(fields.values())):
            at = infer_close(table, fields, rows)
    if at is None:
        headings = [name or f"{place + 1}" for place, name in fields.items()]
        lacks = (
            "no column is plainly the value"
            if request.field is None
            else f"there is no {request.field}"
        )
        headings = headings[:9] + [EVERY_FIELD] * (len(fields) == len(table.names))
        raise InputError(f"{path}: {lacks}; {table.grid.field_advice(*headings)}")
    return at


def _qualified(table: Table, at: int, fields: dict[int, str]) -> bool:
    """Whether its heading runs over several rows, as those of only some other columns do."""
    header = table.block.header
    if not header or header - 1 not in table.block.above:
        return False
    upper = table.grid.cells[header - 1]
    return bool(upper[at]) and len({upper[place] for place in fields}) > 2


def _named(table: Table, at: int, name: str, count: int) -> SeriesColumn:
    if name or count == 1:
        return SeriesColumn(name or table.grid.stem, at)
    if table.block.header is None:
        raise table.error(0, "expected a header above it, with a name for each series")
    raise InputError(f"{table.grid.path}: column {at + 1} has no name")
