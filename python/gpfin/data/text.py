"""Delimited text as a grid: its encoding and its separator."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from gpfin.data.dates import is_date
from gpfin.data.grid import Grid, require_size, settled_by
from gpfin.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A legacy encoding is known by the word for a date in its own script.
_TELLTALES = {
    "cp932": "日付|基準日|年月日|\\d年\\d",
    "gb18030": "日期|时间|\\d年\\d",
    "cp950": "日期|時間",
    "cp949": "일자|날짜",
    "cp1251": "[Дд]\u0430\u0442\u0430",
}
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\x1a]")
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE_LINES = 500


def text_grid(path: Path, raw: bytes, encoding: str | None) -> Grid:
    text, used, guessed = _decoded(path, raw, encoding)
    text = _INVISIBLE.sub("", text).rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path} is not text, a workbook or Parquet")
    if text[:200].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "<table", "{", "[{")):
        raise InputError(f"{path} is a web page, XML or JSON, not a table; download it as CSV")
    stated = re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    if stated and stated[1] in _SEPARATORS:
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _separator(path, text)
    # A count that is too high shows before memory goes into the cells.
    ends = max(text.count("\n"), text.count("\r"))
    require_size(path, ends + (separator != " ") * text.count(separator), 1)
    rows, lines = [], []
    for line, cells in _split(path, io.StringIO(text, newline=""), separator):
        rows.append(cells)
        lines.append(line)
    grid = Grid.of(path, rows, lines, f"{used} text, separated by {_SEPARATORS[separator]}")
    grid.separator, grid.guessed = separator, used if guessed else None
    return grid


def _decoded(path: Path, raw: bytes, encoding: str | None) -> tuple[str, str, bool]:
    """Return the text, its encoding, and whether that is a guess."""
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    head = raw[:2000]
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if known is None and zeros.count(0) > 0.7 * len(zeros):
            known = name
    try:
        return raw.decode(known or "utf-8"), known or "utf-8", False
    except UnicodeError as error:
        if known is not None:
            raise InputError(f"{path} is not {known} text throughout: {error}") from None
    # A few stray bytes in what is otherwise UTF-8 are taken as Western European.
    escaped = raw.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(escaped))
    if strays < len(escaped) - len(escaped.encode("ascii", errors="ignore")) - 3 * strays:
        mended = _STRAY.sub(
            lambda at: bytes([ord(at[0]) & 0xFF]).decode("cp1252", "replace"), escaped
        )
        return mended, "utf-8", True
    for name, telltale in _TELLTALES.items():
        if re.search(telltale, raw[:65536].decode(name, errors="replace")):
            return raw.decode(name, errors="replace"), name, False
    return raw.decode("cp1252", errors="replace"), "cp1252", True


def _separator(path: Path, text: str) -> str:
    """Return the separator that leaves a date, and something beside it, on the most lines."""
    sample = list(itertools.islice(io.StringIO(text[: 2**20], newline=""), _SAMPLE_LINES))
    sample = [line[:2000] for line in sample]

    def merit(separator: str) -> tuple[int, int]:
        rows = [
            cells for _, cells in _split(path, sample, separator, lenient=True) if len(cells) > 1
        ]
        return sum(any(map(is_date, cells[:12])) for cells in rows), len(rows)

    merits = {separator: merit(separator) for separator in "\t;|,"}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][0] or merits[best][1] >= merit(" ")[1] / 2 else " "


def _split(
    path: Path, lines: Iterable[str], separator: str, lenient: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not blank, with the line on which it starts."""
    if lenient:  # Line by line, so that a stray quote hides nothing.
        for line in lines:
            yield from _split(path, [line], separator)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if reader.line_num - first > 5:
                raise InputError(f"{path}, line {first}: a quotation mark is not closed")
            if any(cells):
                yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {first}: {error}; is a quotation mark not closed?"
        ) from None


def encoding_doubt(grid: Grid, names: Iterable[str]) -> None:
    odd = [name for name in names if not name.isascii()]
    if grid.guessed and odd:
        grid.doubts.append(
            f"it is not all UTF-8, and was read as {grid.guessed}; if the name {odd[0]} looks "
            f"wrong, {settled_by('encoding', 'NAME')}"
        )
