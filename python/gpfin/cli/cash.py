"""The --cash-rate flag: a number, or a file of yields."""

import argparse
from pathlib import Path

from gpfin.cli.shared import read_beside
from gpfin.cli.values import fraction_of
from gpfin.data.readers.cash import read_cash_rate
from gpfin.errors import InputError
from gpfin.portfolio.market.cash import CashRate


def cash_rate_from(arguments: argparse.Namespace, readings: dict[str, str]) -> CashRate:
    """Return the rate, and add to ``readings`` how it was read."""
    argument, settled = arguments.cash_rate, (arguments.cash_column, arguments.cash_units)
    rate = None if argument is None else fraction_of(argument)
    if argument is not None and rate is None:
        rates, readings["cash rate"] = read_beside(
            arguments, read_cash_rate, Path(argument), *settled
        )
        return rates
    if any(settled):
        raise InputError("--cash-column and --cash-units are for a file given as --cash-rate")
    if rate is not None:
        readings["cash rate"] = f"{rate:.3%} a year"
    return rate
