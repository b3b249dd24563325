"""The trading options of gpfin backtest: costs, cash, universe, benchmark and dates."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin._base.text import listed
from gpfin.cli.prices import warn_of_faults
from gpfin.cli.shared import read_beside
from gpfin.cli.values import by_asset
from gpfin.data.cash import read_cash_rate
from gpfin.data.grid import Options
from gpfin.data.prices import PRICES
from gpfin.data.reading import read_joined
from gpfin.data.targets import read_decision_dates, read_universe
from gpfin.errors import InputError
from gpfin.portfolio.market.calendar import REBALANCES


def trading_from(
    arguments: argparse.Namespace, prices: pd.DataFrame
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the options as `backtest` takes them, and how those from files were read."""
    assets, readings = list(prices.columns), {}
    options: dict[str, Any] = {"cost_bps": _costs(arguments, assets)}
    from_file = arguments.cash_rate is not None and (rate := _rate(arguments.cash_rate)) is None
    if from_file:
        settled = arguments.cash_column, arguments.cash_units
        options["cash_rate"], readings["cash rate"] = read_beside(
            arguments, read_cash_rate, Path(arguments.cash_rate), *settled
        )
    elif arguments.cash_column or arguments.cash_units:
        raise InputError("--cash-column and --cash-units are for a file given as --cash-rate")
    elif arguments.cash_rate is not None:
        options["cash_rate"], readings["cash rate"] = rate, f"{rate:.3%} a year"
    if arguments.universe is not None:
        options["universe"] = read_beside(arguments, read_universe, arguments.universe, assets)
    if arguments.benchmark is not None:
        options["benchmark"] = _benchmark(arguments, prices)
    if (when := arguments.rebalance) is not None and when not in REBALANCES:
        if os.path.isfile(when):
            options["rebalance"] = read_beside(arguments, read_decision_dates, Path(when))
        elif when[:4].isdigit():
            options["rebalance"] = [word.strip() for word in when.split(",")]
    return options, readings


def _costs(arguments: argparse.Namespace, assets: Sequence[str]) -> Any:
    common = arguments.cost_bps or 0.0
    own = by_asset("--asset-cost-bps", arguments.asset_cost_bps, assets)
    return {name: own.get(name, [common])[0] for name in assets} if own else common


def _rate(text: str) -> float | None:
    """Return the fraction that 0.03 or 3% stands for; None if the text is no number."""
    try:
        return float(text.removesuffix("%") + "e-2" if text.endswith("%") else text)
    except ValueError:
        return None


def _benchmark(arguments: argparse.Namespace, prices: pd.DataFrame) -> pd.DataFrame | pd.Series:
    if (name := arguments.benchmark) in prices.columns:
        series: pd.Series = prices[name]
        return series
    if not os.path.exists(name):
        assets = listed(prices.columns, 8)
        raise InputError(f"--benchmark {name} is neither a file nor one of the assets: {assets}")
    return read_beside(arguments, _prices, Path(name), arguments)


def _prices(path: Path, options: Options, arguments: argparse.Namespace) -> pd.DataFrame:
    prices = read_joined([path], options, PRICES)
    warn_of_faults(arguments, prices)
    return prices
