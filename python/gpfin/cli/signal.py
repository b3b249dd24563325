"""gpfin signal"""

import argparse
from typing import Any

import pandas as pd

from gpfin.cli.asset_files import AssetFiles
from gpfin.cli.json_text import to_json
from gpfin.cli.optimized import SIGNAL_TABLE
from gpfin.cli.output import write_files
from gpfin.cli.prices import load_prices
from gpfin.cli.shared import explanation, opening, options_for, provenance, shows_progress
from gpfin.cli.trading import dates_and_universe, named_files
from gpfin.data.samples import sample_features
from gpfin.errors import InputError
from gpfin.portfolio.signals.learned.learn import learn_signal


def run(arguments: argparse.Namespace) -> str:
    """Learn the signal, write any files, and return the text for standard output."""
    prices, readings = load_prices(arguments)
    if arguments.explain:
        return explanation(arguments, prices)
    assets = list(prices.columns)
    options = options_for(learn_signal, arguments)
    options["progress"] = shows_progress(arguments)
    options |= dates_and_universe(arguments, assets, ("rebalance", "refit"))
    signal = learn_signal(prices, _features(arguments, prices, readings), **options)

    def page() -> Any:
        from gpfin.report.signal import signal_page

        return signal_page(signal)

    last = pd.DataFrame({"mean": signal.mean.iloc[-1], "std": signal.std.iloc[-1]}).dropna()
    tables = {
        "scores": signal.scores.rename_axis("name"),
        "quintiles": signal.quintiles.rename_axis(index="name", columns=None),
        "latest": last.rename_axis("asset"),
    }
    by_date = {SIGNAL_TABLE: signal.mean, "std": signal.std, "ic_by_date": signal.ic_by_date}
    files = {name: table.rename_axis("date") for name, table in by_date.items()}
    prices.attrs["other readings"] = readings
    write_files(arguments, prices, tables | files | {"effects": signal.effects}, signal, page)
    if arguments.json:
        facts = {name: getattr(signal, name) for name in ("sentence", "found", "caveats")}
        dates = {"start": signal.mean.index[0], "end": signal.mean.index[-1]}
        return to_json(provenance(prices) | {"readings": readings} | facts | dates | tables)
    return f"{signal.summary()}\n\n{opening(prices, readings)}"


def _features(
    arguments: argparse.Namespace, prices: pd.DataFrame, readings: dict[str, str]
) -> dict[str, pd.DataFrame]:
    if arguments.feature:
        files = AssetFiles(arguments, list(prices.columns), readings)
        named = named_files("--feature", arguments.feature)
        return {
            name: files.by_date(f"--feature {name}", argument) for name, argument in named.items()
        }
    if not arguments.sample:
        raise InputError("give at least one --feature NAME=FILE")
    return sample_features(prices)
