"""The strategy of gpfin backtest: the trend, an optimised signal, a user's function, or weights."""

import argparse
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gpfin.cli.limits import weight_limits
from gpfin.cli.optimized import OPTIMIZED_FLAGS, optimized_from
from gpfin.cli.shared import flags_named, options_for, read_beside, refuse_flags
from gpfin.cli.user_code import load_name
from gpfin.cli.values import params_of
from gpfin.data.readers.targets import read_weights
from gpfin.errors import InputError
from gpfin.portfolio.strategies.function import Strategy
from gpfin.portfolio.strategies.interface import BaseStrategy
from gpfin.portfolio.strategies.trend import TrendStrategy

_OF_A_FUNCTION = ("whole_history", "check_look_ahead")


def strategy_from(
    arguments: argparse.Namespace, assets: Sequence[str], readings: dict[str, str]
) -> BaseStrategy | pd.DataFrame:
    """Adds to ``readings`` how the files of an optimised strategy were read."""
    if arguments.expected_returns is not None:
        refuse_flags(arguments, ["strategy", "weights"], "with --expected-returns")
        return optimized_from(arguments, assets, readings)
    refuse_flags(arguments, OPTIMIZED_FLAGS, "without --expected-returns")
    if arguments.strategy is None and arguments.param:
        raise InputError(
            "--param sets a parameter of the function of --strategy or --expected-returns, so give "
            "one of those too"
        )
    if arguments.strategy is None:
        refuse_flags(arguments, _OF_A_FUNCTION, "without --strategy or --expected-returns")
    if arguments.strategy is None and arguments.weights is None:
        return _trend(arguments, assets)
    if arguments.strategy is not None and arguments.weights is not None:
        raise InputError("give --strategy or --weights, but not both")
    trend_options = options_for(TrendStrategy, arguments)
    trend_options |= {name: True for name in ("asset_bounds", "group") if getattr(arguments, name)}
    options = {
        name: value for name in _OF_A_FUNCTION if (value := getattr(arguments, name)) is not None
    }
    if arguments.strategy is not None and "min_history_months" in trend_options:
        options["min_history_months"] = trend_options.pop("min_history_months")
    if trend_options:
        raise InputError(
            f"{flags_named(trend_options)} can only set the built-in trend strategy, or that of "
            "--expected-returns"
        )
    if arguments.weights is not None:
        return read_beside(arguments, read_weights, arguments.weights, assets)
    return _from_file(arguments.strategy, params_of(arguments.param or ()), options)


def _from_file(place: str, params: dict[str, Any], options: dict[str, Any]) -> BaseStrategy:
    loaded = load_name("--strategy", place)
    if isinstance(loaded, BaseStrategy):
        kind, fields = type(loaded).__name__, vars(loaded)
        if refused := options.keys() - fields.keys():
            raise InputError(f"{place} is a {kind}, which takes no {flags_named(sorted(refused))}")
        if "params" in fields:
            params = {"params": dict(fields["params"] or {}) | params}
        for name in sorted(params.keys() - fields.keys()):
            raise InputError(f"--param has {name}, which a {kind} does not take")
        return loaded._with(**params | options)
    if not callable(loaded):
        raise InputError(
            f"--strategy {place} is a {type(loaded).__name__}, and not a function or a Strategy"
        )
    return Strategy(loaded, params=params, **options)


def _trend(arguments: argparse.Namespace, assets: Sequence[str]) -> TrendStrategy:
    if isinstance(penalty := arguments.trade_penalty, str):
        raise InputError(f"--trade-penalty takes a number for the trend strategy, not {penalty!r}")
    return TrendStrategy(**options_for(TrendStrategy, arguments) | weight_limits(arguments, assets))
