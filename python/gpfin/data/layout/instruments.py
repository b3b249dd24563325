"""Which columns are fields, such as Open and Close, and of which instrument."""

import re
from collections.abc import Iterator, Sequence

from gpfin._base.labels import folded, text_of
from gpfin.data.layout.blocks import Block
from gpfin.data.values.fields import CLOSES, KEYS, OTHER_FIELDS, are_fields

#: By instrument, its fields' headings by column. A lone instrument may have no name.
Instruments = dict[str, dict[int, str]]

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
_ANY_JOINED = [
    re.compile(pattern)
    for pattern in (
        r"(?P<name>.+)[ ._:-]+(?P<field>.+)",
        r"(?P<name>.+?)[ ._:-]+(?P<field>.+)",
        r"(?P<field>.+)[ ._:-]+(?P<name>.+)",
        r"(?P<field>.+?)[ ._:-]+(?P<name>.+)",
    )
]


def instruments_by_known_fields(
    block: Block, names: dict[int, str], wanted: str | None, values: Sequence[str]
) -> Instruments | None:
    """Return the instruments, if a row of headings is plainly of fields."""
    for instruments in _groupings(block, names, _JOINED):
        headings = [word for fields in instruments.values() for word in fields.values()]
        if are_fields(headings, wanted, values):
            return instruments
    return None


def possible_instruments(block: Block, names: dict[int, str]) -> Iterator[Instruments]:
    """Yield the ways in which the columns could be instruments that have the same fields."""
    ways = list(_groupings(block, names, _ANY_JOINED))
    for instruments in sorted(ways, key=len, reverse=True):
        if len({frozenset(fields.values()) for fields in instruments.values()}) == 1:
            yield instruments


def _groupings(
    block: Block, names: dict[int, str], patterns: list[re.Pattern[str]]
) -> Iterator[Instruments]:
    levels = [_level(block, row, list(names)) for row in block.above[-10:] if row != block.header]
    rows = [names, *reversed(levels)]
    for fields in rows:
        if fields is names and (len(set(fields.values())) == len(fields) or block.header is None):
            yield {_stated_name(block, levels): names}
            continue
        for tickers in (row for row in rows if row is not fields and all(row.values())):
            if len({(tickers[at], fields[at]) for at in names}) == len(names):
                yield _grouped({at: (tickers[at], fields[at]) for at in names})
    for pattern in patterns:
        split = {}
        for at, name in names.items():
            if (match := pattern.fullmatch(name[:200])) is None:
                break
            split[at] = match["name"], match["field"]
        if len({name for name, _ in split.values()}) < len(split) == len(names):
            yield _grouped(split)


def _grouped(pairs: dict[int, tuple[str, str]]) -> Instruments:
    grouped: Instruments = {}
    for at, (name, word) in pairs.items():
        grouped.setdefault(name, {})[at] = word
    return grouped


def _level(block: Block, row: int, kept: list[int]) -> dict[int, str]:
    """Return a row of labels, each carried to the right over blanks as a merged cell is."""
    level, last = {}, ""
    for at in sorted([block.dates, *block.columns]):
        word = text_of(block.grid.cells[row, at])
        alone = at == block.dates and (at > 0 or len(block.columns) < block.grid.cells.shape[1] - 2)
        last = word if word and (at != block.dates or alone) else last
        level[at] = last
    return {at: level[at] for at in kept}


def _stated_name(block: Block, levels: list[dict[int, str]]) -> str:
    """Return the name that the rows above give to a single instrument, if they do."""
    cells = block.grid.cells
    for row in block.above:
        if folded(cells[row, block.dates]) in KEYS and row != block.header:
            return next((name for name in block.names(row).values() if name), "")
    side_by_side = len(block.columns) < cells.shape[1] - 2
    titles = [name for level in levels for name in level.values() if name]
    return titles[0] if side_by_side and titles else ""
