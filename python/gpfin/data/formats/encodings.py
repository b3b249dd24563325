"""From a file's bytes to UTF-8."""

import codecs
import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from gpfin.data.formats.grid import Grid
from gpfin.data.options import option_advice
from gpfin.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A legacy encoding is known by the word for a date in its own script.
_DATE_WORDS = {
    "cp932": "日付|基準日|年月日|銘柄|\\d年\\d",
    "gb18030": "日期|时间|权重|代码|\\d年\\d",
    "cp950": "日期|時間|權重",
    "cp949": "일자|날짜|종목",
    "cp1251": "[Дд]\u0430\u0442\u0430",
}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\x1a"
_STRAY = re.compile("[\udc80-\udcff]")


def as_utf8(path: Path, raw: bytes, encoding: str | None) -> tuple[bytes, str, bool]:
    """Return the text without invisible marks, the file's encoding, and whether that is a guess."""
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    head = raw[:2000]
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if known is None and zeros.count(0) > 0.7 * len(zeros):
            known = name
    used, guessed = "utf-8", False
    if known not in (None, "utf-8") or not _is_utf8(raw):
        text, used, guessed = _decoded(path, raw, known)
        raw = text.encode(errors="replace")
    for lead, marks in itertools.groupby(map(str.encode, _INVISIBLE), lambda mark: mark[:1]):
        for mark in marks if lead in raw else ():
            raw = raw.replace(mark, b"")
    return raw.rstrip(b"\0"), used, guessed


def _is_utf8(raw: bytes) -> bool:
    """Piece by piece, since a large file as a string can take four times its size."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in () if raw.isascii() else range(0, len(raw), 2**20):
            decoder.decode(raw[at : at + 2**20], final=at + 2**20 >= len(raw))
    except UnicodeError:
        return False
    return True


def _decoded(path: Path, raw: bytes, known: str | None) -> tuple[str, str, bool]:
    if known is not None:
        try:
            return raw.decode(known), known, False
        except UnicodeError as error:
            raise InputError(f"{path} is not {known} text throughout: {error}") from None
    # A few stray bytes in what is otherwise UTF-8 are taken as Western European.
    escaped = raw.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(escaped))
    if strays < len(escaped) - len(escaped.encode("ascii", errors="ignore")) - 3 * strays:
        mended = _STRAY.sub(
            lambda at: bytes([ord(at[0]) & 0xFF]).decode("cp1252", "replace"), escaped
        )
        return mended, "utf-8", True
    for name, words in _DATE_WORDS.items():
        if re.search(words, raw[:65536].decode(name, errors="replace")):
            return raw.decode(name, errors="replace"), name, False
    return raw.decode("cp1252", errors="replace"), "cp1252", True


def warn_of_encoding(grid: Grid, names: Iterable[str]) -> None:
    odd = [name for name in names if not name.isascii()]
    if grid.guessed_encoding and odd:
        grid.report.warn(
            f"it is not all UTF-8, and was read as {grid.guessed_encoding}; if the name "
            f"{odd[0]} looks wrong, {option_advice('encoding', 'NAME')}"
        )
