"""What judges a study in hindsight: the scores that followed, and sets chosen at random."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin.bayesopt.designs import random_points
from gpfin.bayesopt.space import Point
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.study.plan import SearchOutcome, TuningPlan
from gpfin.portfolio.study.set_runs import SetRun

_MOST_CANDIDATES = 200


def seen_and_followed(
    market: Market, plan: TuningPlan, searches: Mapping[int, SearchOutcome], equity: pd.Series
) -> pd.DataFrame:
    """Return a study's ``scores``, from its searches by decision."""
    first = min(searches)
    values, rows = equity.to_numpy(), market.rows - market.rows[first]
    month = market.days.astype("datetime64[M]")
    ends = np.searchsorted(
        month, month + (plan.lookback_months or month - month[plan.trial_starts(market)])
    )
    ends = np.maximum(ends, np.arange(len(rows)) + 1)

    def followed(decision: int) -> float:
        if ends[decision] == len(rows) or rows[decision] >= len(values) - 1:
            return math.nan
        curve = values[rows[decision] : rows[ends[decision]] + 1]
        return plan.score(market, curve / curve[0], market.span(decision, int(ends[decision])))

    table = [
        (np.fmax.reduce(searched.scores), followed(decision), searched.sharpe)
        for decision, searched in searches.items()
    ]
    dates = market.dates[list(searches)]
    return pd.DataFrame(table, dates, ["seen", "followed", "seen_sharpe"])


def candidate_points(plan: TuningPlan) -> list[Point]:
    """Return random sets of parameters, by which to judge the choice among such sets.

    The search's own trials will not do: they are steered by the very returns that judge them.
    """
    return random_points(plan.tunable.space, min(plan.n_evals, _MOST_CANDIDATES), plan.seed)


def candidate_sets(plan: TuningPlan) -> list[dict[str, Any]]:
    return [plan.tunable.values_at(point) for point in candidate_points(plan)]


def candidate_returns(market: Market, runs: list[SetRun], first: int) -> Array:
    """Return a column of returns above cash for each of them that is not ruined."""
    for run in runs:
        if run.failure is not None and run.failure.raised and run.failure.error is not None:
            raise run.failure.error
    cash = market.cash_returns[market.rows[first] + 1 :]
    returns = [run.excess(cash) for run in runs if not run.record.ruined]
    return np.array(returns).reshape(len(returns), len(cash)).T
