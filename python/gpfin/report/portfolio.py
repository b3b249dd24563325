"""The page for a backtest or a study."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.dated import described
from gpfin._base.dates import YEAR_DAYS
from gpfin._base.text import counted, figure, shown
from gpfin.errors import InputError
from gpfin.portfolio.backtest import plots, summary
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.strategies.optimized import OptimizedStrategy
from gpfin.portfolio.study import blend_plots
from gpfin.portfolio.study import plots as study_plots
from gpfin.portfolio.study.blend_result import BlendResult
from gpfin.portfolio.study.parameter_stats import at_dates
from gpfin.portfolio.study.results import WalkForwardResult
from gpfin.portfolio.verdict.verdict import Verdict
from gpfin.report.blocks import Page, Picture, Table
from gpfin.report.strategy import optimized_settings

Blocks = list[str | Table | Picture]

_MOST_CONTRIBUTORS = 30
_TITLES = {"tuned": "Walk-forward study", "blended": "Blend"}


def backtest_page(
    result: BacktestResult, correlate: Any, capacity: Any = None, orders: pd.DataFrame | None = None
) -> Page:
    blended = result.blended if isinstance(result, WalkForwardResult) else result
    runs, sections = result._runs(), dict[str, Blocks]()
    name = next(iter(runs))
    sections["Performance"] = [
        f"After costs. {summary.trading_line(result)}. {summary.cash_line(result)}",
        *([" ".join(costs)] if (costs := summary.cost_lines(result)) else []),
        *summary.benchmark_lines(result),
        *([] if result._look_ahead is None else [str(result._look_ahead)]),
        Table(summary.stats_table(runs)),
        Picture.of("Equity and drawdown", plots.draw_equity, runs),
    ]
    if (index := summary.tracked_index(result)) is not None:
        lead = Picture.of("Equity relative to the benchmark", plots.draw_lead, runs, index)
        sections["Performance"].append(lead)
    if isinstance(result, WalkForwardResult):
        sections["Did tuning help?"] = _evidence(result.verdict, _search(result))
        sections["Parameters"] = _parameters(result, correlate)
    elif correlate is not None:
        raise InputError("correlate needs the result of walk_forward, whose parameters vary")
    if isinstance(blended, BlendResult):
        sections["Did blending help?"] = _blend(blended, alone=blended is result)
    elif isinstance(result, WalkForwardResult):
        sections["Did blending help?"] = [*result._blend_lines()]
    sections["Yearly returns"] = ["The first and last years may be partial.", _years(runs, index)]
    sections["Where the return came from"] = [
        "Each part's contribution to the mean return of a year, before compounding.",
        _contributions(runs),
    ]
    if capacity is not None:
        capacity = result._capacity_table(capacity)
        sections["Capacity"] = [
            f"The {name} run, made again at each capital.",
            Picture.of("The Sharpe ratio and the costs by capital", plots.draw_capacity, capacity),
            Table(summary.capacity_table(capacity)),
        ]
    sections["Leverage"] = [
        "Leverage is the sum of the positions' sizes, and net exposure is long less short. Both "
        "are multiples of equity.",
        Picture.of("Leverage and net exposure through time", plots.draw_exposure, runs),
    ]
    sections["Weights"] = [
        f"The {name} run's targets, as shares of equity. Blue is long and red is short.",
        Picture.of("Target weights through time", plots.draw_weights, result),
        *_last_targets(runs),
    ]
    sections["Turnover"] = [Picture.of("Turnover at each decision", plots.draw_turnover, runs)]
    if orders is not None:
        sections["Orders"] = [summary.orders_line(orders), Table(summary.orders_table(orders))]
    unsolved = [
        [str(date.date()), own, f"It {action}, as {reason}."]
        for own, run in runs.items()
        for date, _, action, reason in run.unsolved.itertuples()
    ]
    if unsolved:
        sections["Decisions with no optimum"] = [
            Table([["date", "run", ""], *unsolved], prose=True)
        ]
    judged = result if isinstance(result, WalkForwardResult | BlendResult) else None
    return Page(
        _TITLES.get(name, "Backtest"),
        summary.headline(result),
        result.simulated,
        sections,
        "" if judged is None else judged.verdict.sentence,
        [*result.caveats, *_caveats_of(capacity, orders)],
        _settings(result),
    )


def _caveats_of(*tables: pd.DataFrame | None) -> list[str]:
    return [
        said for table in tables if table is not None for said in table.attrs.get("caveats", ())
    ]


def _evidence(verdict: Verdict, search: Blocks) -> Blocks:
    """``search`` stands between the gains and the hindsight."""
    tables = verdict._tables()
    blocks: Blocks = [
        "The verdict rests on the first row. The intervals come from resampling blocks of days, "
        "the same blocks for both runs.",
        Table(tables["gains"]),
        *search,
    ]
    if "hindsight" in tables:
        blocks += [
            "Would choosing one set of parameters, with the whole period in view, have found "
            "anything?",
            Table(tables["hindsight"]),
        ]
    return blocks


def _search(study: WalkForwardResult) -> Blocks:
    description = "The best score at each date, and what followed"
    return [
        "A search picks what did best in the past, so its score flatters what comes next.",
        Table(study.verdict._tables()["search"]),
        Picture.of(description, study_plots.draw_scores, study.scores),
    ]


def _blend(blend: BlendResult, alone: bool) -> Blocks:
    """In a study's page, the hindsight has been shown already, and the verdict has not."""
    gains = Table(blend.verdict._tables()["gains"])
    drawn = blend_plots.draw_effects, blend._recipe, blend._weighed, blend.shares
    blocks: Blocks = [
        f"{blend._method()} A set's share is the probability that it is the best.",
        *(_evidence(blend.verdict, []) if alone else [blend.verdict.sentence, gains]),
        "Each dot below is a set, and the line averages the sets near a value. Where the band "
        "holds the dashed line, that value cannot be told from the others. A posterior Sharpe "
        "ratio is nearer zero than the measured one, as some of that was luck.",
        Picture.of("What each parameter is worth, and the shares through time", *drawn),
        Table(blend._shares_table()),
        *blend._remarks(),
    ]
    failed = [[str(day.date()), str(at), why] for at, day, why in blend.failures.itertuples()]
    return blocks + ([Table([["failed on", "set", ""], *failed], prose=True)] if failed else [])


