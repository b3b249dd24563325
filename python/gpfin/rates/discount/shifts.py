"""Moves of zero rates that run straight between key maturities, and flat beyond the ends."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, number
from gpfin._base.maturities import maturity_array, maturity_label
from gpfin._base.saveable import Saveable
from gpfin.errors import InputError
from gpfin.rates.discount.quoting import BASIS_POINT

_MOST_KEYS, _MOST_BP = 200, 5000


@dataclass(frozen=True)
class KeyMaturities:
    """Key maturities, as they were given and in years."""

    labels: pd.Index
    years: Array

    @classmethod
    def of(cls, name: str, keys: Any, today: pd.Timestamp | None) -> "KeyMaturities":
        labels = list(keys) if pd.api.types.is_list_like(keys) else [keys]
        if not 0 < len(labels) <= _MOST_KEYS:
            raise InputError(f"{name} needs from 1 to {_MOST_KEYS} maturities, not {len(labels):,}")
        years = maturity_array(pd.Index(labels, dtype=object, tupleize_cols=False), today)
        if (repeated := pd.Index(years).duplicated()).any():
            raise InputError(f"{name} has the maturity {labels[repeated.argmax()]} twice")
        return cls(pd.Index(labels, name="key"), years)

    def shares(self, years: Array) -> Array:
        """Return, by maturity and key, how much of a key's move each maturity takes."""
        order = np.argsort(self.years)
        moves = np.eye(len(order))[:, order]
        return np.column_stack([np.interp(years, self.years[order], move) for move in moves])


@dataclass(frozen=True)
class Shift(Saveable):
    """Basis points at rising maturities in years."""

    years: Array
    basis_points: Array

    @classmethod
    def of(cls, name: str, shift: Any, today: pd.Timestamp | None) -> "Shift":
        moves = list(shift.items()) if isinstance(shift, Mapping | pd.Series) else [(0, shift)]
        years = KeyMaturities.of(name, [key for key, _ in moves], today).years
        sizes = [number(name, size, at_least=-_MOST_BP, at_most=_MOST_BP) for _, size in moves]
        order = np.argsort(years)
        return cls(years[order], np.array(sizes)[order])

    def __call__(self, years: Array) -> Array:
        """Return the move at each maturity, as a fraction."""
        return BASIS_POINT * np.interp(years, self.years, self.basis_points)

    def __str__(self) -> str:
        if len(self.years) == 1:
            return f"{self.basis_points[0]:+g} bp"
        return ", ".join(
            f"{size:{'+' if size else ''}g} bp at {maturity_label(at)}"
            for at, size in zip(self.years, self.basis_points, strict=True)
        )
