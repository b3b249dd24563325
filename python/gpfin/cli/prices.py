"""The prices of gpfin backtest, signal and check, from files of prices or of returns."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gpfin.cli.shared import load_input, options_for, refuse_flags
from gpfin.data.options import Options
from gpfin.data.readers.returns import compounded, returns_in
from gpfin.data.readers.time_series import PRICES, read_joined
from gpfin.data.report import Report, Topic
from gpfin.data.samples import sample_prices
from gpfin.errors import InputError


def load_prices(
    arguments: argparse.Namespace, reports: list[Report] | None = None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the prices, and how any returns were read.

    Given a list, it adds the files' ``reports``, which list repeated dates in place of a refusal.
    """
    if arguments.returns is None:
        refuse_flags(arguments, ["units"], "without --returns")

        def read(*paths: Path) -> pd.DataFrame:
            reader = PRICES if reports is None else replace(PRICES, repeats="list")
            prices = read_joined(paths, Options(**options_for(Options, arguments)), reader)
            if reports is not None:
                reports.extend(prices.reports)
            return prices.warn_and_unwrap()

        return load_input(arguments, read, sample_prices), {}
    if arguments.sample:
        raise InputError("--returns cannot be used with --sample, which holds prices")
    arguments.files = [*arguments.files, *arguments.returns]
    returns, units = load_returns(arguments, sample_prices)
    readings = {"returns": units}
    return returns if arguments.explain else compounded(returns), readings


def load_returns(
    arguments: argparse.Namespace, sample: Callable[[], pd.DataFrame]
) -> tuple[pd.DataFrame, str]:
    """Return the files' returns or the sample, and whether they were taken as per cent."""
    units = ""

    def read(*paths: Path) -> pd.DataFrame:
        nonlocal units
        returns = returns_in(paths, Options(**options_for(Options, arguments)), arguments.units)
        units = returns.in_short(Topic.UNITS)
        return returns.warn_and_unwrap()

    return load_input(arguments, read, sample), units
