"""The flags of gpfin curve and gpfin forecast."""

import argparse
from pathlib import Path
from typing import Any

from gpfin.cli.flags.common import SCHEDULER_HELP, flag_group, new_command

_YIELDS = "yields by date, as CSV, a workbook or Parquet; several files are joined"
_SAMPLE = "use simulated yields"


def add_curve(commands: Any) -> None:
    summary = "fit one day's curve to yields or bond prices, with its uncertainty"
    parser = new_command(commands, "curve", summary, _YIELDS, _SAMPLE)
    flag = flag_group(parser, "the curve")
    flag("--date", str, "the last day with quotes on or before this; by default the latest")
    flag("--method", ("gp", "gp-paper", "nelson-siegel", "svensson"), "how to fit (default gp)")
    parser.add_argument("--history", action="store_true", help="take the prior from earlier days")
    flag("--window", int, "days of history to use (default 250)")
    flag(
        "--maturities",
        _words,
        "where to evaluate, as 6M,4Y,15Y; by default the file's",
        metavar="LIST",
    )

    flag(
        "--quote-error",
        float,
        "a quote's standard error, in its units; by default a published curve's are exact",
    )
    flag("--decay", _numbers, "fix the decay time in years; for svensson, two", metavar="X[,X]")
    flag("--every-day", None, "fit each day up to --date, in place of one", action="store_true")

    flag = flag_group(parser, "a curve from the prices of bonds, in place of yields")
    flag(
        "--bonds",
        Path,
        "one day's sheet of maturities, coupons and prices; with --sample, give no file",
        nargs="?",
        const=True,
        metavar="FILE",
    )
    flag("--settlement", str, "the day on which trades at these prices are paid for")
    flag("--convention", ("us", "uk", "de"), "of Treasuries, gilts or German federal bonds")
    flag("--price-format", ("decimal", "32nds"), "what 99.314 is; by default the digits decide")

    flag = flag_group(parser, "zero rates, forward rates and discount factors: give all three")
    flag("--quoted", ("zero", "par"), "what the yields are; the US Treasury's are par")
    flag("--units", ("percent", "decimal"), "their units")
    flag(
        "--compounding",
        ("annual", "semiannual", "quarterly", "monthly", "continuous"),
        "their compounding",
    )


def add_forecast(commands: Any) -> None:
    summary = "forecast yields, and compare the models"
    parser = new_command(commands, "forecast", summary, _YIELDS, _SAMPLE)
    flag = flag_group(parser, "what to forecast")
    flag(
        "--series",
        _words,
        "columns, as 2Y,10Y; by default all that are not exogenous",
        metavar="LIST",
    )
    flag("--exog", _words, "columns to forecast from, as 3M", metavar="LIST")
    flag("--start", str, "first date to forecast; by default the last 250 rows are")
    flag("--end", str, "last date used; YYYY-MM means the whole month")
    flag("--horizon", int, "rows ahead (default 1)")

    flag = flag_group(parser, "the models")
    flag("--model", _words, "some of persistence,arx,gp-arx,tp-arx; by default all", metavar="LIST")
    flag("--lags", int, "latest values of each series used as inputs (default 1)")
    flag("--exog-lags", int, "the same for exogenous series (default 2)")
    flag("--window", int, "past changes that each forecast learns from (default 250)")
    flag("--volatility", ("garch", "constant"), "what the bands assume of it (default garch)")
    flag("--level", float, "the share of outcomes that the bands should hold (default 0.95)")
    flag("--refit-every", int, "forecasts between fits of the hyperparameters (default 1)")
    flag(
        "--n-jobs", int, "stretches of dates run at once; one on each core unless given", default=-1
    )
    flag("--scheduler", str, SCHEDULER_HELP, metavar="ADDRESS")


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in _words(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not one number, or two with a comma"
        ) from None
