"""From a path to its grids. A file's kind is told by its first bytes, and not by its name."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpfin.data.formats.grid import MOST_BYTES, Grid, require_bytes
from gpfin.data.formats.parquet import parquet_grid
from gpfin.data.formats.text import text_grids
from gpfin.data.formats.workbooks import xls_grids, xlsx_grids
from gpfin.data.options import Options
from gpfin.errors import InputError

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def read_grids(path: Path, options: Options, bulk: bool = False) -> Iterator[Grid]:
    """Yield a grid for each sheet of a workbook, or else the file's only one.

    With ``bulk``, a large file's grid has a `Body`, and `IrregularError` may be raised.
    """
    try:
        with path.open("rb") as file:
            require_bytes(path, size := path.stat().st_size)
            # A pipe has no size.
            stored = file.read(size) if size and path.is_file() else _bounded(path, file)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    try:
        raw, workbook = _unpacked(path, stored)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is cut short or damaged: {error}") from None
    if workbook:
        yield from xlsx_grids(path, raw, options.sheet)
    elif raw.startswith(b"\xd0\xcf\x11\xe0"):
        yield from xls_grids(path, raw, options.sheet)
    elif raw.startswith(b"PAR1"):
        yield parquet_grid(path, raw, bulk, options.field)
    else:
        yield from text_grids(path, raw, options, bulk)


def _bounded(path: Path, file: Any) -> bytes:
    parts, count = [], 0
    while count <= MOST_BYTES and (part := file.read(2**22)):
        parts.append(part)
        count += len(part)
    require_bytes(path, count)
    return b"".join(parts)


def _unpacked(path: Path, raw: bytes) -> tuple[bytes, bool]:
    """Return the content, and whether it is a workbook."""
    head = raw[:3] + b"9" + raw[4:7] if raw.startswith(b"BZh") else raw  # Any bzip2 block size.
    for magic, module in _STREAMS.items():
        if head.startswith(magic):
            return _bounded(path, module.open(io.BytesIO(raw))), False
    if not raw.startswith(b"PK\3\4"):
        return raw, False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        require_bytes(path, sum(member.file_size for member in members))
        names = [
            member.filename for member in members if not member.filename.startswith("__MACOSX")
        ]
        if "xl/workbook.xml" in names:
            return raw, True
        if "content.xml" in names or "xl/workbook.bin" in names:
            raise InputError(f"{path} is a kind of workbook that cannot be read; save it as .xlsx")
        tables = [name for name in names if name.lower().endswith((".csv", ".tsv"))] or names
        if len(tables) != 1:
            raise InputError(f"{path} holds {len(tables)} files; unpack it and name those to read")
        return _bounded(path, archive.open(tables[0])), False