def _parameters(study: WalkForwardResult, correlate: Any) -> Blocks:
    dates = pd.DatetimeIndex(study.parameters.index)
    beside = pd.DataFrame() if correlate is None else at_dates(correlate, dates)
    stats = study.parameter_stats(correlate)
    rows = [[str(name), *map(shown, row)] for name, row in stats.iterrows()]
    drawn = study_plots.draw_parameters, study, study.parameters, beside
    return [
        f"{study._search_line()} The best set is in blue, and the fixed one in orange.",
        Picture.of("The parameters through time", *drawn),
        *([Table([["", *stats.columns], *rows])] if rows else []),
        *study._remarks(),
    ]


def _contributions(runs: dict[str, BacktestResult]) -> Table:
    def yearly(run: BacktestResult) -> pd.Series:
        years = (run.equity.index[-1] - run.equity.index[0]).days / YEAR_DAYS
        return run.contributions.sum() / (years or np.nan)

    table = pd.DataFrame({name: yearly(run) for name, run in runs.items()})
    labels = summary.parts_of_costs(next(iter(runs.values()))._market.costs).values()
    order = np.argsort(-table.iloc[: -len(labels), 0].abs().to_numpy(), kind="stable")
    largest = table.iloc[order[:_MOST_CONTRIBUTORS]].sort_values(table.columns[0], ascending=False)
    rows = list(largest.iterrows())
    if len(others := order[_MOST_CONTRIBUTORS:]):
        rows.append((f"{len(others):,} other assets", table.iloc[others].sum()))
    rows += [(label, table.iloc[at]) for at, label in enumerate(labels, -len(labels))]
    rows.append(("All", table.sum()))
    return Table([["", *runs], *([str(n), *(figure(v, "z.2%") for v in row)] for n, row in rows)])


def _last_targets(runs: dict[str, BacktestResult]) -> Blocks:
    latest = pd.DataFrame({name: run.weights.iloc[-1] for name, run in runs.items()})
    opening = f"The last targets, decided on {next(iter(runs.values())).weights.index[-1].date()}"
    if len(latest) > _MOST_CONTRIBUTORS:
        latest = latest[latest.any(axis=1)]
        latest = latest.iloc[np.argsort(-latest.iloc[:, 0].abs().to_numpy(), kind="stable")]
        opening += f", for the {counted(len(latest), 'asset')} held, with the largest first"
    return [f"{opening}:", Table(summary.trades_table(latest))]


def _years(runs: dict[str, BacktestResult], benchmark: pd.Series | None) -> Table:
    def yearly(equity: pd.Series) -> pd.Series:
        closes = equity.groupby(pd.DatetimeIndex(equity.index).year).last()
        return closes / closes.shift(fill_value=1.0) - 1

    table = pd.DataFrame({name: yearly(run.equity) for name, run in runs.items()})
    if benchmark is not None:
        table["benchmark"] = yearly(benchmark / benchmark.iloc[0])
    rows = [[str(year), *(figure(v, "z.1%") for v in row)] for year, row in table.iterrows()]
    return Table([["year", *table.columns], *rows])


def _strategy_rows(strategy: Any) -> dict[str, Any]:
    if not isinstance(strategy, OptimizedStrategy):
        return {"strategy": described(strategy)}
    settings = optimized_settings(strategy).items()
    given = {f"strategy: {name}": value for name, value in settings if value is not None}
    return {"strategy": type(strategy).__name__, **given}


def _settings(result: BacktestResult) -> dict[str, Any]:
    return {
        "prices": described(result._market.prices.frame()),
        **_strategy_rows(result.strategy),
        "start": str(result.equity.index[0].date()),
        "end": str(result._market.prices.days[-1]),
        **{name: described(value) for name, value in result.settings.items()},
    }
