"""The page for a backtest or a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.dated_table import fingerprinted
from gpfin._base.text import counted
from gpfin.errors import InputError
from gpfin.portfolio.backtest import plots, summary
from gpfin.portfolio.backtest.benchmark import on_shared_dates
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.strategies.optimized import OptimizedStrategy
from gpfin.portfolio.strategies.trend import TrendStrategy
from gpfin.portfolio.study.blend_result import BlendResult
from gpfin.portfolio.study.results import WalkForwardResult
from gpfin.portfolio.verdict.assessment import Assessment
from gpfin.report.assessment import hindsight_blocks
from gpfin.report.assumptions import assumptions_of
from gpfin.report.attribution import asset_blocks, cost_blocks, group_blocks, mean_weights
from gpfin.report.blocks import Blocks, Page, Picture, Table, abridged, leading_count, numbered
from gpfin.report.returns import finding, returns_sections
from gpfin.report.strategy import optimized_settings
from gpfin.report.studies import study_sections

Runs = dict[str, BacktestResult]

_MOST_DRAWN, _LARGEST_DRAWN = 40, 30
_TITLES = {"tuned": "Walk-forward study", "blended": "Blend"}
_RUN_MEANINGS = {
    "tuned": "The tuned run chooses its parameters from the past as it goes.",
    "blended": "The blended run holds many sets of parameters at once.",
    "fixed": "The fixed run keeps the strategy's own.",
}


def backtest_page(
    result: BacktestResult,
    correlate: Any = None,
    capacity: Any = None,
    orders: pd.DataFrame | None = None,
    groups: Sequence[str] | None = None,
    assessment: Assessment | None = None,
) -> Page:
    """``groups`` has the name of each asset's group."""
    if correlate is not None and not isinstance(result, WalkForwardResult):
        raise InputError("correlate needs the result of walk_forward, whose parameters vary")
    judged = study_sections(result, correlate)  # It adds a study's blend to the runs.
    runs = result._runs() if judged else {"strategy": result}
    name, start = next(iter(runs)), result.equity.index[0]
    capacity = None if capacity is None else result._capacity_table(capacity)
    periods = result.stats["periods_per_year"]
    sections: dict[str, Blocks] = {
        "Equity and drawdown": _equity(runs),
        **returns_sections(
            result.returns, result._cash, periods, start=start, compared=_returns_of(runs)
        ),
        "Return and risk by group": [] if groups is None else group_blocks(result, groups),
        "Return and risk by asset": asset_blocks(runs, groups),
        "Costs and turnover": cost_blocks(runs),
        "Capacity": [] if capacity is None else _capacity(capacity),
        "Leverage": [
            "Leverage is the sum of the positions' sizes, and net exposure is long less short. "
            "Both are multiples of equity.",
            Picture.of("Leverage and net exposure through time", plots.draw_exposure, runs),
        ],
        "Weights": [*_weights(result, groups), *_last_targets(runs)],
        "Orders": [] if orders is None else _orders(orders),
        **judged,
        "The best set in hindsight": [] if assessment is None else hindsight_blocks(assessment),
        "Decisions with no optimum": _unsolved(runs),
    }
    lead = finding(result.returns, start)
    if isinstance(result, WalkForwardResult | BlendResult):
        lead = result.verdict.sentence
    return Page(
        _TITLES.get(name, "Backtest"),
        _subject(result),
        result.simulated,
        sections,
        lead,
        [*result.caveats, *_caveats_of(capacity, orders)],
        _settings(result),
        _key_figures(runs),
        assumptions_of(result),
    )


def _caveats_of(*tables: pd.DataFrame | None) -> list[str]:
    return [
        caveat for table in tables if table is not None for caveat in table.attrs.get("caveats", ())
    ]


def _subject(run: BacktestResult) -> str:
    assets = counted(run.weights.shape[1], "asset")
    is_named = isinstance(run.strategy, TrendStrategy | OptimizedStrategy)
    return f"{run._strategy._title} on {assets}" if is_named else assets


def _key_figures(runs: Runs) -> Blocks:
    name, main = next(iter(runs.items()))
    words = ["All figures are after costs."]
    if len(runs) > 1:
        words += [meaning for run, meaning in _RUN_MEANINGS.items() if run in runs]
        words.append(f"Where no run is named below, it is the {name} one.")
    if main._market.costs._has_size:
        words.append(
            "Participation is a trade's share of the volume; its median is by value traded."
        )
    if (main.equity.index[-1] - main.equity.index[0]).days < 360:
        words.append("The run is shorter than a year, so its yearly figures are extrapolated.")
    return [Table(summary.stats_table(runs)), " ".join(words)]


