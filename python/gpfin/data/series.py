"""Which series a block holds: wide or long, and with one field or many for each name."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.text import folded, text_of
from gpfin.data.fields import CLOSES, KEYS, OTHER_FIELDS, are_fields
from gpfin.data.grid import settled_by
from gpfin.data.layout import Block
from gpfin.data.numbers import Column
from gpfin.data.sources import stem_of
from gpfin.errors import InputError

_FIELDS = "|".join(
    field.replace(" ", r"[\W_]?")
    for field in sorted((*CLOSES, *OTHER_FIELDS), key=len, reverse=True)
)
_JOINED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"\('(?P<field>{_FIELDS})', '(?P<name>.+)'\)",
        rf"\('(?P<name>.+)', '(?P<field>{_FIELDS})'\)",
        rf"(?P<name>.+?)[ ._:-]+(?P<field>{_FIELDS})",
        rf"(?P<field>{_FIELDS})[ ._:-]+(?P<name>.+)",
    )
]
_ROW_NUMBERS = ("", "index", "id", "no", "row", "unnamed 0")
_REMARKS = re.compile(r"(.* )?(flags?|notes?|comments?|remarks?|status|source|time)")


class Series(NamedTuple):
    """A series to read. In a long layout, ``keys`` gives each row's name instead."""

    name: str
    column: int
    keys: Sequence[str] | None = None


def find_series(
    block: Block, columns: dict[int, Column], repeats: bool, field: str | None
) -> tuple[list[Series], bool]:
    """Return the series, and whether they were chosen among fields. ``repeats`` is of the dates."""
    grid, names = block.grid, dict(zip(block.columns, block.names(block.header), strict=True))
    key = _key_column(block, columns, names, repeats)
    kept = [
        at for at in block.columns if at != key and _holds_values(block, at, columns[at], names[at])
    ]
    if not kept:
        for at in block.columns:
            if at != key and (row := columns[at].first_word()) is not None:
                raise grid.error(
                    block.rows[row], f"{names[at]} is {columns[at].cells[row]!r}, not a number"
                )
        raise InputError(f"{grid.path} has dates, but no column of numbers")
    levels = [_level(block, row, kept) for row in block.above[-10:] if row != block.header]

    if key is not None:
        fields = {at: names[at] for at in kept}
        at = kept[0] if len(kept) == 1 and field is None else _best(block, fields, field)
        keys = list(map(functools.cache(text_of), columns[key].cells))
        if "" in keys:
            raise grid.error(block.rows[keys.index("")], f"the {names[key] or 'name'} is missing")
        grid.notes.append(f"a long layout: {names[at]} for each {names[key] or 'name'}")
        return [Series("", at, keys)], True

    owners = _owners(block, {at: names[at] for at in kept}, levels, field)
    if owners is None:
        return [_named(block, at, names[at], len(kept)) for at in kept], False
    found = []
    for name, fields in owners.items():
        at = _best(block, fields, field)
        found.append(Series(name or stem_of(grid.path), at))
        note = f"took the column {fields[at]}" + (f", of {len(fields)} fields" * (len(fields) > 1))
        if note not in grid.notes:
            grid.notes.append(note)
    return found, True


def _key_column(
    block: Block, columns: dict[int, Column], names: dict[int, str], repeats: bool
) -> int | None:
    """Return the column that says which series each row belongs to."""
    worded = {
        at for at in block.columns if not columns[at].has_numbers() and any(columns[at].cells)
    }
    for word in KEYS:
        for at, name in names.items():
            # Numbers can be names, but then the dates must repeat.
            if folded(name) == word and (repeats or at in worded):
                return at
    dates = block.grid.cells[block.rows, block.dates]
    for at in sorted(worded) if repeats else ():
        pairs = pd.DataFrame({"date": dates, "key": columns[at].cells})
        if (columns[at].cells != "").all() and not pairs.duplicated().any():
            return at
    return None


