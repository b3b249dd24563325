"""The flags of gpfin backtest."""

import argparse
from pathlib import Path
from typing import Any

from gpfin.cli.flags import converters
from gpfin.cli.flags.common import (
    SCHEDULER_HELP,
    add_cash_flags,
    add_returns_flags,
    add_schedule_flags,
    flag_group,
    new_command,
)

ACQUISITIONS = ("ei", "pi", "ucb", "thompson", "mes", "kg", "es", "pes")
SURROGATE_KERNELS = ("matern52", "matern32", "matern12", "squared-exponential")


def add_backtest(commands: Any) -> None:
    parser = new_command(
        commands,
        "backtest",
        "backtest a strategy, and tell whether retuning it at every decision helped",
        "prices by date, as CSV, a workbook or Parquet; several files are joined",
        "use the stock prices of the samples extra, or without it simulated prices",
    )
    _add_trading(parser)
    _add_costs(parser)
    _add_strategy(parser)
    _add_optimizer(parser)
    _add_study(parser)
    _add_results(parser)
    _add_orders(parser)


def _add_trading(parser: argparse.ArgumentParser) -> None:
    add_returns_flags(parser)
    flag = flag_group(parser, "dates and trading")
    flag("--start", str, "first decision on or after this; by default as early as history allows")
    flag("--end", str, "last date used; YYYY-MM means the whole month")
    add_schedule_flags(flag)
    flag("--periods-per-year", float, "rows in a year; by default inferred from the dates")
    flag("--universe", Path, "true or false by date and asset: what may be held", metavar="FILE")
    flag("--benchmark", str, "a file of its prices, or one of the assets", metavar="FILE|ASSET")

    flag = flag_group(parser, "cash")
    add_cash_flags(flag)
    flag(
        "--funded",
        None,
        "whether positions are paid for out of cash, as stocks are and futures are not",
        action=argparse.BooleanOptionalAction,
    )
    flag("--borrow-bps", float, "what negative cash pays a year above the cash rate (default 0)")
    flag("--short-bps", float, "what short positions pay a year (default 0)")


def _add_costs(parser: argparse.ArgumentParser) -> None:
    flag = flag_group(parser, "costs")
    flag(
        "--cost-bps",
        converters.number_or_word,
        "cost in basis points of the value traded (default 0), or a file by asset, or by date and "
        "asset",
        metavar="X|FILE",
    )
    flag("--cost-column", str, "the heading of the costs in that file", metavar="NAME")
    flag("--asset-cost-bps", str, "one asset's own cost; repeat it", **_several("ASSET", "X"))
    flag(
        "--holding-bps",
        converters.number_or_word,
        "what a position costs a year, long or short (default 0), or a file by asset",
        metavar="X|FILE",
    )
    flag("--holding-column", str, "the heading of the holding costs in that file", metavar="NAME")
    flag(
        "--impact",
        float,
        "market impact (default 0); at 1, a day's volume moves a price by a day's volatility",
    )
    flag(
        "--max-participation",
        converters.fraction,
        "the most of an asset's volume that one row may trade, as 0.1 or 10%%",
        metavar="X",
    )
    flag(
        "--capital",
        converters.number_or_word,
        "the size of the fund in money, as 5e8, or a file of it by date",
        metavar="X|FILE",
    )
    flag(
        "--volume",
        Path,
        "the volume traded, in money; by default shares times the close, from the files of prices. "
        "Repeat it for more files",
        action="append",
        metavar="FILE",
    )
    flag("--volume-field", str, "the heading of the volume, if it is unusual", metavar="NAME")
    flag("--volume-units", ("shares", "money"), "of that column; by default its heading decides")
    flag(
        "--capacity",
        converters.amounts,
        "run again at each of these capitals",
        action="extend",
        nargs="+",
        metavar="X[,X...]",
    )


def _add_strategy(parser: argparse.ArgumentParser) -> None:
    flag = flag_group(parser, "a strategy of your own, in place of the trend")
    flag(
        "--strategy",
        str,
        "a function from prices to weights, or a Strategy, OptimizedStrategy or TrendStrategy, in "
        "a Python file that is run. With --space it is tuned",
        metavar="FILE.py:NAME",
    )
    flag("--param", str, "set a function's parameter; repeat it", action="append", metavar="NAME=X")
    flag(
        "--whole-history",
        None,
        "the function takes all the prices at once, and returns a table by date and asset",
        action="store_const",
        const=True,
    )
    flag(
        "--check-look-ahead",
        None,
        "whether such a function is tested for look-ahead, as it is by default",
        action=argparse.BooleanOptionalAction,
    )
    flag(
        "--data",
        str,
        "a table by date, for the function's argument of that name; repeat it",
        action="append",
        metavar="NAME=FILE",
    )
    flag("--weights", Path, "target weights by date and asset, as 0.6 or 60%%", metavar="FILE")

    flag = flag_group(parser, "the fixed trend strategy, which also gives what is not tuned")
    flag("--trend-months", int, "window of the trend (default 12)")
    flag(
        "--penalty-from",
        ("target", "held"),
        "changes count from the last target, or from the drifted weights (default target)",
    )
    flag("--covariance", ("sample", "ewma"), "with ewma, weights halve every half of the window")
    flag(
        "--shrinkage",
        converters.number_or_word,
        "share by which correlations are pulled to zero, or ledoit-wolf (default 0)",
        metavar="X",
    )

    flag = flag_group(parser, "risk and penalties, for the trend or for expected returns")
    flag("--risk-months", int, "window of the covariance (default 12)")
    flag(
        "--max-vol",
        str,
        "ceiling on predicted annual volatility, a fraction or none (default 0.05); there is none "
        "by default with benchmark weights",
        metavar="X",
    )
    flag(
        "--calibrate-risk",
        None,
        "lower the limits on risk by as much as it was lately underestimated; by default this is "
        "on for expected returns, and off for the trend",
        action="store_const",
        const=True,
    )
    flag("--risk-aversion", float, "weight of half the variance, in place of the default ceiling")
    flag("--ridge", float, "penalty on changing the weights (default 0.1); 0 for expected returns")
    flag(
        "--trade-penalty",
        converters.number_or_word,
        "penalty on the sum of absolute changes (default 0); for expected returns, it may be a "
        "file by asset",
        metavar="X|FILE",
    )
    flag(
        "--min-history-months",
        int,
        "prices that an asset needs, if over the trend's windows (default 0); 12 for the others",
    )

    flag = flag_group(parser, "limits on the weights, as fractions of equity; a limit may be none")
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


