"""gpfin backtest"""

import argparse
import inspect
from collections.abc import Callable
from typing import Any

import pandas as pd

from gpfin._base.text import aligned, listed, shown
from gpfin.cli.assess import assessment_document, assessment_tables
from gpfin.cli.asset_files import AssetFiles
from gpfin.cli.backtest_output import document_of, tables_of
from gpfin.cli.holdings import holdings_from
from gpfin.cli.json_text import to_json
from gpfin.cli.optimized import signal_code
from gpfin.cli.orders import order_options, orders_text
from gpfin.cli.output import write_files
from gpfin.cli.prices import load_prices
from gpfin.cli.shared import (
    cluster,
    explanation,
    flags_named,
    opening,
    options_for,
    provenance,
    shows_progress,
)
from gpfin.cli.space import kernel_from, space_from
from gpfin.cli.strategy import strategy_from
from gpfin.cli.trading import trading_from
from gpfin.cli.user_code import blaming_user_code, load_name
from gpfin.data.options import Options
from gpfin.data.readers.time_series import Reader, read_joined
from gpfin.errors import InputError
from gpfin.portfolio.backtest.capacity import checked_capitals
from gpfin.portfolio.backtest.fixed import backtest
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.summary import capacity_table, trades_table
from gpfin.portfolio.costs.model import Costs
from gpfin.portfolio.strategies.checked import checked_strategy
from gpfin.portfolio.strategies.interface import parameters_of
from gpfin.portfolio.strategies.optimized import OptimizedStrategy
from gpfin.portfolio.study.blend import blend
from gpfin.portfolio.study.blend_result import BlendResult
from gpfin.portfolio.study.parameter_stats import at_dates
from gpfin.portfolio.study.results import WalkForwardResult
from gpfin.portfolio.study.walk_forward import walk_forward

_HELD = {
    "given": "the holdings given",
    "drifted": "each run's positions, as they have drifted",
    "last target": "each run's last target (--holdings drifted takes its drifted positions)",
}


def run(arguments: argparse.Namespace) -> str:
    """Run the study or the backtest, write any files, and return the text for standard output."""
    prices, readings = load_prices(arguments)
    if arguments.explain:
        return explanation(arguments, prices)
    strategy = strategy_from(arguments, list(prices.columns), readings)
    trading, more_readings = trading_from(arguments, prices)
    readings |= more_readings
    # A fault in these should show before the study, and not after it.
    correlate, holdings = _correlate(arguments, prices), holdings_from(arguments, prices, readings)
    to_order, capitals = order_options(arguments, prices, readings), _capitals(arguments, trading)
    groups = None
    if arguments.report_groups is not None:
        files = AssetFiles(arguments, list(prices.columns), readings)
        groups = files.groups("--report-groups", arguments.report_groups)

    code = [arguments.strategy, signal_code(arguments), arguments.allowed]
    with blaming_user_code(code), cluster(arguments):
        result = _result(arguments, prices, strategy, trading)
        if isinstance(result, WalkForwardResult):
            _ = result.blended  # The command shows a study beside its blend.
        runs = {name: run for name, run in result._runs().items() if run.strategy is not None}
        wanted = arguments.trade_now or holdings is not None
        trades = {name: run.trade_now(holdings) for name, run in runs.items() if wanted}
        capacity = result.capacity(capitals) if capitals else None
        judged = result if isinstance(result, WalkForwardResult | BlendResult) else None
        assessment = judged.assess() if judged is not None and arguments.assess else None
        orders = None if to_order is None else result.orders(**to_order)

    verdict = [] if judged is None else [str(judged.verdict)]
    text = [
        "\n".join(
            [opening(prices, readings), result.summary().removesuffix("\n\n" + "".join(verdict))]
        )
    ]
    tables, facts = {}, dict[str, Any]({"readings": readings})
    if isinstance(result, WalkForwardResult):
        tables["parameter_stats"] = result.parameter_stats(correlate)
        if correlate is not None:
            correlations = (
                tables["parameter_stats"].filter(like="correlation").map(shown, form=".2f")
            )
            text.append(
                aligned(
                    [
                        ["", *correlations],
                        *([str(name), *row] for name, row in correlations.iterrows()),
                    ]
                )
            )
    elif not verdict and (untuned := _untuned(result)):
        text.append(f"Not tuned, as no --space was given: {listed(untuned, 10)}.")
    if trades:
        tables["trades"] = pd.concat(trades, names=["run"])
        facts["trades_from"] = trades["fixed"].attrs["held"]
        text.append(_trades_text(trades))
    if capacity is not None:
        tables["capacity"], facts["capacity_caveats"] = capacity, capacity.attrs["caveats"]
        text.append(aligned(capacity_table(capacity)))
    if orders is not None:
        tables["orders"] = orders
        facts["orders_for"] = {name: orders.attrs[name] for name in ("date", "capital", "caveats")}
        text.append(orders_text(orders, next(iter(runs)), arguments.orders))
    only_files = {}
    if assessment is not None:
        facts["assessment"] = assessment_document(assessment)
        only_files = assessment_tables(assessment)
        text.append(f"The best set, chosen in hindsight:\n{assessment.summary()}")

    def page() -> Any:
        from gpfin.report.groups import checked_groups
        from gpfin.report.portfolio import backtest_page

        names = None if groups is None else checked_groups(groups, result.weights.columns)
        return backtest_page(result, correlate, capacity, orders, names, assessment)

    prices.attrs["other readings"] = readings
    write_files(arguments, prices, tables_of(result) | tables | only_files, result, page)
    if arguments.json:
        return to_json(provenance(prices) | facts | document_of(result, arguments.kernel) | tables)
    return "\n\n".join([*text, *verdict])


