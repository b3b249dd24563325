"""From what a user passes as ``strategy`` to the interface."""

import reprlib
from typing import Any, TypeAlias

import pandas as pd

from gpfin._base.dated_table import DatedTable
from gpfin.errors import InputTypeError
from gpfin.portfolio.strategies.function import Strategy
from gpfin.portfolio.strategies.interface import BaseStrategy
from gpfin.portfolio.strategies.optimized import OptimizedStrategy
from gpfin.portfolio.strategies.table import WeightTable
from gpfin.portfolio.strategies.trend import TrendStrategy

#: The exported strategies, for the annotations of public functions.
AnyStrategy: TypeAlias = Strategy | OptimizedStrategy | TrendStrategy


def checked_strategy(strategy: Any) -> BaseStrategy:
    if strategy is None:
        return TrendStrategy()
    if isinstance(strategy, BaseStrategy):
        return strategy
    if callable(strategy) or not (hasattr(strategy, "columns") or hasattr(strategy, "collect")):
        if isinstance(strategy, pd.Series) and isinstance(strategy.index, pd.DatetimeIndex):
            return checked_strategy(strategy.to_frame())
        raise InputTypeError(
            "strategy must be a TrendStrategy(...), a Strategy(function), an "
            "OptimizedStrategy(...), or a DataFrame of weights by date, "
            f"not {reprlib.repr(strategy)}"
        )
    return WeightTable(DatedTable.of("the table of weights", strategy))
