"""The trading options of gpfin backtest: costs, cash, universe, benchmark, dates and data."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin._base.text import counted, listed
from gpfin.cli.cash import cash_rate_from
from gpfin.cli.costs import costs_from
from gpfin.cli.shared import read_beside
from gpfin.data.options import Options
from gpfin.data.readers.targets import read_decision_dates, read_table, read_universe
from gpfin.data.readers.time_series import PRICES, read_joined
from gpfin.errors import InputError
from gpfin.portfolio.market.calendar import REBALANCES


def trading_from(
    arguments: argparse.Namespace, prices: pd.DataFrame
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the options as `backtest` takes them, and how those from files were read."""
    assets, readings = list(prices.columns), dict[str, str]()
    options = costs_from(arguments, assets, readings)
    if (rate := cash_rate_from(arguments, readings)) is not None:
        options["cash_rate"] = rate
    options |= dates_and_universe(arguments, assets, ("rebalance", "retune"))
    if arguments.benchmark is not None:
        options["benchmark"] = _benchmark(arguments, prices)
    if arguments.data:
        options["data"] = _data(arguments, assets, readings)
    return options, readings


def dates_and_universe(
    arguments: argparse.Namespace, assets: Sequence[str], schedules: Sequence[str]
) -> dict[str, Any]:
    """Return any --universe, and those of the ``schedules`` that are a file or a list of dates."""
    options: dict[str, Any] = {}
    if arguments.universe is not None:
        options["universe"] = read_beside(arguments, read_universe, arguments.universe, assets)
    for name in schedules:
        if (when := getattr(arguments, name)) is not None and when not in REBALANCES:
            if os.path.isfile(when):
                options[name] = read_beside(arguments, read_decision_dates, Path(when))
            elif when[:4].isdigit():
                options[name] = [word.strip() for word in when.split(",")]
    return options


def named_files(
    flag: str, entries: Sequence[str], name_of: Callable[[str], str] = str
) -> dict[str, str]:
    files = {}
    for entry in entries:
        name, _, path = entry.partition("=")
        if not path:
            raise InputError(f"{flag} takes NAME=FILE, not {entry!r}")
        if (name := name_of(name.strip())) in files:
            raise InputError(f"{flag} gives {name} twice")
        files[name] = path
    return files


def _data(
    arguments: argparse.Namespace, assets: Sequence[str], readings: dict[str, str]
) -> dict[str, Any]:
    tables = {}
    files = named_files("--data", arguments.data, lambda name: name.replace("-", "_"))
    for name, path in files.items():
        table = read_beside(arguments, read_table, Path(path), assets)
        readings[f"data {name}"] = (
            f"{path}, {counted(table.shape[1], 'column')} from {table.index[0].date()} to "
            f"{table.index[-1].date()}"
        )
        is_series = table.shape[1] == 1 and table.columns[0] not in assets
        tables[name] = table.iloc[:, 0] if is_series else table
    return tables


def _benchmark(arguments: argparse.Namespace, prices: pd.DataFrame) -> pd.DataFrame | pd.Series:
    if (name := arguments.benchmark) in prices.columns:
        series: pd.Series = prices[name]
        return series
    if not os.path.exists(name):
        assets = listed(prices.columns, 8)
        raise InputError(f"--benchmark {name} is neither a file nor one of the assets: {assets}")
    return read_beside(arguments, _prices, Path(name))


def _prices(path: Path, options: Options) -> pd.DataFrame:
    return read_joined([path], options, PRICES).warn_and_unwrap()
