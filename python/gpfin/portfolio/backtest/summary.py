"""Results in plain text."""

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpfin._base.text import aligned, counted, figure

if TYPE_CHECKING:
    from gpfin.portfolio.backtest.results import BacktestResult, WalkForwardResult

_SEARCHES = {"bayes": "Bayesian optimisation", "random": "random search", "grid": "grid search"}
_OBJECTIVES = {
    "return": "return",
    "sharpe": "Sharpe ratio",
    "worst_sharpe": "worst six-month Sharpe ratio",
}


def headline(run: "BacktestResult") -> str:
    dates = run.equity.index
    assets = counted(run.weights.shape[1], "asset")
    label = "SIMULATED prices: " if run.simulated else ""
    return f"{label}{assets}, {dates[0].date()} to {dates[-1].date()}"


def trading_line(run: "BacktestResult") -> str:
    settings, costs = run.settings, run.settings["cost_bps"]
    if not isinstance(costs, float):
        each = [costs[asset] for asset in run.weights] if isinstance(costs, dict) else costs
        costs = f"{min(each):g} to {max(each):g}"
    decisions = counted(len(run.weights), f"{settings['rebalance']} decision")
    return (
        f"{decisions}, lag {settings['lag']}, costs {shown(costs, 'g')} bp, "
        f"{run.stats['periods_per_year']:g} periods a year"
    )


def stats_table(runs: Mapping[str, "BacktestResult"]) -> list[list[str]]:
    def row(label: str, key: str, form: str) -> list[str]:
        return [label, *(figure(run.stats[key], form) for run in runs.values())]

    return [
        ["", *runs],
        row("Sharpe ratio", "sharpe", ".2f"),
        row("Annual return", "annual_return", ".2%"),
        row("Realised volatility", "volatility", ".2%"),
        ["Volatility ceiling", *map(_ceiling, runs.values())],
        row("Maximum drawdown", "max_drawdown", ".2%"),
        row("Turnover a year", "turnover", ".0%"),
    ]


def summarise(runs: Mapping[str, "BacktestResult"]) -> str:
    """Return a table with a column for each run. The first run gives the heading."""
    main = next(iter(runs.values()))
    lines = [headline(main), trading_line(main), "", aligned(stats_table(runs))]
    lines += [
        f"The {name} run ended in ruin on {run.ruined_on.date()}."
        for name, run in runs.items()
        if run.ruined_on is not None
    ]
    return "\n".join(lines)


def _ceiling(run: "BacktestResult") -> str:
    tuned = run.settings.get("space", {}).get("max_vol")
    values = [run.strategy and run.strategy.max_vol] if tuned is None else tuned._extremes
    ordered = sorted(values, key=lambda value: value or float("inf"))
    return " to ".join(dict.fromkeys(shown(value, ".2%") for value in (ordered[0], ordered[-1])))


def shown(value: Any, form: str = ".3g") -> str:
    """Return a parameter's value, which need not be a number, as text."""
    if is_number(value):
        return figure(value, form)
    return "none" if value is None else getattr(value, "__name__", str(value))


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def search_line(study: "WalkForwardResult") -> str:
    settings = study.settings
    objective = settings["objective"]
    aim = _OBJECTIVES[objective] if isinstance(objective, str) else "value of your objective"
    trials = counted(len(study.trials) // len(study.parameters), "trial")
    return (
        f"Tuned by {_SEARCHES[settings['search']]} for the highest {aim} over the last "
        f"{counted(settings['lookback_months'], 'month')}:\n"
        f"{trials} a date, the best {settings['top']} averaged."
    )


def describe_search(study: "WalkForwardResult") -> str:
    assert study.strategy is not None
    fixed = study.strategy._values()
    table = [["", "tuned median", "lowest", "highest", "fixed"]]
    for name, column in study.parameters.dropna(how="all").items():
        if all(map(is_number, column)):
            cells = [shown(value) for value in (column.median(), column.min(), column.max())]
        else:
            cells = [f"mostly {pd.Series(map(shown, column)).mode()[0]}", "", ""]
        table.append([str(name), *cells, shown(fixed[str(name)])])
    return f"{search_line(study)}\n\n{aligned(table)}"


def trades_table(trades: pd.DataFrame) -> list[list[str]]:
    """Return weights by asset, in per cent."""
    cells = trades.map(lambda weight: f"{weight:z.2%}")
    return [["", *trades.columns], *([str(asset), *row] for asset, row in cells.iterrows())]
