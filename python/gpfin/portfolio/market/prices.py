"""A user's prices: checked, and with their gaps accounted for."""

from typing import Any, NamedTuple

import numpy as np

from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array, Mask, Rows
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import DateLike, Days
from gpfin.data.readers.frames import closes_of
from gpfin.errors import InputError

# An asset whose price has been missing for longer than this leaves. It is past any market
# holiday, and past one missing row of monthly data.
LONGEST_GAP_DAYS = 60
_ASSETS_AT_A_TIME = 32


def price_table(
    prices: Any, end: DateLike, name: str = "prices"
) -> tuple[DatedTable, tuple[Caveat, ...]]:
    """Return the prices up to ``end``, and any doubts in reading them.

    They must be positive where they are not missing.
    """
    read = closes_of(name, prices)
    table = DatedTable.of(name, read.value, end)
    unusable = np.argwhere(table.values <= 0)
    if len(unusable):
        row, asset = unusable[0]
        column = table.values[:, asset]
        signs = np.sign(column[np.abs(column) > 0])
        if np.count_nonzero(np.diff(signs)) > 0.25 * max(len(signs), 8):
            raise InputError(
                f"{table.columns[asset]} looks like returns, and prices are needed; "
                "(1 + returns).cumprod() makes them (on the command line, --returns takes returns)"
            )
        raise InputError(
            f"{table.columns[asset]} on {table.days[row]} is {table.values[row, asset]:g}: prices "
            "must be above zero. Leave a missing price empty; for futures, ratio-adjusted prices "
            "are needed, not difference-adjusted ones"
        )
    return table, tuple(read.caveats())


class CarriedPrices(NamedTuple):
    """By row and asset. A long gap ends a history, and the next price begins a new one."""

    #: With gaps filled forward. Before an asset's first price it is 1, which is never used.
    values: Array
    #: The row on which the cell's history began. With no history, that is after its own row.
    history_starts: Rows
    absent: Mask


def carry_prices(values: Array, days: Days) -> CarriedPrices:
    carried = CarriedPrices(values, np.zeros(values.shape, np.intp), np.zeros(values.shape, bool))
    if len(ragged := np.flatnonzero(np.isnan(values).any(axis=0))) == 0:
        return carried
    carried, serial = carried._replace(values=values.copy()), days.astype(np.int32)
    row = np.arange(len(values), dtype=np.int32)[:, None]
    # A few assets at a time stay in the cache, however many there are.
    for assets in np.split(ragged, range(_ASSETS_AT_A_TIME, len(ragged), _ASSETS_AT_A_TIME)):
        some = values[:, assets]
        last_seen = np.maximum.accumulate(np.where(np.isnan(some), -1, row))
        carried.values[:, assets] = np.where(
            last_seen < 0, 1.0, np.take_along_axis(some, last_seen, axis=0)
        )
        absent = (last_seen < 0) | (serial[:, None] - serial[last_seen] > LONGEST_GAP_DAYS)
        carried.absent[:, assets] = absent
        carried.history_starts[:, assets] = np.maximum.accumulate(np.where(absent, row + 1, 0))
    return carried


def patience_days(usual: float) -> float:
    """Return the days after which a price is stale, for an asset with this usual gap."""
    return max(10, 3 * usual)