def _holds_values(block: Block, at: int, column: Column, name: str) -> bool:
    grid, numeric, word = block.grid, column.has_numbers(), column.first_word()
    remarks = _REMARKS.fullmatch(folded(name)) is not None
    if word is not None and (remarks or not numeric):
        grid.notes.append(f"left out {name or f'column {at + 1}'}: it holds text")
        return False
    if not numeric:
        return bool(name) and not remarks
    if folded(name) in _ROW_NUMBERS and word is None and column.first_misfit(".") is None:
        values = column.values(".")
        counts = np.array_equal(np.sort(values), np.arange(len(values)) + values.min())
        if (
            counts
            and values.min() in (0, 1)
            and len(block.columns) > 1
            and block.header is not None
        ):
            grid.notes.append(f"left out column {at + 1}: it numbers the rows")
            return False
    if not name and block.header is not None and at >= grid.widths[block.header]:
        row = block.rows[int((column.cells != "").argmax())]
        raise grid.error(
            row,
            f"{grid.widths[row]} fields, but the header has {grid.widths[block.header]}; a number "
            "that holds the separator must be in quotes",
        )
    return True


def _level(block: Block, row: int, kept: list[int]) -> dict[int, str]:
    """Return a row of labels, each carried to the right over blanks as a merged cell is."""
    level, last = {}, ""
    for at in sorted([block.dates, *block.columns]):
        word = text_of(block.grid.cells[row, at])
        alone = at == block.dates and (at > 0 or len(block.columns) < block.grid.cells.shape[1] - 2)
        last = word if word and (at != block.dates or alone) else last
        level[at] = last
    return {at: level[at] for at in kept}


def _owners(
    block: Block, names: dict[int, str], levels: list[dict[int, str]], wanted: str | None
) -> dict[str, dict[int, str]] | None:
    """Return each name's fields by column, if the columns are fields such as Open and Close."""
    rows, pairs = [names, *reversed(levels)], None
    for fields in (row for row in rows if are_fields(list(row.values()), wanted)):
        if fields is names and len(set(fields.values())) == len(fields):
            pairs = {at: (_stated_name(block, levels), word) for at, word in fields.items()}
            break
        for owners in (row for row in rows if row is not fields and all(row.values())):
            if len({(owners[at], fields[at]) for at in names}) == len(names):
                pairs = pairs or {at: (owners[at], fields[at]) for at in names}
    for pattern in _JOINED if pairs is None else ():
        found = {at: own for at, name in names.items() if (own := pattern.fullmatch(name[:200]))}
        split = {at: (own["name"], own["field"]) for at, own in found.items()}
        several = len({name for name, _ in split.values()}) < len(split) == len(names)
        if several and are_fields([word for _, word in split.values()], wanted):
            pairs = pairs or split
    if pairs is None:
        return None
    grouped: dict[str, dict[int, str]] = {}
    for at, (name, word) in pairs.items():
        grouped.setdefault(name, {})[at] = word
    return grouped


def _stated_name(block: Block, levels: list[dict[int, str]]) -> str:
    """Return the name that the rows above give to a single instrument, if they do."""
    cells = block.grid.cells
    for row in block.above:
        if folded(cells[row, block.dates]) in KEYS and row != block.header:
            return next((name for name in block.names(row) if name), "")
    side_by_side = len(block.columns) < cells.shape[1] - 2
    titles = [name for level in levels for name in level.values() if name]
    return titles[0] if side_by_side and titles else ""


def _best(block: Block, fields: dict[int, str], wanted: str | None) -> int:
    by_word = {folded(name): at for at, name in fields.items()}
    if len(by_word) < len(fields):
        word = Counter(map(folded, fields.values())).most_common(1)[0][0]
        raise InputError(
            f"{block.grid.path} has more than one column named {fields[by_word[word]]}"
        )
    grid = block.grid
    words = [word for word in (CLOSES if wanted is None else [folded(wanted)]) if word in by_word]
    filled = [word for word in words if (grid.cells[block.rows, by_word[word]] != "").any()]
    if not words:
        lacks = "no column is plainly the value" if wanted is None else f"there is no {wanted}"
        raise InputError(f"{grid.path}: {lacks}; {settled_by('field', *list(fields.values())[:9])}")
    return by_word[(filled or words)[0]]


def _named(block: Block, at: int, name: str, count: int) -> Series:
    if name or count == 1:
        return Series(name or stem_of(block.grid.path), at)
    if block.header is None:
        raise block.grid.error(
            block.rows[0], "expected a header above it, with a name for each series"
        )
    raise InputError(f"{block.grid.path}: column {at + 1} has no name")
