"""The --orders of gpfin backtest."""

import argparse
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin._base.checks import number
from gpfin._base.dates import day_bound
from gpfin._base.text import aligned, counted
from gpfin.cli.asset_files import file_and_heading
from gpfin.cli.costs import capital_from, number_or_file
from gpfin.cli.optimized import OPTIMIZED_FLAGS
from gpfin.cli.shared import advising, read_beside, refuse_flags
from gpfin.data.options import Options, option_advice
from gpfin.data.readers import by_asset as files
from gpfin.data.readers.holdings import holdings_in
from gpfin.data.report import Read
from gpfin.errors import InputError
from gpfin.portfolio.backtest.summary import orders_line, orders_table
from gpfin.portfolio.costs.model import checked_amounts

_MOST_SHOWN = 20
_FLAGS = ("positions", "positions_field", "unit_values", "unit_column", "lots", "lot_column")


def order_options(
    arguments: argparse.Namespace, prices: pd.DataFrame, readings: dict[str, str]
) -> dict[str, Any] | None:
    """Return the arguments of ``orders``, if any are wanted. Adds to ``readings``."""
    if arguments.orders is None:
        refuse_flags(arguments, _FLAGS, "without --orders")
        return None
    if arguments.capital is None:
        raise InputError("--orders needs --capital, the equity that they are sized for")
    _refuse_to_replace_an_input(arguments)
    if arguments.end is not None:
        prices = prices.loc[: pd.Timestamp(day_bound("end", arguments.end, None, last=True))]
    assets, live = list(prices.columns), list(prices.columns[prices.tail(1).notna().any()])
    options: dict[str, Any] = {"capital": _capital_now(arguments, prices, readings)}
    if (path := arguments.positions) is None:
        refuse_flags(arguments, ["positions_field"], "without --positions")
        readings["positions"] = "none, so the orders are from cash"
    else:
        positions = _positions(arguments, path, assets)
        options["positions"] = positions.warn_and_unwrap().to_dict()
        readings["positions"] = f"{path}: {positions.in_short()}"
    for kind in (files.UNIT_VALUES, files.LOTS):
        if (given := number_or_file(arguments, kind, assets, live, readings)) is not None:
            if isinstance(given, float):
                number(kind.option, given, above=0)
            options[kind.option] = checked_amounts(kind.option, given)
    return options


def orders_text(orders: pd.DataFrame, run: str, path: os.PathLike[str]) -> str:
    header, *rows = orders_table(orders)
    lines = [orders_line(orders), f"They are the {run} run's, and are in {path}."]
    lines += [aligned([header, *rows[:_MOST_SHOWN]])] if rows else []
    if len(rows) > _MOST_SHOWN:
        lines.append(f"and {counted(len(rows) - _MOST_SHOWN, 'smaller one')}")
    return "\n".join(lines)


def _positions(arguments: argparse.Namespace, path: Path, assets: list[str]) -> Read[pd.Series]:
    def read(path: Path, options: Options) -> Read[pd.Series]:
        return holdings_in(path, replace(options, field=arguments.positions_field), True, {*assets})

    def advice(text: str) -> str:
        return text.replace(option_advice("field", "NAME"), "name it with --positions-field")

    return read_beside(arguments, advising(advice, read), path)


def _capital_now(
    arguments: argparse.Namespace, prices: pd.DataFrame, readings: dict[str, str]
) -> float:
    capital = capital_from(arguments, readings)
    if isinstance(capital, pd.Series):
        known = capital.dropna().loc[: prices.index.max()]
        if known.empty:
            raise InputError(f"--capital {arguments.capital} has no value up to the last prices")
        capital = float(known.iloc[-1])
    return number("capital", capital, above=0)


def _refuse_to_replace_an_input(arguments: argparse.Namespace) -> None:
    beside = ("positions", "holdings", "weights", "universe", "unit_values", "lots", "cost_bps")
    inputs = [*arguments.files, *(arguments.volume or ()), *(getattr(arguments, n) for n in beside)]
    optimized = ("expected_returns", "trade_penalty", *OPTIMIZED_FLAGS)
    words = [*(getattr(arguments, name) for name in optimized), *(arguments.neutral or ())]
    words += [file for _, file, *_ in arguments.exposure or ()]
    inputs += [file_and_heading(word)[0] for word in words if isinstance(word, str)]
    for path in inputs if os.path.exists(arguments.orders) else ():
        if (
            isinstance(path, str | os.PathLike)
            and os.path.exists(path)
            and os.path.samefile(path, arguments.orders)
        ):
            raise InputError(f"--orders would replace {path}, which is an input; give another name")
