"""Results in plain text."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from gpfin._text import aligned, counted, figure

if TYPE_CHECKING:
    from gpfin.portfolio.results import BacktestResult, WalkForwardResult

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


def summarise(runs: Mapping[str, "BacktestResult"]) -> str:
    """Return a table with a column for each run. The first run gives the heading."""
    main = next(iter(runs.values()))
    settings = main.settings

    def row(label: str, key: str, form: str) -> list[str]:
        return [label, *(figure(run.stats[key], form) for run in runs.values())]

    table = [
        ["", *runs],
        row("Sharpe ratio", "sharpe", ".2f"),
        row("Annual return", "annual_return", ".2%"),
        row("Realised volatility", "volatility", ".2%"),
        ["Volatility ceiling", *map(_ceiling, runs.values())],
        row("Maximum drawdown", "max_drawdown", ".2%"),
        row("Turnover a year", "turnover", ".0%"),
    ]
    decisions = counted(len(main.weights), f"{settings['rebalance']} decision")
    lines = [
        headline(main),
        f"{decisions}, lag {settings['lag']}, costs {settings['cost_bps']:g} bp, "
        f"{main.stats['periods_per_year']:g} periods a year",
        "",
        aligned(table),
    ]
    lines += [
        f"The {name} run ended in ruin on {run.ruined_on.date()}."
        for name, run in runs.items()
        if run.ruined_on is not None
    ]
    return "\n".join(lines)


def _ceiling(run: "BacktestResult") -> str:
    tuned = run.settings.get("space", {}).get("max_vol")
    if tuned is None:
        return f"{run.strategy.max_vol:.2%}"
    return f"{min(tuned._extremes):.2%} to {max(tuned._extremes):.2%}"


def describe_search(study: "WalkForwardResult") -> str:
    settings = study.settings
    objective = settings["objective"]
    aim = _OBJECTIVES[objective] if isinstance(objective, str) else "value of your objective"
    trials = counted(len(study.trials) // len(study.parameters), "trial")
    table = [["", "tuned median", "lowest", "highest", "fixed"]]
    for name, column in study.parameters.items():
        values = (column.median(), column.min(), column.max(), getattr(study.strategy, str(name)))
        table.append([str(name), *(f"{value:.3g}" for value in values)])
    return (
        f"Tuned by {_SEARCHES[settings['search']]} for the highest {aim} over the last "
        f"{counted(settings['lookback_months'], 'month')}:\n"
        f"{trials} a date, the best {settings['top']} averaged.\n\n{aligned(table)}"
    )
