"""A user's prices: checked, and with their gaps accounted for."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.dated import DatedTable
from gpfin._base.dates import DateLike, Days
from gpfin._base.frames import dated_frame
from gpfin.data.closes import closes_of
from gpfin.errors import InputError
from gpfin.portfolio.strategies.interface import Mask, Rows

# An asset whose price has been missing for longer than this leaves. It is past any market
# holiday, and past one missing row of monthly data.
_LONGEST_GAP_DAYS = 60


def price_table(prices: Any, end: DateLike, name: str = "prices") -> DatedTable:
    """Return the prices up to ``end``, which must be positive where they are not missing."""
    frame = dated_frame(name, prices)
    table = DatedTable.of(
        name, frame if isinstance(prices, pd.Series) else closes_of(name, frame), end
    )
    unusable = np.argwhere(table.values <= 0)
    if len(unusable):
        row, asset = unusable[0]
        column = table.values[:, asset]
        signs = np.sign(column[np.abs(column) > 0])
        if np.count_nonzero(np.diff(signs)) > 0.25 * max(len(signs), 8):
            raise InputError(
                f"{table.columns[asset]} looks like returns, and prices are needed; "
                "(1 + returns).cumprod() makes them"
            )
        raise InputError(
            f"{table.columns[asset]} on {table.days[row]} is {table.values[row, asset]:g}: prices "
            "must be above zero. Leave a missing price empty; for futures, ratio-adjusted prices "
            "are needed, not difference-adjusted ones"
        )
    return table


def carry_prices(values: Array, days: Days) -> tuple[Array, Rows, Mask]:
    """Return the prices with gaps filled forward, where each cell's history began, and its absence.

    A long gap ends a history, and the next price begins a new one. A cell with no history has a
    start after its own row. Before an asset's first price its cells hold 1, which is never used.
    """
    row = np.arange(len(values))[:, None]
    last_seen = np.maximum.accumulate(np.where(np.isnan(values), -1, row), axis=0)
    carried = np.where(last_seen < 0, 1.0, np.take_along_axis(values, last_seen, axis=0))
    serial = days.astype(np.int64)
    absent = (last_seen < 0) | (serial[:, None] - serial[last_seen] > _LONGEST_GAP_DAYS)
    return carried, np.maximum.accumulate(np.where(absent, row + 1, 0), axis=0), absent
