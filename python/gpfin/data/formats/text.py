"""Delimited text as a grid."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from gpfin._base.text import unescaped
from gpfin.data.formats.bulk import TextBody, body_span, count_of
from gpfin.data.formats.encodings import as_utf8
from gpfin.data.formats.grid import (
    FOOT_ROWS,
    TOP_ROWS,
    Grid,
    IrregularError,
    require_size,
)
from gpfin.data.formats.spreadsheet_xml import is_spreadsheet, xml_grids
from gpfin.data.options import Options
from gpfin.data.values.dates import is_date
from gpfin.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES, _SAMPLE_WIDTH = 150, 400
# A quoted cell of several lines that starts a row, as a legal footer does.
_PARAGRAPHS = re.compile(rb'^"(?:[^"\n]|"")*+\n(?:[^"]|"")*+"(?=[\t;|,]*$)', re.MULTILINE)
_Rows = list[tuple[int, list[str]]]


def text_grids(path: Path, content: bytes, options: Options, bulk: bool) -> Iterator[Grid]:
    """With ``bulk``, a large file's middle is left to a `TextBody`."""
    raw, used, guessed = as_utf8(path, content, options.encoding)
    if b"\0" in raw:
        raise InputError(f"{path} is not text, a workbook or Parquet")
    if is_spreadsheet(raw):
        yield from xml_grids(path, raw.decode(), options.sheet)
        return
    if (
        raw[:200]
        .lstrip()
        .lower()
        .startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"{", b"[{"))
    ):
        raise InputError(f"{path} is a web page, XML or JSON, not a table; download it as CSV")
    stated = re.match(rb'"?sep=([\t;|, ])"?[^\w\r\n]*(?=[\r\n])', raw, re.IGNORECASE)
    separator, raw = (
        (stated[1].decode(), raw[stated.end() :]) if stated else (_separator(path, raw), raw)
    )

    ends, returns = count_of(raw, "\n"), count_of(raw, "\r") if b"\r" in raw else 0
    plain_ends = not returns or returns == raw.count(b"\r\n")
    escapes = b"'" in raw and re.search(rb"'[=+\-@]", raw) is not None
    span = body_span(raw) if bulk and separator != " " and plain_ends and not escapes else None
    body = None
    if span is None:
        rows = _rows(path, raw, separator)
        if escapes:  # Names that were written so as not to run as formulas.
            rows = [(line, list(map(unescaped, cells))) for line, cells in rows]
    else:
        top, foot = raw[: span.start], raw[span.stop :]
        first, last = top.count(b"\n") + 1, ends - foot.count(b"\n")
        rows, below = _edges(path, top, foot, separator, first, last)
        body = TextBody(raw, span, separator, len(rows[-1][1]), len(rows), last + 1 - first, first)
        rows += below
    form = f"{used} text, separated by {_SEPARATORS[separator]}"
    grid = Grid.of(path, [cells for _, cells in rows], [line for line, _ in rows], form)
    grid.separator, grid.guessed_encoding, grid.body = separator, used if guessed else None, body
    if body is not None:
        if body.width != grid.cells.shape[1]:
            raise IrregularError
        require_size(path, len(rows) + body.count, body.width)
    yield grid


def _edges(
    path: Path, top: bytes, foot: bytes, separator: str, first: int, last: int
) -> tuple[_Rows, _Rows]:
    """Return the rows above line ``first``, and those below line ``last``."""
    try:
        # The added line is a row of its own unless a quotation runs on into the body.
        *above, added = _rows(path, top + b"end", separator)
        below = [(last + line, cells) for line, cells in _rows(path, foot, separator)]
    except InputError:
        raise IrregularError from None
    if added != (first, ["end"]) or len(above) < TOP_ROWS or len(below) < FOOT_ROWS:
        raise IrregularError
    return above, below


def _rows(path: Path, raw: bytes, separator: str) -> _Rows:
    # A count that is too high shows before memory goes into the cells.
    ends = max(count_of(raw, "\n"), count_of(raw, "\r"))
    require_size(path, ends + (count_of(raw, separator) if separator != " " else 0), 1)
    return list(_split(path, io.TextIOWrapper(io.BytesIO(raw), "utf-8", newline=""), separator))


def _separator(path: Path, raw: bytes) -> str:
    """Return the separator that leaves a date, or else several cells, on the most lines."""
    top = b"\n".join(raw[: 2**21].splitlines()[:_SAMPLE_LINES])
    lines = (_PARAGRAPHS.sub(b"", top) if b'"' in top else top).splitlines()
    sample = [line[:_SAMPLE_WIDTH].decode(errors="ignore") for line in lines]

    def merit(separator: str) -> tuple[int, int]:
        # Line by line, so that a stray quote hides nothing.
        rows = [
            cells
            for line in sample
            if separator in line
            for _, cells in _split(path, [line], separator)
            if len(cells) > 1
        ]
        dated = sum(any(map(is_date, cells[:12])) for cells in rows)
        telling = dated > 2 or 2 * dated >= len(rows)  # A title may be dated.
        return dated if telling else 0, len(rows)

    merits = {separator: merit(separator) for separator in "\t;|,"}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][0] or merits[best][1] >= merit(" ")[1] / 2 else " "


def _split(path: Path, lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not blank, with the line on which it starts."""
    lines = list(lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if reader.line_num > first and _runs_on(lines[first - 1 : reader.line_num], separator):
                raise InputError(f"{path}, line {first}: a quotation mark is not closed")
            if any(cells):
                yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {first}: {error}; is a quotation mark not closed?"
        ) from None


def _runs_on(lines: list[str], separator: str) -> bool:
    """Whether a quotation over these lines has swallowed rows, and is not just a long cell."""
    counts = [line.count(separator) for line in lines[1:] if line.strip()]
    if sum(line.count('"') for line in lines) % 2:
        return any(counts) or len(counts) > 5
    # A second stray mark closes the first. Unlike prose, the rows between them are of one width.
    return len(counts) > 5 and len({*counts[:-1]}) == 1 and counts[0] > 0
