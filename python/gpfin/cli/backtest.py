"""gpfin backtest"""

import argparse
from typing import Any

import pandas as pd

from gpfin._base.text import aligned
from gpfin.cli.output import to_json, write_files
from gpfin.cli.shared import cluster, explanation, load_input, options_for, provenance
from gpfin.cli.strategy import costs_from, kernel_from, space_from, strategy_from
from gpfin.data.grid import Options
from gpfin.data.holdings import read_holdings
from gpfin.data.prices import own_names, read_prices
from gpfin.data.reading import read_joined
from gpfin.data.samples import sample_prices
from gpfin.portfolio.backtest.results import WalkForwardResult
from gpfin.portfolio.backtest.summary import shown, trades_table
from gpfin.portfolio.backtest.trades import checked_holdings
from gpfin.portfolio.study.parameter_stats import at_dates
from gpfin.portfolio.study.search import DEFAULT_SPACE
from gpfin.portfolio.study.tuned import walk_forward


def run(arguments: argparse.Namespace) -> str:
    """Run the study, write any files, and return the text for standard output."""
    options = options_for(walk_forward, arguments)
    options["space"] = space_from(arguments.space) if arguments.space else DEFAULT_SPACE
    if arguments.kernel is not None:
        options["kernel"] = kernel_from(arguments.kernel, len(options["space"]))
    prices = load_input(arguments, read_prices, sample_prices)
    if arguments.explain:
        return explanation(arguments, prices)
    strategy = strategy_from(arguments, list(prices.columns))
    options["cost_bps"] = costs_from(arguments, list(prices.columns))
    correlate = None
    if arguments.correlate:
        correlate = read_joined(
            arguments.correlate, Options(arguments.date_order, arguments.decimal), own_names
        )
    holdings = (
        None if arguments.holdings is None else read_holdings(arguments.holdings, arguments.decimal)
    )
    # A fault in these should show before the study, and not after it.
    if correlate is not None:
        at_dates(correlate, pd.DatetimeIndex(prices.index))
    if holdings is not None:
        checked_holdings(holdings, prices.columns)
    with cluster(arguments):
        study = walk_forward(prices, strategy, progress=not arguments.quiet, **options)

    tables = {"parameter_stats": study.parameter_stats(correlate)}
    figures = study.summary().removesuffix(f"\n\n{study.verdict}")
    text = [f"Data: {prices.attrs['source']}\n{figures}"]
    if correlate is not None:
        own = tables["parameter_stats"].filter(like="correlation").map(shown, form=".2f")
        text.append(aligned([["", *own], *([str(name), *row] for name, row in own.iterrows())]))
    if arguments.trade_now or holdings is not None:
        trades = {"tuned": study.trade_now(holdings), "fixed": study.fixed.trade_now(holdings)}
        tables["trades"] = pd.concat(trades, names=["run"])
        side_by_side = pd.concat([own.add_prefix(f"{run} ") for run, own in trades.items()], axis=1)
        day = trades["tuned"].attrs["date"].date()
        text.append(f"To trade on the prices of {day}:\n{aligned(trades_table(side_by_side))}")

    def page() -> Any:
        from gpfin.report.portfolio import backtest_page

        return backtest_page(study, correlate)

    write_files(arguments, prices, _tables(study) | tables, study, page)
    if arguments.json:
        return to_json(provenance(prices) | _document(study, arguments.kernel) | tables)
    return "\n\n".join([*text, str(study.verdict)])


def _runs(study: WalkForwardResult) -> dict[str, Any]:
    return {name.replace(" ", "_"): run for name, run in study._runs().items()}


def _unsolved(study: WalkForwardResult) -> pd.DataFrame:
    return pd.concat({"tuned": study.unsolved, "fixed": study.fixed.unsolved}, names=["run"])


def _tables(study: WalkForwardResult) -> dict[str, pd.DataFrame]:
    runs, verdict = _runs(study), dict[str, Any]()
    for name, value in vars(study.verdict).items():
        ends = isinstance(value, tuple)
        verdict |= {f"{name}_low": value[0], f"{name}_high": value[1]} if ends else {name: value}
    return {
        "stats": pd.DataFrame({name: run.stats for name, run in runs.items()}).rename_axis("stat"),
        "verdict": pd.Series(verdict).to_frame("value").rename_axis("figure"),
        "equity": pd.DataFrame({name: run.equity for name, run in runs.items()}),
        "weights_tuned": study.weights,
        "weights_fixed": study.fixed.weights,
        "parameters": study.parameters,
        "scores": study.scores,
        "trials": study.trials.set_index("date"),
        "unsolved": _unsolved(study),
    }


def _document(study: WalkForwardResult, kernel: str | None) -> dict[str, Any]:
    return {
        "assets": list(study.weights.columns),
        "start": study.equity.index[0],
        "end": study.equity.index[-1],
        "strategy": study.strategy,
        "settings": study.settings | {"kernel": kernel},
        **{name: run.stats | {"ruined_on": run.ruined_on} for name, run in _runs(study).items()},
        "verdict": study.verdict,
        "caveats": study.caveats,
        "unsolved": _unsolved(study),
        "parameters": study.parameters,
    }
