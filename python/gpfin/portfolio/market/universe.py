"""Which assets are in the universe on each date."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Mask
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import Days, local_days
from gpfin._base.text import listed
from gpfin.errors import InputError

_UNPRICED = CaveatKind(
    "member without prices",
    "in the universe, but without prices: {assets}. If they were dropped because they failed, the "
    "result flatters the strategy",
)


def checked_universe(universe: Any) -> pd.DataFrame | None:
    if universe is None:
        return None
    try:
        table = DatedTable.of("universe", universe)
    except InputError as error:
        raise type(error)(f"{error}; universe must be a table of True and False") from None
    values = np.nan_to_num(table.values)
    for row, column in np.argwhere((values != 0) & (values != 1))[:1]:
        raise InputError(
            f"universe has {values[row, column]:g} for {table.columns[column]} on "
            f"{table.days[row]}; it must be a table of True and False, or 1 and 0"
        )
    return table.frame() == 1


def members(universe: pd.DataFrame | None, days: Days, assets: pd.Index) -> Mask:
    """Return, by day and asset, whether the universe's latest row has it."""
    if universe is None:
        return np.ones((len(days), len(assets)), dtype=bool)
    if not universe.columns.isin(assets).any():
        raise InputError(
            f"universe has {listed(universe.columns, 5)}, but the assets are {listed(assets, 5)}"
        )
    rows = universe.reindex(columns=assets, fill_value=False).to_numpy(dtype=bool)
    known = np.searchsorted(local_days(universe.index), days, "right")
    return np.vstack([np.zeros(len(assets), dtype=bool), rows])[known]


def caveats_about_members(
    universe: pd.DataFrame | None, days: Days, assets: pd.Index
) -> list[Caveat]:
    """Name those that are members on any of the days, and have no prices."""
    if universe is None:
        return []
    ever = members(universe, days, universe.columns).any(axis=0)
    unpriced = universe.columns[np.flatnonzero(ever)].difference(assets, sort=False)
    return [_UNPRICED(assets=unpriced)] if len(unpriced) else []
