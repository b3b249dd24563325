"""A study's search in plain text."""

from collections.abc import Iterator

import pandas as pd

from gpfin._base.text import aligned, counted, is_number, listed, shown
from gpfin.bayesopt.dimensions import Categorical, Integer, positions_along
from gpfin.portfolio.study.plan import TuningPlan
from gpfin.portfolio.study.tunable import TunableStrategy

_SEARCHES = {"bayes": "Bayesian optimisation", "random": "random search", "grid": "grid search"}
_OBJECTIVES = {
    "return": "return",
    "sharpe": "Sharpe ratio",
    "worst_sharpe": "worst six-month Sharpe ratio",
}
# A real value within this share of its range from an end counts as on it.
_EDGE = 0.01


def search_line(plan: TuningPlan, trials: pd.DataFrame, shared_sets: int | None) -> str:
    objective, months = plan.objective, plan.lookback_months
    aim = _OBJECTIVES[objective] if isinstance(objective, str) else "value of your objective"
    past = "all of the past" if months is None else f"the last {counted(months, 'month')}"
    dates = trials["date"].nunique()
    effort = f"{counted(len(trials) // dates, 'trial')} a date"
    if shared_sets is not None:
        effort = f"{counted(shared_sets, 'set')} in all, shared between the dates"
    when = "" if plan.retune is None else f" It searched on {counted(dates, 'date')}."
    return (
        f"Tuned by {_SEARCHES[plan.method]} for the highest {aim} over {past}:\n"
        f"{effort}, the best {plan.top} averaged.{when}"
    )


def parameters_table(plan: TuningPlan, parameters: pd.DataFrame) -> str:
    fixed = plan.tunable.strategy._values()
    table = [["", "tuned median", "lowest", "highest", "fixed"]]
    for name, column in parameters.dropna(how="all").items():
        if all(map(is_number, column)):
            cells = [shown(value) for value in (column.median(), column.min(), column.max())]
        else:
            cells = [f"mostly {pd.Series(map(shown, column)).mode()[0]}", "", ""]
        table.append([str(name), *cells, shown(fixed[str(name)])])
    return aligned(table)


def untuned_remark(tunable: TunableStrategy) -> list[str]:
    untuned = [name for name in tunable.strategy._user_params() if name not in tunable.ranges]
    return [f"Not tuned: {listed(untuned, 10)}."] if untuned else []


def remarks(plan: TuningPlan, parameters: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence on what was not tuned, and on each range that may be too narrow."""
    yield from untuned_remark(plan.tunable)
    for name, dimension in plan.tunable.ranges.items():
        if isinstance(dimension, Categorical) or (
            isinstance(dimension, Integer) and len(dimension._codes) <= 2
        ):
            continue
        values, (low, high) = parameters[name].dropna(), dimension._extremes
        if isinstance(dimension, Integer):
            shares = (values == low).mean(), (values == high).mean()
        else:
            places = pd.Series(positions_along(dimension, values))
            shares = (places <= _EDGE).mean(), (places >= 1 - _EDGE).mean()
        if sum(shares) > 0.5:
            ends = zip((low, high), shares, strict=True)
            where = ", ".join(f"{end:g} on {share:.0%}" for end, share in ends if share)
            yield f"The best {name} was on the edge of its range on most dates ({where})."
