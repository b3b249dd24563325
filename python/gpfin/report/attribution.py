"""Where a run's return and risk came from: its groups, its assets and its costs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.dates import YEAR_DAYS
from gpfin._base.text import counted, figure, listed
from gpfin.portfolio.backtest import plots
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.backtest.summary import parts_of_costs
from gpfin.report.blocks import Blocks, Cell, Folded, Picture, Row, Table, leading_count
from gpfin.report.groups import NO_GROUP
from gpfin.report.plots import draw_contributions

_PER_TRADE = ("costs", "spread", "impact")
_MEANING = (
    "Return is a part's contribution to the return of a year. Risk is its contribution to the "
    "volatility: its covariance with the whole, over that volatility, so a hedge's is negative."
)


def attribution(run: Performance) -> pd.DataFrame:
    """Return the yearly ``return`` and ``risk`` of each column of the contributions, by position.

    The risks add up to the run's volatility, and the returns to its mean return.
    """
    values, returns = run.contributions.to_numpy(), run.returns.to_numpy()
    volatility, risk = run.stats["volatility"], np.full(values.shape[1], math.nan)
    shares = risk
    if volatility > 1e-12:
        centred = returns - returns.mean()
        shares = centred @ values / (centred @ centred)
        risk = shares * volatility
    elif volatility >= 0:
        risk = np.zeros_like(risk)
    earned = values.sum(axis=0) / _years(run)
    return pd.DataFrame({"return": earned, "risk": risk, "share of risk": shares})


def mean_weights(run: Performance, weights: pd.DataFrame) -> Any:
    """Return the mean of each column, with a decision counted for as long as it stood."""
    rows = np.diff(run.equity.index.get_indexer(run.weights.index), append=len(run.equity))
    return np.average(weights.to_numpy(), axis=0, weights=rows)


def group_blocks(run: Performance, groups: Sequence[str]) -> Blocks:
    assets, others = _split(run)
    parts = assets.assign(assets=1).groupby(np.array(groups, dtype=object)).sum(min_count=1)
    parts = _largest_first(parts)
    words = _MEANING
    if ungrouped := [asset for asset, group in enumerate(groups) if group == NO_GROUP]:
        words += f" These assets have no group: {listed(run.weights.columns[ungrouped], 10)}."
    leading = parts.iloc[: leading_count(len(parts))]
    return [
        words,
        Picture.of("Each group's return and risk", draw_contributions, leading),
        *_tables("group", parts, others, {"return": run}, None),
    ]


def asset_blocks(runs: Mapping[str, Performance], groups: Sequence[str] | None) -> Blocks:
    (_, main), *compared = runs.items()
    parts, others = _split(main)
    columns = {"return": main}
    for name, run in compared:
        earned, columns[f"return, {name}"] = attribution(run)["return"].to_numpy(), run
        parts[f"return, {name}"] = earned[: len(parts)]
        others[f"return, {name}"] = earned[len(parts) :]
    parts = _largest_first(parts)
    named = None if groups is None else [groups[asset] for asset in parts.index]
    parts.index = pd.Index([str(asset) for asset in main.weights.columns[parts.index]])
    words = [_MEANING] if groups is None else []
    if leading_count(len(parts)) < len(parts):
        words.append("These assets had the largest parts in the risk and the return.")
    tables = _tables("asset", parts, others, columns, named)
    return [" ".join(words), *tables] if words else tables


def cost_blocks(runs: Mapping[str, Performance]) -> Blocks:
    main = next(iter(runs.values()))
    kinds = parts_of_costs(main._market.costs)
    parts = main.contributions.iloc[:, -len(kinds) :].set_axis(list(kinds.values()), axis=1)
    paid = parts.iloc[:, :-1]
    picture = Picture.of("Turnover and costs through time", plots.draw_trading, runs, paid)
    drawn: Blocks = [
        "Each point below is a sum over twelve months, so the first year climbs from zero.",
        picture,
    ]
    if not paid.to_numpy().any():
        return ["No costs were charged for trading.", *drawn]
    yearly, traded = parts.sum() / _years(main), main.stats["turnover"]
    net = float(main.returns.sum()) / _years(main)
    gross = net - yearly.sum()

    def row(label: str, value: float, is_per_trade: bool = False) -> Row:
        share = [figure(value / gross, "z.1%")] if gross > 0 else []
        per_trade = figure(1e4 * value / traded, "z.1f") if is_per_trade and traded > 0 else ""
        return [label, figure(value, "z.2%"), *share, per_trade]

    rows = [
        ["", "a year", *["share of the assets' return"] * int(gross > 0), "bp of the value traded"],
        row("Return of the assets", gross),
        *(row(label, yearly[label], kind in _PER_TRADE) for kind, label in kinds.items()),
    ]
    table = Table(rows, footer=[row("Return before compounding", net)])
    return ["Costs are shares of equity, and negative as they take from the return.", table, *drawn]


def _years(run: Performance) -> float:
    return (run.equity.index[-1].date() - run.equity.index[0].date()).days / YEAR_DAYS or math.nan


def _split(run: Performance) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the attribution of the assets, and that of the costs and cash."""
    parts, count = attribution(run), run.weights.shape[1]
    assets = parts.iloc[:count].assign(**{"mean target": mean_weights(run, run.weights)})
    return assets, parts.iloc[count:].copy()


def _largest_first(parts: pd.DataFrame) -> pd.DataFrame:
    """Choose the leading rows by their shares of both return and risk, and order by return."""
    sizes = parts[["return", "risk"]].abs()
    parts = parts.iloc[np.argsort(-(sizes / sizes.sum()).sum(axis=1).to_numpy(), kind="stable")]
    halves = parts.iloc[: leading_count(len(parts))], parts.iloc[leading_count(len(parts)) :]
    return pd.concat(half.sort_values("return", ascending=False, kind="stable") for half in halves)


def _tables(
    noun: str,
    parts: pd.DataFrame,
    others: pd.DataFrame,
    runs: Mapping[str, Performance],
    groups: Sequence[str] | None,
) -> Blocks:
    """``runs`` has the run of each column of returns, whose total is then its annual return."""
    forms = dict.fromkeys(parts, "z.2%") | {"share of risk": "z.1%", "assets": ",.0f"}

    def row(label: str, figures: Any, group: str = "") -> Row:
        cells = (
            Cell.of(figures[column], forms[column]) if column in figures else "" for column in parts
        )
        return [label, *cells, *([] if groups is None else [group])]

    header = [noun, *parts.columns, *([] if groups is None else ["group"])]
    rows = [
        row(str(label), figures, "" if groups is None else groups[index])
        for index, (label, figures) in enumerate(parts.iterrows())
    ]
    leading, total = leading_count(len(parts)), pd.concat([parts, others]).sum(min_count=1)
    compounding = {
        run_name: run.stats["annual_return"] - total[run_name] for run_name, run in runs.items()
    }
    footer = [
        row("Costs and cash", others.sum(min_count=1)),
        row("Compounding", compounding),
        row(
            "Total",
            dict(total) | {run_name: run.stats["annual_return"] for run_name, run in runs.items()},
        ),
    ]
    if leading == len(parts):
        return [Table([header, *rows], footer=footer)]
    rest = row(
        counted(len(parts) - leading, f"other {noun}"), parts.iloc[leading:].sum(min_count=1)
    )
    by_return = np.argsort(-parts["return"].to_numpy(), kind="stable")
    return [
        Table([header, *rows[:leading]], footer=[rest, *footer]),
        Folded(
            f"All {counted(len(parts), noun)}",
            Table([header, *(rows[index] for index in by_return)]),
        ),
    ]
