"""The --holdings of gpfin backtest."""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gpfin.cli.shared import advising, flags_of, read_beside, refuse_flags
from gpfin.data.options import Options
from gpfin.data.readers.holdings import holdings_in
from gpfin.data.report import Read
from gpfin.portfolio.backtest.trades import checked_holdings


def holdings_from(
    arguments: argparse.Namespace, prices: pd.DataFrame, readings: dict[str, str]
) -> pd.Series | str | None:
    """Adds to ``readings`` how a file was read."""
    if (path := arguments.holdings) is None:
        refuse_flags(arguments, ["holdings_units", "holdings_field"], "without --holdings")
        return None
    if str(path) == "drifted" and not path.exists():
        return "drifted"

    def read(path: Path, options: Options) -> Read[pd.Series]:
        options = replace(options, field=arguments.holdings_field)
        statement = holdings_in(path, options, arguments.holdings_units, {*prices.columns})
        # Names that came out wrong may be mended by --encoding.
        if arguments.encoding and options.encoding is None:
            checked_holdings(statement.value, prices.columns)
        return statement

    holdings = read_beside(arguments, advising(flags_of("holdings"), read), path)
    readings["holdings"] = holdings.in_short()
    checked_holdings(holdings.warn_and_unwrap(), prices.columns)
    return holdings.value
