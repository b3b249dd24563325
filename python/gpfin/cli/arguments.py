"""The flags of every command. Nothing heavy is imported here.

A flag named after an option of the Python function is passed to it only if given, so the defaults
live in one place. A test keeps the help's defaults equal to them.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

ACQUISITIONS = ("ei", "pi", "ucb", "thompson", "mes", "kg", "es", "pes")
SURROGATE_KERNELS = ("matern52", "matern32", "matern12", "squared-exponential")
_SCHEDULER = "run on the Dask cluster whose scheduler is here, as tcp://HOST:8786"


def add_commands(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, holds: str, sample: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        own.add_argument("files", nargs="*", type=Path, metavar="FILE", help=holds)
        own.add_argument("--sample", action="store_true", help=sample)
        _add_reading(own, of_yields=name != "backtest")
        output = own.add_argument_group("output")
        output.add_argument("--json", action="store_true", help="print JSON in place of the table")
        output.add_argument(
            "--out", type=Path, metavar="DIR", help="write CSV files to this folder"
        )
        output.add_argument(
            "--plot", type=Path, metavar="FILE", help="save a picture: .png, .svg or .pdf"
        )
        output.add_argument(
            "--report", type=Path, metavar="FILE.html", help="write a report that opens offline"
        )
        bar = output.add_mutually_exclusive_group()
        bar.add_argument("--quiet", action="store_true", help="show no progress")
        if name != "curve":
            bar.add_argument(
                "--progress", action="store_true", help="show progress even off a terminal"
            )
        return own

    _add_backtest(
        command(
            "backtest",
            "backtest a strategy, and tell whether retuning it at every decision helped",
            "prices by date, as CSV, a workbook or Parquet; several files are joined",
            "use the stock prices of the samples extra, or without it simulated prices",
        )
    )
    yields = (
        "yields by date, as CSV, a workbook or Parquet; several files are joined",
        "use simulated yields",
    )
    curve = "fit one day's curve to yields or bond prices, with its uncertainty"
    _add_curve(command("curve", curve, *yields))
    _add_forecast(command("forecast", "forecast yields, and compare the models", *yields))


def _group(parser: argparse.ArgumentParser, title: str) -> Callable[..., None]:
    group = parser.add_argument_group(title)

    def flag(name: str, kind: Any, meaning: str, **more: Any) -> None:
        if isinstance(kind, tuple):
            more["choices"] = kind
        elif kind is not None:
            more = {"type": kind, "metavar": {int: "N", float: "X", str: "DATE"}.get(kind)} | more
        group.add_argument(name, help=meaning, **more)

    return flag


def _add_reading(parser: argparse.ArgumentParser, of_yields: bool) -> None:
    group = parser.add_argument_group("reading the files; each is found from the file unless given")
    group.add_argument("--explain", action="store_true", help="say what was understood, and stop")
    group.add_argument("--field", metavar="NAME", help="the column or family, as Close or SVENPY")
    group.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="of day, month and year")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    group.add_argument("--encoding", metavar="NAME", help="of text, as cp1250")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook; or a table's number")
    if of_yields:
        group.add_argument(
            "--maturity-unit",
            choices=("years", "months", "weeks", "days"),
            help="of maturities that are bare numbers",
        )


def _add_backtest(parser: argparse.ArgumentParser) -> None:
    flag = _group(parser, "returns in place of prices")
    flag(
        "--returns",
        Path,
        "the files, named here or before it, hold returns; they are compounded into prices",
        nargs="*",
        metavar="FILE",
    )
    flag("--units", ("percent", "decimal"), "of the returns; by default the file decides")

    flag = _group(parser, "dates and trading")
    flag("--start", str, "first decision on or after this; by default as early as history allows")
    flag("--end", str, "last date used; YYYY-MM means the whole month")
    flag(
        "--rebalance",
        str,
        "when to decide: daily, weekly, monthly, month-end, quarterly, yearly, a list of dates "
        "with commas, or a file of dates (default monthly)",
        metavar="WHEN",
    )
    flag("--lag", int, "rows from a decision to its trade (default 1)")
    flag("--cost-bps", float, "cost in basis points of the value traded (default 0)")
    flag("--asset-cost-bps", str, "one asset's own cost; repeat it", **_several("ASSET", "X"))
    flag("--periods-per-year", float, "rows in a year; by default inferred from the dates")
    flag("--universe", Path, "true or false by date and asset: what may be held", metavar="FILE")
    flag("--benchmark", str, "a file of its prices, or one of the assets", metavar="FILE|ASSET")

    flag = _group(parser, "cash")
    flag(
        "--cash-rate",
        str,
        "what cash earns a year: 0.03 or 3%%, or a file of bill yields as downloaded",
        metavar="X|FILE",
    )
    flag(
        "--cash-column",
        str,
        "of that file; by default 3M, or its shortest maturity",
        metavar="NAME",
    )
    flag("--cash-units", ("percent", "decimal"), "of that file; per cent unless given")
    flag(
        "--funded",
        None,
        "whether positions are paid for out of cash, as stocks are and futures are not",
        action=argparse.BooleanOptionalAction,
    )
    flag("--borrow-bps", float, "what negative cash pays a year above the cash rate (default 0)")
    flag("--short-bps", float, "what short positions pay a year (default 0)")

    flag = _group(parser, "a strategy of your own, in place of the trend")
    flag(
        "--strategy",
        str,
        "a Strategy, a TrendStrategy or a function from past prices to weights, in a Python file "
        "that is run. With --space it is tuned",
        metavar="FILE.py:NAME",
    )
    flag("--param", str, "set one of its parameters; repeat it", action="append", metavar="NAME=X")
    flag("--weights", Path, "target weights by date and asset, as 0.6 or 60%%", metavar="FILE")

    flag = _group(parser, "the fixed trend strategy, which also gives what is not tuned")
    flag("--trend-months", int, "window of the trend (default 12)")
    flag("--risk-months", int, "window of the covariance (default 12)")
    flag("--ridge", float, "penalty on changing the weights (default 0.1)")
    flag("--trade-penalty", float, "penalty on the sum of absolute changes (default 0)")
    flag(
        "--penalty-from",
        ("target", "held"),
        "changes count from the last target, or from the drifted weights (default target)",
    )
    flag(
        "--max-vol",
        str,
        "ceiling on predicted annual volatility, a fraction or none (default 0.05)",
        metavar="X",
    )
    flag(
        "--calibrate-risk",
        None,
        "lower the ceiling by as much as recent risk was underestimated",
        action="store_const",
        const=True,
    )
    flag("--covariance", ("sample", "ewma"), "with ewma, weights halve every half of the window")
    flag("--risk-aversion", float, "weight of half the variance, in place of the default ceiling")
    flag(
        "--shrinkage",
        _number_or_word,
        "share by which correlations are pulled to zero, or ledoit-wolf (default 0)",
        metavar="X",
    )
    flag("--min-history-months", int, "prices that an asset needs, if over the windows (default 0)")

    flag = _group(parser, "limits on the weights, as fractions of equity; a limit may be none")
    flag("--bounds", str, "for every asset; 0 none is long only", nargs=2, metavar=("LOW", "HIGH"))
    flag("--asset-bounds", str, "one asset's own; repeat it", **_several("ASSET", "LOW", "HIGH"))
    flag("--budget", float, "the sum of the weights")
    flag("--max-leverage", float, "the most that their absolute values add up to")
    flag(
        "--group",
        str,
        "limits on the sum of some assets, as: bonds US10,BUND 0 0.6; repeat it",
        **_several("NAME", "ASSETS", "LOW", "HIGH"),
    )

    flag = _group(parser, "the search")
    flag(
        "--space",
        str,
        "a parameter to tune, with a range or with choices as NAME=A,B; repeat it for each. For "
        "the trend, by default ridge=0.01:2:log, trend_months=3:24 and risk_months=3:12",
        action="append",
        metavar="NAME=LOW:HIGH[:log]",
    )
    flag(
        "--allowed",
        str,
        "a function of the tuned parameters that is true where they may be tried",
        metavar="FILE.py:NAME",
    )
    flag(
        "--lookback-months",
        _months,
        "length of each trial's backtest, or all (default 24)",
        metavar="N",
    )
    flag("--objective", ("return", "sharpe", "worst_sharpe"), "what to maximise (default return)")
    flag("--n-evals", int, "trials at each date (default 50)")
    flag("--top", int, "how many of the best trials are averaged (default 3)")
    flag("--search", ("bayes", "random", "grid"), "how trials are chosen (default bayes)")
    flag("--grid-points", int, "values of each real parameter in a grid (default 8)")
    flag("--acquisition", ACQUISITIONS, "the optimiser's acquisition function (default ei)")
    flag("--xi", float, "for ei and pi: by how much a score must beat the best to count")
    flag("--kappa", float, "for ucb: standard deviations from the mean to the bound (default 2)")
    flag("--kernel", SURROGATE_KERNELS, "the optimiser's kernel; matern52 unless given")
    flag("--random-state", int, "seed of the searches (default 0)")
    flag("--n-jobs", int, "dates searched at once; one on each core unless given", default=-1)
    flag("--scheduler", str, _SCHEDULER, metavar="ADDRESS")
    flag("--checkpoint", Path, "keep finished dates here, and go on from them", metavar="FILE")

    flag = _group(parser, "the blend alone; a study shows it too, with these defaults")
    flag("--blend", None, "run the blend alone, without the search", action="store_true")
    flag("--n-sets", int, "sets of parameters spread over the space (default 128)")
    flag("--memory-months", int, "how far back the evidence goes (default 120)")

    group = parser.add_argument_group("more results")
    group.add_argument(
        "--trade-now", action="store_true", help="give target weights from the last row of prices"
    )
    group.add_argument(
        "--holdings",
        type=Path,
        metavar="FILE|drifted",
        help="give the trades from these: a CSV row for each asset, with its fraction of equity; "
        "or from the run's own positions, as they have drifted",
    )
    group.add_argument(
        "--holdings-units", choices=("percent", "decimal"), help="by default that file decides"
    )
    group.add_argument("--holdings-field", metavar="NAME", help="the heading of its weights")
    group.add_argument(
        "--correlate",
        type=Path,
        action="append",
        metavar="FILE",
        help="series by date, such as the VIX, to correlate with the parameters; repeat it",
    )


def _several(*words: str) -> dict[str, Any]:
    return {"action": "append", "nargs": len(words), "metavar": words}


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _months(text: str) -> int | str:
    if text.lower() in ("all", "none"):
        return "all"
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor all") from None


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in _words(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not one number, or two with a comma"
        ) from None


def _add_curve(parser: argparse.ArgumentParser) -> None:
    flag = _group(parser, "the curve")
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

    flag = _group(parser, "a curve from the prices of bonds, in place of yields")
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

    flag = _group(parser, "zero rates, forward rates and discount factors: give all three")
    flag("--quoted", ("zero", "par"), "what the yields are; the US Treasury's are par")
    flag("--units", ("percent", "decimal"), "their units")
    flag(
        "--compounding",
        ("annual", "semiannual", "quarterly", "monthly", "continuous"),
        "their compounding",
    )


def _add_forecast(parser: argparse.ArgumentParser) -> None:
    flag = _group(parser, "what to forecast")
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

    flag = _group(parser, "the models")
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
    flag("--scheduler", str, _SCHEDULER, metavar="ADDRESS")
