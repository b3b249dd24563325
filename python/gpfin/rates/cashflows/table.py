"""The columns of a user's table of bonds, found by their headings."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.bond_columns import role_of
from gpfin._base.checks import Array, float_array
from gpfin._base.dates import Days, date_index, local_days
from gpfin._base.frames import as_pandas
from gpfin._base.text import listed
from gpfin.errors import InputError, InputTypeError

MOST_BONDS = 20_000
_NOT_GIVEN = ("", "-", "--", "n/a", "na", "nan", "none")


class BondTable:
    """A table of bonds. ``name`` is the argument that it was given as."""

    def __init__(self, name: str, bonds: Any) -> None:
        frame = as_pandas(name, bonds)
        if isinstance(frame, dict | list):
            try:
                frame = pd.DataFrame(frame)
            except (ValueError, TypeError) as error:
                raise InputError(f"{name} is no table: {error}") from None
        if not isinstance(frame, pd.DataFrame):
            raise InputTypeError(
                f"{name} must be a DataFrame such as read_bonds gives, not {type(bonds).__name__}"
            )
        if len(frame) == 0:
            raise InputError(f"{name} is empty")
        if len(frame) > MOST_BONDS:
            raise InputError(f"{name} has {len(frame):,} rows, and the limit is {MOST_BONDS:,}")
        self.name, self.frame, self._labels = name, frame, frame.columns.tolist()
        self._roles = [role_of(label) for label in self._labels]

    def column(self, role: str) -> pd.Series | None:
        """Return the column of that name, or else the only one whose heading means the same."""
        places = [at for at, label in enumerate(self._labels) if label == role]
        places = places or [at for at, other in enumerate(self._roles) if other == role]
        if len(places) > 1 and role not in ("identifier", "name"):
            both = " and ".join(str(self._labels[at]) for at in places[:2])
            raise InputError(f"{self.name} has both {both}; keep one, or name one {role!r}")
        index = self.frame.index
        if not places and index.nlevels == 1 and role_of(index.name) == role:
            return index.to_series()
        return self.frame.iloc[:, places[0]] if places else None

    def required(self, role: str) -> pd.Series:
        if (column := self.column(role)) is None:
            raise InputError(
                f"{self.name} needs a column {role}, but has {listed(self._labels, 10)}"
            )
        return column

    def require_price(self) -> None:
        if self.column("dirty_price") is None:
            self.required("price")

    def numbers(self, role: str) -> Array:
        """Return NaN where a number is not given."""
        if (column := self.column(role)) is None:
            return np.full(len(self.frame), np.nan)
        return float_array(f"the column {role}", column)

    def days(self, role: str) -> Days:
        """Return NaT where a date is not given."""
        column, days = self.column(role), np.full(len(self.frame), "NaT", "M8[D]")
        if column is None:
            return days
        if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
            return np.asarray(column.to_numpy().astype("M8[D]"))
        known = (column.notna() & (column.astype(object) != "")).to_numpy(bool)
        try:
            if known.any():
                days[known] = _days(column[known].astype(object).tolist())
        except InputError:
            odd = next((cell for cell in column[known] if not _is_day(cell)), column[known].iloc[0])
            raise InputError(
                f"the column {column.name} must hold dates, or text as YYYY-MM-DD, not {odd!r}"
            ) from None
        return days

    def codes(self, role: str, named: Callable[[str], int | None], usual: int) -> NDArray[np.int64]:
        """Return what each cell names: ``usual`` if it is blank, and -1 if it is not understood."""
        if (column := self.column(role)) is None:
            return np.full(len(self.frame), usual)
        places, cells = pd.factorize(column.astype(str).fillna("").str.strip("<> "))
        codes = (usual if cell.lower() in _NOT_GIVEN else named(cell) for cell in cells)
        return np.array([-1 if code is None else code for code in codes])[places]

    def titles(self) -> list[str]:
        """Return each bond's coupon and maturity, and what the user calls it."""
        columns = (self.column(role) for role in ("identifier", "name"))
        names = next((column for column in columns if column is not None), None)
        called = [""] * len(self.frame) if names is None else names.astype(object).fillna("")
        maturities = self.days("maturity").astype(str).tolist()
        terms = zip(self.numbers("coupon").tolist(), maturities, called, strict=True)
        return [f"{coupon:g}% {maturity} {name}".rstrip() for coupon, maturity, name in terms]


def _days(cells: list[Any]) -> Days:
    return local_days(date_index("it", pd.Index(cells)))


def _is_day(cell: Any) -> bool:
    try:
        return len(_days([cell])) == 1
    except InputError:
        return False