def _result(
    arguments: argparse.Namespace, prices: pd.DataFrame, strategy: Any, trading: dict[str, Any]
) -> BacktestResult:
    checked = checked_strategy(strategy)
    ranges = (
        space_from(arguments.space, checked._values())
        if arguments.space
        else checked._default_space()
    )
    job: Callable[..., BacktestResult] = (
        blend if arguments.blend else walk_forward if ranges else backtest
    )
    options = options_for(walk_forward, arguments) | options_for(blend, arguments) | trading
    options.pop("strategy", None)
    del options["progress"]
    _require_use(job, options, arguments)
    if arguments.space:
        options["space"] = ranges
    if arguments.kernel is not None:
        options["kernel"] = kernel_from(arguments.kernel, ranges)
    if arguments.allowed is not None:
        options["allowed"] = load_name("--allowed", arguments.allowed)
    if arguments.lookback_months == "all":
        options["lookback_months"] = None
    if job is walk_forward:
        options["progress"] = shows_progress(arguments)
    elif job is backtest:
        del options["n_jobs"]
    return job(prices, strategy, **options)


def _require_use(job: Any, options: dict[str, Any], arguments: argparse.Namespace) -> None:
    """Refuse flags that the job would ignore."""
    taken = {"n_jobs", *inspect.signature(job).parameters}
    unused = [name for name in options if name not in taken]
    unused += ["correlate"] * bool(arguments.correlate and job is not walk_forward)
    unused += [
        name for name in ("scheduler", "assess") if getattr(arguments, name) and job is backtest
    ]
    reasons = {
        backtest: "nothing is tuned without --space",
        blend: "--blend makes no search",
        walk_forward: "--blend was not given",
    }
    if unused:
        raise InputError(f"{reasons[job]}, so {flags_named(unused)} cannot apply")


def _untuned(result: BacktestResult) -> list[str]:
    """Return the parameters of the user's function."""
    strategy = result._strategy
    options = strategy._options() if isinstance(strategy, OptimizedStrategy) else {}
    return [name for name in parameters_of(strategy, result._market) if name not in options]


def _capitals(arguments: argparse.Namespace, trading: dict[str, Any]) -> list[float]:
    if arguments.capacity is None:
        return []
    capitals = [capital for word in arguments.capacity for capital in word]
    return checked_capitals(capitals, trading.get("costs", Costs()))


def _correlate(arguments: argparse.Namespace, prices: pd.DataFrame) -> pd.DataFrame | None:
    if not arguments.correlate:
        return None
    options = Options(arguments.date_order, arguments.decimal)
    series = read_joined(arguments.correlate, options, Reader()).warn_and_unwrap()
    at_dates(series, pd.DatetimeIndex(prices.index))
    return series


def _trades_text(trades: dict[str, pd.DataFrame]) -> str:
    held = [table["held"] for table in trades.values()]
    columns = [table.add_prefix(f"{run} ") for run, table in trades.items()]
    if all(weights.equals(held[0]) for weights in held):
        columns = [held[0].to_frame(), *(table.iloc[:, 1:] for table in columns)]
    side_by_side = pd.concat(columns, axis=1)
    facts = trades["fixed"].attrs
    return (
        f"To trade on the prices of {facts['date'].date()}, from {_HELD[facts['held']]}:\n"
        f"{aligned(trades_table(side_by_side))}"
    )
