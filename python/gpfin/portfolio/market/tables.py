"""The user's other tables, by when each value was known, and their place on the rows of prices."""

import keyword
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.dated_table import DatedTable, errors_naming
from gpfin._base.dates import Days
from gpfin._base.frames import dated_frame
from gpfin.errors import InputError, InputTypeError

_ENDS_EARLY = CaveatKind(
    "data ends early",
    "{name} in data has no value after {dates[0]}, and the prices go on to {dates[1]}; its last "
    "row stands for all the later dates",
)
_NO_VALUE = CaveatKind(
    "data without a value", "{name} in data has no value up to {dates[0]}, when the prices end"
)
_LACKS_ASSETS = CaveatKind(
    "data lacks assets", "{name} in data has no column for {assets}, whose cells are left blank"
)


@dataclass(frozen=True, eq=False)
class AlignedTable:
    """What a function is shown of the prices or of a table: a row for each row of the prices."""

    #: Each column's values lie together in memory, as pandas likes them.
    values: NDArray[Any]
    columns: pd.Index
    #: Whether the columns are the assets, in their order.
    by_asset: bool
    is_series: bool = False

    def labelled(self, values: NDArray[Any], dates: pd.Index, columns: pd.Index) -> Any:
        """Return some of its values, not copied, under labels that a function may change."""
        if self.is_series:
            return pd.Series(values[:, 0], dates.copy(deep=True), name=columns[0], copy=False)
        return pd.DataFrame(values, dates.copy(deep=True), columns.copy(deep=True), copy=False)


@dataclass(frozen=True, eq=False)
class DataTable:
    """One entry of ``data``, checked."""

    name: str
    table: DatedTable
    is_series: bool
    is_boolean: bool

    @classmethod
    def of(cls, name: str, values: Any) -> "DataTable":
        frame = dated_frame(role := f"{name} in data", values)
        with errors_naming(role):
            table = DatedTable.of(role, frame)
        if is_series := isinstance(values, pd.Series):
            labels = pd.Index([values.name], dtype=object, tupleize_cols=False)
            table = DatedTable(table.values, table.index, table.days, labels, table.simulated)
        return cls(name, table, is_series, all(dtype == np.bool_ for dtype in frame.dtypes))

    def as_given(self) -> pd.DataFrame | pd.Series:
        """Return a copy, by local date."""
        frame = self.table.frame().astype(bool if self.is_boolean else float)
        return frame.iloc[:, 0] if self.is_series else frame

    def is_by_asset(self, assets: pd.Index) -> bool:
        """A table of indicators can have a column or two that share an asset's name."""
        shared = int(self.table.columns.isin(assets).sum())
        return not self.is_series and 2 * shared > min(len(self.table.columns), len(assets))

    def aligned(self, days: Days, assets: pd.Index) -> AlignedTable:
        """Give each day the latest row on or before it."""
        latest = pd.DataFrame(self.table.latest(days), columns=self.table.columns, copy=False)
        if by_asset := self.is_by_asset(assets):
            latest = latest.reindex(columns=assets)
        values = np.asfortranarray(latest == 1 if self.is_boolean else latest)
        columns = assets if by_asset else self.table.columns
        return AlignedTable(values, columns, by_asset, self.is_series)

    def caveats(self, days: Days, assets: pd.Index) -> list[Caveat]:
        table, caveats = self.table, []
        if np.isnan(table.values[table.days <= days[-1]]).all():
            caveats.append(_NO_VALUE(dates=days[-1:], name=self.name))
        elif (last := table.early_end(days[-1])) is not None:
            caveats.append(_ENDS_EARLY(dates=[last, days[-1]], name=self.name))
        if self.is_by_asset(assets) and len(missing := assets[~assets.isin(table.columns)]):
            caveats.append(_LACKS_ASSETS(assets=missing, name=self.name))
        return caveats


def checked_data(data: Any) -> dict[str, DataTable]:
    if data is None:
        return {}
    if not isinstance(data, Mapping):
        raise InputTypeError(
            'data must be a dict of tables by name, such as {"carry": table}, '
            f"not {reprlib.repr(data)}"
        )
    for name in data:
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"data has {name!r}, which cannot be the name of an argument")
        if name == "held":
            raise InputError("data cannot have the name held, which is taken")
    return {name: DataTable.of(name, table) for name, table in data.items()}