def _add_optimizer(parser: argparse.ArgumentParser) -> None:
    flag = flag_group(parser, "a signal to optimise; FILE:HEADING picks one column of a file")
    flag(
        "--expected-returns",
        str,
        "yearly returns above cash, as fractions: a function of the prices, a table by date and "
        "asset, or the --out of gpfin signal. They are turned into weights under the limits and "
        "the costs",
        metavar="FILE.py:NAME|FILE",
    )
    flag(
        "--factors",
        converters.count_or_word,
        "of the risk model: how many to estimate, or a file of loadings or sectors by asset. By "
        "default it is a shrunk sample covariance, which is slow for hundreds of assets",
        metavar="N|FILE",
    )
    flag("--no-calibrate-risk", None, "leave the limits on risk as given", action="store_true")
    flag("--holding-months", float, "how long a trade has to earn its costs (default 3)")
    flag(
        "--neutral",
        str,
        "no net weight in any sector of this file, or no exposure to its loadings; repeat it",
        action="append",
        metavar="FILE",
    )
    flag(
        "--exposure",
        str,
        "limits on each of them, as: beta betas.csv -0.1 0.1. A file of loadings may be by date "
        "and asset; repeat it",
        **_several("NAME", "FILE", "LOW", "HIGH"),
    )
    flag(
        "--max-turnover",
        converters.fraction,
        "the most of equity that a decision trades",
        metavar="X",
    )
    flag("--max-trade", converters.fraction_or_word, "the same for each asset", metavar="X|FILE")
    flag(
        "--benchmark-weights",
        str,
        "from which tracking error is measured: equal, or a file by asset, or by date and asset",
        metavar="equal|FILE",
    )
    flag(
        "--max-tracking-error",
        converters.volatility,
        "its yearly ceiling, as 0.03 or 3%%",
        metavar="X",
    )
    flag(
        "--impact-penalty",
        converters.number_or_word,
        "penalty on each change to the power 1.5, which is not paid (default 0)",
        metavar="X|FILE",
    )


def _add_study(parser: argparse.ArgumentParser) -> None:
    flag = flag_group(parser, "the search")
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
        converters.months,
        "length of each trial's backtest, or all (default 24)",
        metavar="N",
    )
    flag(
        "--retune",
        str,
        "when to search, in any form that --rebalance takes; by default at every decision",
        metavar="WHEN",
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
    flag("--n-jobs", int, "workers; one on each core unless given", default=-1)
    flag("--scheduler", str, SCHEDULER_HELP, metavar="ADDRESS")
    flag("--checkpoint", Path, "keep finished dates here, and go on from them", metavar="FILE")

    flag = flag_group(parser, "the blend alone; a study shows it too, with these defaults")
    flag("--blend", None, "run the blend alone, without the search", action="store_true")
    flag("--n-sets", int, "sets of parameters spread over the space (default 128)")
    flag("--memory-months", int, "how far back the evidence goes (default 120)")


def _add_results(parser: argparse.ArgumentParser) -> None:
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
        "--assess", action="store_true", help="tell what to expect of the best set in hindsight"
    )
    group.add_argument(
        "--correlate",
        type=Path,
        action="append",
        metavar="FILE",
        help="series by date, such as the VIX, to correlate with the parameters; repeat it",
    )
    group.add_argument(
        "--report-groups",
        metavar="FILE",
        help="each asset's group, such as its sector, for the report's return and risk by group; "
        "FILE:HEADING picks one column",
    )


def _add_orders(parser: argparse.ArgumentParser) -> None:
    flag = flag_group(parser, "orders from the last row of prices, in shares or contracts")
    flag("--orders", Path, "write them here, sized for --capital", metavar="FILE.csv")
    flag("--positions", Path, "the units held now, a row for each asset", metavar="FILE")
    flag("--positions-field", str, "the heading of the units in that file", metavar="NAME")
    flag(
        "--unit-values",
        converters.number_or_word,
        "the money in one unit, such as a contract: a file by asset, or by date and asset. By "
        "default it is the last price",
        metavar="X|FILE",
    )
    flag("--unit-column", str, "the heading of the values in that file", metavar="NAME")
    flag(
        "--lots",
        converters.number_or_word,
        "units in a lot (default 1), or a file by asset",
        metavar="X|FILE",
    )
    flag("--lot-column", str, "the heading of the lots in that file", metavar="NAME")


def _several(*words: str) -> dict[str, Any]:
    return {"action": "append", "nargs": len(words), "metavar": words}
