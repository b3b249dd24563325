"""The page for a backtest or a study."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.text import figure
from gpfin.errors import InputError
from gpfin.portfolio.backtest import plots, summary
from gpfin.portfolio.backtest.results import BacktestResult, WalkForwardResult
from gpfin.portfolio.study.parameter_stats import at_dates
from gpfin.report.blocks import Page, Picture, Table

Blocks = list[str | Table | Picture]


def backtest_page(result: BacktestResult, correlate: Any) -> Page:
    runs, sections = result._runs(), dict[str, Blocks]()
    name = next(iter(runs))
    sections["Performance"] = [
        f"After costs. {summary.trading_line(result)}.",
        Table(summary.stats_table(runs)),
        Picture.of("Equity and drawdown", plots.draw_equity, result),
    ]
    if isinstance(result, WalkForwardResult):
        sections["Did tuning help?"] = _evidence(result)
        sections["Parameters"] = _parameters(result, correlate)
    elif correlate is not None:
        raise InputError("correlate needs the result of walk_forward, whose parameters vary")
    sections["Yearly returns"] = ["The first and last years may be partial.", _years(runs)]
    latest = pd.DataFrame({own: run.weights.iloc[-1] for own, run in runs.items()})
    sections["Weights"] = [
        f"The {name} run's targets, as shares of equity. Blue is long and red is short.",
        Picture.of("Target weights through time", plots.draw_weights, result),
        f"The last targets, decided on {result.weights.index[-1].date()}:",
        Table(summary.trades_table(latest)),
    ]
    sections["Turnover"] = [Picture.of("Turnover at each decision", plots.draw_turnover, result)]
    unsolved = [
        [str(date.date()), own, f"It {action}, as {reason}."]
        for own, run in runs.items()
        for date, _, action, reason in run.unsolved.itertuples()
    ]
    if unsolved:
        sections["Decisions with no optimum"] = [
            Table([["date", "run", ""], *unsolved], prose=True)
        ]
    tuned = isinstance(result, WalkForwardResult)
    return Page(
        "Walk-forward study" if tuned else "Backtest",
        summary.headline(result),
        result.simulated,
        sections,
        result.verdict.sentence if isinstance(result, WalkForwardResult) else "",
        result.caveats,
        _settings(result),
    )


def _evidence(study: WalkForwardResult) -> Blocks:
    gains, scores, hindsight = map(Table, study.verdict._tables())
    return [
        "The verdict rests on the first row. The intervals come from resampling blocks of days, "
        "the same blocks for both runs.",
        gains,
        "A search picks what did best in the past, so its score flatters what comes next.",
        scores,
        Picture.of("The best score at each date, and what followed", plots.draw_scores, study),
        "Would choosing one set of parameters, with the whole period in view, have found anything?",
        hindsight,
    ]


def _parameters(study: WalkForwardResult, correlate: Any) -> Blocks:
    dates = pd.DatetimeIndex(study.parameters.index)
    beside = pd.DataFrame() if correlate is None else at_dates(correlate, dates)
    stats = study.parameter_stats(correlate)
    rows = [[str(name), *map(summary.shown, row)] for name, row in stats.iterrows()]
    return [
        f"{summary.search_line(study)} The best set is in blue, and the fixed one in orange.",
        Picture.of("The parameters through time", plots.draw_parameters, study, beside),
        *([Table([["", *stats.columns], *rows])] if rows else []),
    ]


def _years(runs: dict[str, BacktestResult]) -> Table:
    def yearly(equity: pd.Series) -> pd.Series:
        closes = equity.groupby(pd.DatetimeIndex(equity.index).year).last()
        return closes / closes.shift(fill_value=1.0) - 1

    table = pd.DataFrame({name: yearly(run.equity) for name, run in runs.items()})
    rows = [[str(year), *(figure(v, "z.1%") for v in row)] for year, row in table.iterrows()]
    return Table([["year", *runs], *rows])


def _settings(result: BacktestResult) -> dict[str, Any]:
    table = result._trader.layout.table
    digest = hashlib.sha256(np.nan_to_num(table.values).astype("<f8").tobytes()).hexdigest()
    return {
        "prices": f"{len(table.days):,} rows from {table.days[0]}, fingerprint {digest[:12]}",
        "strategy": result.strategy,
        "start": str(result.equity.index[0].date()),
        "end": str(table.days[-1]),
        **result.settings,
    }
