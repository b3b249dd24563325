"""The strategy of gpfin backtest --expected-returns."""

import argparse
import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gpfin.cli.asset_files import AssetFiles, file_and_heading
from gpfin.cli.limits import exposures_from, weight_limits
from gpfin.cli.shared import flags_named, options_for, refuse_flags
from gpfin.cli.user_code import load_name
from gpfin.cli.values import params_of
from gpfin.errors import InputError
from gpfin.portfolio.risk.model import RiskModel
from gpfin.portfolio.strategies.mandate import EQUAL
from gpfin.portfolio.strategies.optimized import OptimizedStrategy

#: The flags that no other strategy takes.
OPTIMIZED_FLAGS = (
    "factors", "holding_months", "impact_penalty", "exposure", "neutral", "max_turnover",
    "max_trade", "benchmark_weights", "max_tracking_error", "no_calibrate_risk",
)  # fmt: skip
#: The table of expected returns in the --out of gpfin signal.
SIGNAL_TABLE = "mean"
_OF_THE_TREND = ("trend_months", "penalty_from", "covariance", "shrinkage")
#: The options that may be by asset, with their flags. --impact is that of the costs.
_BY_ASSET = {"trade_penalty": "trade_penalty", "impact": "impact_penalty", "max_trade": "max_trade"}


def signal_code(arguments: argparse.Namespace) -> str | None:
    """Return --expected-returns if it names a function."""
    if (argument := arguments.expected_returns) is None:
        return None
    return argument if file_and_heading(argument)[0].endswith(".py") or ".py:" in argument else None


def optimized_from(
    arguments: argparse.Namespace, assets: Sequence[str], readings: dict[str, str]
) -> OptimizedStrategy:
    """Adds to ``readings`` how its files were read."""
    refuse_flags(arguments, _OF_THE_TREND, "with --expected-returns, which replaces the trend")
    if arguments.benchmark_weights is None:
        refuse_flags(arguments, ["max_tracking_error"], "without --benchmark-weights")
    if arguments.no_calibrate_risk:
        refuse_flags(arguments, ["calibrate_risk"], "with --no-calibrate-risk")
    if arguments.space is None:
        refuse_flags(arguments, ["blend"], "without --space, as a signal has no default ranges")
    files = AssetFiles(arguments, assets, readings)
    options = options_for(OptimizedStrategy, arguments) | weight_limits(arguments, assets)
    options |= {
        "expected_returns": _signal(arguments, files),
        "params": params_of(arguments.param or ()),
        "risk": _risk_model(arguments, files),
        "exposures": exposures_from(arguments, files),
    }
    options.pop("impact", None)
    for option, flag in _BY_ASSET.items():
        if isinstance(argument := getattr(arguments, flag), str):
            _require_file(flag, argument, "a number")
            options[option] = files.amounts(flags_named([flag]), argument)
        elif argument is not None:
            options[option] = argument
    if (argument := arguments.benchmark_weights) not in (None, EQUAL):
        _require_file("benchmark_weights", argument, EQUAL)
        options["benchmark_weights"] = files.weights("--benchmark-weights", argument)
    return OptimizedStrategy(**options)


def _signal(arguments: argparse.Namespace, files: AssetFiles) -> Any:
    if arguments.check_look_ahead is not None and not arguments.whole_history:
        flag = f"--{'' if arguments.check_look_ahead else 'no-'}check-look-ahead"
        raise InputError(f"{flag} cannot be used without --whole-history")
    if (place := signal_code(arguments)) is None:
        _require_file("expected_returns", arguments.expected_returns, "FILE.py:NAME")
        refuse_flags(
            arguments, ["param", "data", "whole_history"], "with a table of expected returns"
        )
        if os.path.isdir(argument := arguments.expected_returns):
            argument = os.path.join(argument, f"{SIGNAL_TABLE}.csv")
        return files.by_date("--expected-returns", argument)
    if not callable(function := load_name("--expected-returns", place)):
        raise InputError(
            f"--expected-returns {place} must be a function, and not of the type "
            f"{type(function).__name__}; a whole strategy goes to --strategy"
        )
    return function


def _risk_model(arguments: argparse.Namespace, files: AssetFiles) -> RiskModel:
    if isinstance(factors := arguments.factors, str):
        _require_file("factors", factors, "a whole number")
        factors = files.loadings("--factors", factors)
        if isinstance(factors.index, pd.DatetimeIndex):
            raise InputError(f"--factors {arguments.factors} must be by asset, and not by date")
    months = RiskModel.months if arguments.risk_months is None else arguments.risk_months
    return RiskModel(months, factors, calibrate=not arguments.no_calibrate_risk)


def _require_file(option: str, argument: str, otherwise: str) -> None:
    if not os.path.exists(file_and_heading(argument)[0]):
        raise InputError(f"{flags_named([option])} {argument} is neither {otherwise} nor a file")
