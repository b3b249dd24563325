"""Data frames, through the same steps as a file from its table onward."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.dates import date_index, local_days
from gpfin._base.frames import dated_frame
from gpfin._base.labels import folded, text_of
from gpfin.data.formats.columns import TypedColumn, grid_of_columns
from gpfin.data.formats.sheets import as_cell
from gpfin.data.layout.blocks import Block
from gpfin.data.layout.instruments import instruments_by_known_fields
from gpfin.data.layout.series import ROW_NUMBERS, Repeats
from gpfin.data.options import Options
from gpfin.data.readers.time_series import PRICES, joined_on_dates, read_series
from gpfin.data.report import Read, Report
from gpfin.data.values.cells import Labels
from gpfin.data.values.fields import CLOSES, KEYS, are_plainly_fields, is_size
from gpfin.errors import InputError


def closes_of(name: str, prices: Any, repeats: Repeats = "refuse") -> Read[pd.DataFrame]:
    """Return a column for each asset, by date, as `read_prices` would.

    A Series is one asset, and a frame that has one column for each asset already stays as it is.
    """
    frame = dated_frame(name, prices)
    if isinstance(prices, pd.Series):
        return Read(frame, [])
    frame = _with_key_column(frame)
    if frame.empty or not _needs_reading(frame):
        return Read(frame, [])
    index = date_index(name, frame.index)
    codes, days = pd.factorize(local_days(index))
    labels: dict[str, Hashable] = {}
    columns = [_typed(heading, column, labels) for heading, column in frame.items()]
    dates = Labels(codes, np.datetime_as_string(days).astype(object))
    block = _block(name, frame, [dates, *columns], labels)
    table = joined_on_dates(name, read_series([block], Options(), replace(PRICES, repeats=repeats)))
    table.index = index[np.unique(codes, return_index=True)[1][np.argsort(days)]]
    table.columns = pd.Index([labels.get(str(text), text) for text in table])
    table.attrs, report = dict(frame.attrs), block.grid.report
    report.repeats = [(labels.get(text, text), day) for text, day in report.repeats]
    return Read(table, [report])


def by_date_and_asset(name: str, data: Any, *, keep_field: bool = False) -> pd.DataFrame:
    """Return a table of any numbers with a column for each asset, from a wide or a long frame.

    A long frame's columns become (field, asset) if it has several fields, or with ``keep_field``.
    """
    wide = frame = _with_key_column(dated_frame(name, data))
    if not frame.columns.has_duplicates and (key := _named_key(frame)) is not None:
        long = frame.set_index(key, append=True).select_dtypes("number")
        for day, asset in long.index[long.index.duplicated()][:1]:
            raise InputError(f"{name} has {asset} twice on {day}; keep one row a day")
        order = [long.columns, long.index.unique(-1)]
        # With sort=False, pandas 2.2 puts values under the wrong labels.
        wide = pd.DataFrame(long.unstack()).reindex(columns=pd.MultiIndex.from_product(order))
    if wide.columns.nlevels == 2 and len(wide.columns.unique(0)) == 1 and not keep_field:
        return wide.droplevel(0, axis=1)
    return wide


def _with_key_column(frame: pd.DataFrame) -> pd.DataFrame:
    """Make a column of the assets of an index by date and asset."""
    dated = [isinstance(level, pd.DatetimeIndex) for level in getattr(frame.index, "levels", ())]
    if len(dated) != 2 or sum(dated) != 1:
        return frame
    return frame.rename_axis(["date" if is_date else "ticker" for is_date in dated]).reset_index(
        "ticker"
    )


def _named_key(frame: pd.DataFrame) -> Hashable | None:
    """Numbers can be names, but then the dates must repeat."""
    named = {folded(str(label)): label for label in frame.columns}
    keys = (named[word] for word in KEYS if word in named)
    return next(
        (key for key in keys if frame.index.has_duplicates or frame[key].dtypes.kind not in "fiu"),
        None,
    )


def _needs_reading(frame: pd.DataFrame) -> bool:
    """Only the headings are looked at, so that a plain frame pays next to nothing."""
    if frame.columns.nlevels > 2 or frame.columns.has_duplicates:
        return False
    if frame.columns.nlevels == 1:
        headings = [str(label) for label in frame.columns]
        is_long = frame.index.has_duplicates and any(kind.kind == "O" for kind in frame.dtypes)
        has_others = any(folded(text) in ROW_NUMBERS for text in headings) or is_size(
            " x ".join(headings)
        )
        if is_long or _named_key(frame) is not None or (has_others and len(headings) > 1):
            return True
    block = _block("", frame[:0], [], {})
    instruments = instruments_by_known_fields(block, block.names(block.header), None, CLOSES)
    if instruments is None or frame.columns.nlevels == 2:
        return instruments is not None
    return frame.shape[1] > 1 and are_plainly_fields(
        list(next(iter(instruments.values())).values())
    )


def _block(
    name: str, frame: pd.DataFrame, columns: list[TypedColumn], labels: dict[str, Hashable]
) -> Block:
    """Adds to ``labels`` what each heading's text stands for."""
    levels = [frame.columns.get_level_values(at).tolist() for at in range(frame.columns.nlevels)]
    labels |= {text_of(str(label)): label for level in levels for label in level}
    headings = [["", *map(str, level)] for level in levels]
    grid = grid_of_columns(Report(name, "a data frame"), headings, columns, len(frame), bulk=True)
    above, rows = list(range(len(levels))), np.arange(len(levels), len(grid.cells))
    return Block(grid, 0, list(range(1, len(headings[0]))), rows, above, above[-1], False, None)


def _typed(heading: Hashable, column: pd.Series, labels: dict[str, Hashable]) -> TypedColumn:
    """Adds to ``labels`` what the text of each asset's name stands for."""
    is_key = folded(str(heading)) in KEYS
    if column.dtype.kind in "fiu" and not is_key:
        return column.to_numpy(np.float64, na_value=np.nan)
    codes, distinct = pd.factorize(column)
    cells = [str(value) if is_key else as_cell(value) for value in distinct]
    labels |= dict(zip(map(text_of, cells), distinct, strict=True))
    return Labels(codes, np.array([*cells, ""], dtype=object))
