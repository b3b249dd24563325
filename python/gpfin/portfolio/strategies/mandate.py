"""The limits and penalties of a strategy that allocates, laid out on one market."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, float_array
from gpfin._base.dated_table import DatedTable
from gpfin._base.frames import as_pandas, dated_frame
from gpfin._base.text import listed
from gpfin.errors import InputError
from gpfin.portfolio.allocation.labels import as_loadings, rows_by_asset
from gpfin.portfolio.allocation.limits import Limits, for_trades
from gpfin.portfolio.market.market import Market

EQUAL = "equal"
# A benchmark's weights that add up to more than this are in per cent, or are not weights.
_LIKE_PER_CENT = 20

_OLD_TABLE = CaveatKind(
    "old table",
    "the table of {name} has no value after {dates[0]}, and the prices go on to {dates[1]}; its "
    "last row stands for all the later dates",
)


class Mandate(NamedTuple):
    """What no trial varies. Whatever is by asset is for all of the market's."""

    limits: Limits
    #: ``trade_penalty``, ``impact`` and ``max_trade``, where they are by asset.
    trading: tuple[Any, Any, Any] = (0.0, 0.0, math.inf)
    #: The groups whose loadings change: each one's number, and a row for each decision.
    dated_groups: tuple[tuple[int, Array], ...] = ()
    #: By decision and asset.
    benchmark: Array | None = None


def copied_table(name: str, values: Any) -> Any:
    """Return a copy of values by asset, or of a table of them by date, which is by local date."""
    frame = as_pandas(name, values)
    if isinstance(frame, pd.DataFrame) and has_dates(frame := dated_frame(name, frame)):
        return DatedTable.of(name, frame).frame()
    values = as_loadings(name, values)
    if isinstance(values, pd.Series | pd.DataFrame):
        return type(values)(float_array(name, values).copy(), *values.axes)
    return float_array(name, values).copy()


def has_dates(table: pd.DataFrame | pd.Series) -> bool:
    """Whether its rows are dates, and not assets. Dates may be text."""
    if table.index.inferred_type in ("date", "datetime", "datetime64", "period"):
        return True
    return len(table) > 0 and re.match(r"\d{4}-\d\d", str(table.index[0])) is not None


def is_by_date(table: Any) -> bool:
    return isinstance(table, pd.DataFrame) and isinstance(table.index, pd.DatetimeIndex)


def old_tables(tables: Mapping[str, pd.DataFrame], market: Market) -> list[Caveat]:
    today = market.prices.days[-1]
    ends = {name: DatedTable.of(name, table).early_end(today) for name, table in tables.items()}
    return [
        _OLD_TABLE(name=name, dates=[end, today]) for name, end in ends.items() if end is not None
    ]


def mandate_of(options: Mapping[str, Any], market: Market) -> Mandate:
    """``options`` are the checked fields of an `OptimizedStrategy`."""
    assets, size = market.assets, len(market.assets)
    fixed, dated = {}, {}
    for name, (loadings, *ends) in (options["exposures"] or {}).items():
        role = f"the exposure {name}"
        if is_by_date(loadings):
            dated[name], loadings = _dated_loadings(role, loadings, market), np.zeros(size)
        elif not isinstance(loadings, np.ndarray):  # An asset that is never held needs no loading.
            idle = assets[np.flatnonzero(~market.tradable.any(axis=0))]
            loadings = loadings.drop(idle, errors="ignore")
            loadings = loadings.reindex(loadings.index.append(idle), fill_value=0.0)
        fixed[name] = loadings, *ends
    limits = Limits.of(options["bounds"], options["budget"], options["groups"], fixed, assets, size)
    names = "trade_penalty", "impact", "max_trade"
    trading: Any = [
        for_trades(name, options[name], assets, size) if is_by_asset(options[name]) else none
        for name, none in zip(names, Mandate._field_defaults["trading"], strict=True)
    ]
    groups = ((limits.labels.index(("exposure", name)), rows) for name, rows in dated.items())
    benchmark = _benchmark(options["benchmark_weights"], market)
    return Mandate(limits, tuple(trading), tuple(groups), benchmark)


def is_by_asset(option: Any) -> bool:
    return isinstance(option, tuple | dict)


def _at_decisions(name: str, table: pd.DataFrame, market: Market) -> Array:
    if not table.columns.isin(market.assets).any():
        market.places_of(name, table.columns)  # It says which assets there are.
    return DatedTable.of(name, table.reindex(columns=market.assets)).latest(market.days)


def _dated_loadings(name: str, table: pd.DataFrame, market: Market) -> Array:
    """A blank takes the asset's last loading, and failing that the mean of the others'."""
    loadings = _at_decisions(name, table.ffill(), market)
    known = market.tradable & ~np.isnan(loadings)
    if (lacking := market.tradable.any(axis=0) & ~market.assets.isin(table.columns)).any():
        raise InputError(f"{name} has no column for {listed(market.assets[lacking], 10)}")
    means = np.where(known, loadings, 0.0).sum(axis=1) / known.sum(axis=1).clip(min=1)
    return np.where(np.isnan(loadings), means[:, None], loadings)


def _benchmark(benchmark: Any, market: Market) -> Array | None:
    name = "benchmark_weights"
    if benchmark is None:
        return None
    if isinstance(benchmark, str):
        return market.equal_weights()
    if isinstance(benchmark, pd.DataFrame) and not is_by_date(benchmark):
        if benchmark.shape[1] != 1:
            raise InputError(f"{name} must be a weight for each asset, or a table of them by date")
        benchmark = benchmark.iloc[:, 0]
    if not isinstance(benchmark, np.ndarray):
        sizes = benchmark.abs().sum() if is_by_date(benchmark) else benchmark.abs()
        for asset in sizes.index[(sizes > 0) & ~sizes.index.isin(market.assets)][:1]:
            raise InputError(
                f"{name} has {asset}, which has no prices, so its part in the tracking error "
                "cannot be known"
            )
    if is_by_date(benchmark):
        weights = np.nan_to_num(_at_decisions(name, benchmark, market))
    else:
        row = rows_by_asset(name, benchmark, market.assets, len(market.assets), missing=0.0)
        if row.ndim != 1 or np.isinf(row).any():
            raise InputError(f"{name} must be a weight for each asset, or a table of them by date")
        weights = np.tile(np.nan_to_num(row), (len(market.rows), 1))
    if (gross := np.abs(weights).sum(axis=1)).max() >= _LIKE_PER_CENT:
        raise InputError(
            f"{name} add up to {gross.max():.4g} on {market.days[gross.argmax()]}, but weights are "
            "fractions of equity; divide each row by its sum"
        )
    return weights