def _equity(runs: Runs) -> Blocks:
    blocks: Blocks = [Picture.of("Equity and drawdown", plots.draw_equity, runs)]
    if (index := summary.tracked_index(next(iter(runs.values())))) is not None:
        blocks.append(Picture.of("Equity relative to the benchmark", plots.draw_lead, runs, index))
    return blocks


def _returns_of(runs: Runs) -> dict[str, pd.Series]:
    """A benchmark's year is left blank if it began later than the run's, or ended earlier."""
    returns, main = {name: run.returns for name, run in runs.items()}, next(iter(runs.values()))
    if (prices := main._market.benchmark) is None:
        return returns
    shared = on_shared_dates(main.equity, prices)
    changes = shared["benchmark"].pct_change().iloc[1:]
    if len(changes):
        # It may have fewer rows than the run, or miss a holiday at either end.
        slack = 2 * np.median(np.diff(shared["row"]))
        before, after = (
            main.returns.iloc[: shared["row"].iloc[0]],
            main.returns.iloc[shared["row"].iloc[-1] :],
        )
        missed = [
            year
            for part in (before, after)
            if len(part) > slack
            for year in pd.DatetimeIndex(part.index).year
        ]
        returns["benchmark"] = changes[~pd.DatetimeIndex(changes.index).year.isin(missed)]
    return returns


def _capacity(capacity: pd.DataFrame) -> Blocks:
    return [
        "The run was made again at each capital.",
        Picture.of(
            "The Sharpe ratio and the costs by capital", plots.draw_capacity, capacity, True
        ),
        Table(summary.capacity_table(capacity)),
    ]


def _weights(run: BacktestResult, groups: Sequence[str] | None) -> Blocks:
    """Many assets are drawn by group, where they have groups."""
    weights, noun, which = run.weights, "asset", "The targets"
    if groups is not None and len(groups) > _MOST_DRAWN:
        weights = weights.T.groupby(np.array(groups, dtype=object)).sum().T
        noun, which = "group", "The net targets of each group"
    if weights.shape[1] > _MOST_DRAWN:
        order = np.argsort(-mean_weights(run, weights.abs()), kind="stable")
        weights = weights.iloc[:, order[:_LARGEST_DRAWN]]
        which = f"The targets of the {_LARGEST_DRAWN} {noun}s that were largest on average"
    drawn = plots.draw_weights, weights, run.equity.index[-1:]
    return [
        f"{which}, as shares of equity. Blue is long and red is short.",
        Picture.of("Target weights through time", *drawn),
    ]


def _last_targets(runs: Runs) -> Blocks:
    latest = pd.DataFrame({name: run.weights.iloc[-1].to_numpy() for name, run in runs.items()})
    main = next(iter(runs.values()))
    latest.index = pd.Index([str(asset) for asset in main.weights.columns])
    opening = f"The last targets, decided on {main.weights.index[-1].date()}"
    if leading_count(len(latest)) < len(latest):
        latest = latest[latest.any(axis=1)]
        latest = latest.iloc[np.argsort(-latest.iloc[:, 0].abs().to_numpy(), kind="stable")]
        opening += f", for the {counted(len(latest), 'asset')} held, with the largest first"
    if latest.empty:
        return [f"Nothing is held after the last decision, on {main.weights.index[-1].date()}."]
    header, *rows = summary.trades_table(latest)
    table = numbered([["asset", *header[1:]], *rows], latest.to_numpy())
    return [f"{opening}:", *abridged(table, "target")]


def _orders(orders: pd.DataFrame) -> Blocks:
    header, *rows = summary.orders_table(orders)
    figures = dict(zip(map(str, orders.index), orders.to_numpy(), strict=True))
    table = numbered([["asset", *header[1:]], *rows], (figures[row[0]] for row in rows))
    return [summary.orders_line(orders), *abridged(table, "asset")]


def _unsolved(runs: Runs) -> Blocks:
    rows = [
        [str(date.date()), name, f"It {action}, as {reason}."]
        for name, run in runs.items()
        for date, _, action, reason in run.unsolved.itertuples()
    ]
    table = Table([["date", "run", "what happened"], *rows], "prose")
    return abridged(table, "decision") if rows else []


def _strategy_rows(strategy: Any) -> dict[str, Any]:
    if not isinstance(strategy, OptimizedStrategy):
        return {"strategy": fingerprinted(strategy)}
    settings = optimized_settings(strategy).items()
    rows = {f"strategy: {name}": value for name, value in settings if value is not None}
    return {"strategy": type(strategy).__name__, **rows}


def _settings(result: BacktestResult) -> dict[str, Any]:
    return {
        "prices": fingerprinted(result._market.prices.frame()),
        **_strategy_rows(result.strategy),
        "start": str(result.equity.index[0].date()),
        "end": str(result._market.prices.days[-1]),
        **{name: fingerprinted(value) for name, value in result.settings.items()},
    }
