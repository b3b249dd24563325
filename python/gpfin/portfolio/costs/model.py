"""The model of what a trade costs."""

import dataclasses
import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import number
from gpfin._base.dated_table import DatedTable, errors_naming, fingerprinted
from gpfin._base.per_asset import PerAsset, checked_per_asset
from gpfin._base.public import public
from gpfin.data.readers.frames import by_date_and_asset
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.costs.charges import Charge, per_trade, per_year

#: One number, one for each asset, or a table by date and asset.
PerAssetOrDated: TypeAlias = PerAsset | pd.DataFrame


@public("gpfin")
@dataclass(frozen=True, eq=False, repr=False)
class Costs:
    """What trading and holding cost. `backtest`, `blend` and `walk_forward` take it as ``costs``.

    A trade of z times equity costs ``bps / 10000 |z| + impact s |z|^1.5 sqrt(capital / V)`` of
    equity. Here s is the standard deviation of the asset's last 63 returns, and V is its mean
    volume over the last 21 rows. Both end on the row before the trade. Where V is zero or missing,
    the order waits.

    Parameters
    ----------
    bps : float, one for each asset as a dict or Series, or a DataFrame by date and asset
        The spread and commission, in basis points of the value traded.
    impact : float
        The size of market impact. At 1, trading a whole day's volume moves the price by one day's
        standard deviation. It needs ``volume`` and ``capital``.
    volume : DataFrame by date and asset, or one for each asset, optional
        What the market traded on each row, in **money** and not in shares; see `read_volume`.
        Blank cells are left out of the mean, and zeros count.
    capital : float or Series by date, optional
        The size of the fund, in the same money. It does not compound with equity, so every year is
        judged at the size that you mean to trade.
    max_participation : float, optional
        The most that one row may trade of an asset, as a fraction of V. The rest of the order goes
        on over the next rows, until a later decision replaces it. It needs ``volume`` and
        ``capital``.
    holding_bps : float, or one for each asset
        A yearly charge on the size of each position, long or short, such as the rolls of futures.

    Notes
    -----
    Each row of the prices takes a table's latest row on or before it, matched by label. The
    tables are kept as pandas copies, by local date.
    """

    bps: PerAssetOrDated = dataclasses.field(
        default=0.0, metadata=per_trade("bp of the value traded")
    )
    impact: float = 0.0
    volume: PerAssetOrDated | None = None
    capital: float | pd.Series | None = None
    max_participation: float | None = None
    holding_bps: PerAsset = dataclasses.field(default=0.0, metadata=per_year("bp a year"))

    def __post_init__(self) -> None:
        volume, limit = self.volume, self.max_participation
        if limit is not None and (limit := number("max_participation", limit, above=0)) > 1:
            raise InputError(
                f"max_participation is {limit:g}, but it is a fraction of the volume: 0.1 is 10%"
            )
        checked = {
            name: (checked_amounts if charge.on_trades else checked_by_asset)(
                name, vars(self)[name]
            )
            for name, charge in self._every_charge().items()
        }
        checked |= {
            "impact": number("impact", self.impact, at_least=0),
            "volume": None if volume is None else checked_amounts("volume", volume),
            "capital": _checked_capital(self.capital),
            "max_participation": limit,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        lacking = [name for name in ("volume", "capital") if checked[name] is None]
        if self._depends_on_size and lacking:
            raise InputError(
                f"{'impact' if self.impact else 'max_participation'} needs "
                f"{' and '.join(lacking)}: it weighs each trade, in money, against what the market "
                "trades"
            )

    @property
    def _depends_on_size(self) -> bool:
        return self.impact > 0 or self.max_participation is not None

    @property
    def _has_size(self) -> bool:
        """Whether a trade can be set beside the market's volume."""
        return self.volume is not None and self.capital is not None

    @classmethod
    def _every_charge(cls) -> dict[str, Charge]:
        fields = dataclasses.fields(cls)
        return {field.name: field.metadata["charge"] for field in fields if field.metadata}

    def _charges(self, on_trades: bool) -> dict[str, Charge]:
        """Return those of one kind that are in use, by the names of their fields."""
        return {
            name: charge
            for name, charge in self._every_charge().items()
            if charge.on_trades == on_trades and not _same(getattr(self, name), 0.0)
        }

    @property
    def _itemised(self) -> bool:
        """Whether there is more to it than the spread."""
        return self.impact > 0 or bool(self._charges(on_trades=False))

    def _given(self) -> dict[str, Any]:
        """Return the fields that are not at their defaults."""
        pairs = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {field.name: value for field, value in pairs if not _same(value, field.default)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Costs) and all(
            _same(value, vars(other)[name]) for name, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash((self.impact, self.max_participation))

    def __repr__(self) -> str:
        fields = (
            f"{name}=<{fingerprinted(value)}>" if is_dated(value) else f"{name}={value!r}"
            for name, value in self._given().items()
        )
        return f"Costs({', '.join(fields)})"


def is_dated(checked: Any) -> bool:
    return isinstance(checked, pd.Series | pd.DataFrame)


def checked_by_asset(name: str, amounts: Any) -> Any:
    """Return a float, or a tuple or dict with one for each asset. None is below zero."""
    if _has_dates(amounts):
        raise InputError(f"{name} must be a number, or one for each asset, and not by date")
    checked = checked_per_asset(name, amounts)
    if isinstance(checked, float):
        return number(name, checked, at_least=0)
    for key, value in checked.items() if isinstance(checked, dict) else enumerate(checked):
        place = "for" if isinstance(checked, dict) else "at position"
        number(f"{name} {place} {key}", value, at_least=0)
    return checked


def checked_amounts(name: str, amounts: Any) -> Any:
    """As `checked_by_asset`; or else return a Series or DataFrame by local date."""
    if isinstance(amounts, str | os.PathLike) or (
        isinstance(amounts, np.ndarray) and amounts.ndim > 1
    ):
        raise InputTypeError(
            f"{name} must be a DataFrame by date and asset, or one number for each asset, not a "
            f"{type(amounts).__name__}"
        )
    if not _has_dates(amounts):
        return checked_by_asset(name, amounts)
    frame = by_date_and_asset(name, amounts)
    with errors_naming(name):
        table = DatedTable.of(name, frame)
    for row, column in np.argwhere(table.values < 0)[:1]:
        raise InputError(
            f"{name} for {table.columns[column]} on {table.days[row]} is "
            f"{table.values[row, column]:g}, and must be at least 0"
        )
    return table.frame().iloc[:, 0] if isinstance(amounts, pd.Series) else table.frame()


def _checked_capital(capital: Any) -> float | pd.Series | None:
    if capital is None:
        return None
    if not (_has_dates(capital) or isinstance(capital, pd.Series)):
        return number("capital", capital, above=0)
    series = DatedTable.of("capital", capital).known("capital")
    day = pd.DatetimeIndex(series.index)[int(series.argmin())].date()
    number(f"capital on {day}", series.min(), above=0)
    return series


def _has_dates(amounts: Any) -> bool:
    if not isinstance(amounts, pd.Series):
        return hasattr(type(amounts), "columns") or hasattr(amounts, "collect")
    kind = amounts.index.inferred_type
    if kind == "string":
        return bool(amounts.index.str.match(r"\d{4}-\d\d-\d\d").all())
    return kind in ("datetime64", "datetime", "date", "period")


def _same(one: Any, other: Any) -> bool:
    return bool(one.equals(other) if is_dated(one) else not is_dated(other) and one == other)
