"""JSON for standard output, and CSV files that appear whole or not at all."""

import dataclasses
import datetime
import json
import math
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_json(value: Any) -> str:
    """Return strict JSON, in which an undefined number is null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = dataclasses.asdict(value)
    elif isinstance(value, pd.DataFrame):
        value = value.reset_index().to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def require_writable(folder: Path) -> None:
    """Refuse a folder that could not be made or written to, without making it."""
    try:
        nearest = next(at for at in (folder, *folder.absolute().parents) if os.path.lexists(at))
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"--out {folder} cannot be written: {error.strerror}") from None


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame], *, simulated: bool) -> None:
    """Write ``NAME.csv`` for each table. No earlier file is replaced until all are written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".gpfin-") as staging:
            moves = [(Path(staging, name), folder / f"{name}.csv") for name in tables]
            for (draft, final), table in zip(moves, tables.values(), strict=True):
                if final.is_dir():
                    raise InputError(f"{final} cannot be written: it is a folder")
                labelled = table.assign(data="simulated") if simulated else table
                labelled.rename(columns=_as_text, index=_as_text).to_csv(draft)
            for draft, final in moves:
                draft.replace(final)
    except OSError as error:
        raise InputError(f"--out {folder} cannot be written: {error.strerror}") from None


def _as_text(label: Any) -> Any:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{label}" if isinstance(label, str) and label.startswith(_FORMULA_STARTS) else label
