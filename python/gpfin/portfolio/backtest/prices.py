"""A user's prices, checked."""

from typing import Any

import numpy as np

from gpfin._base.dated import DatedTable
from gpfin._base.dates import DateLike
from gpfin.errors import InputError


def price_table(prices: Any, end: DateLike) -> DatedTable:
    """Return the prices up to ``end``, which must be positive where they are not missing."""
    table = DatedTable.of("prices", prices, end)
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
