"""What to expect of the best of a blend's or a study's sets, chosen in hindsight."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import CaveatKind, warn_of
from gpfin._base.dated_table import DatedTable
from gpfin.errors import InputError
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.study.set_runs import SetRun
from gpfin.portfolio.verdict.assess import assessment_of
from gpfin.portfolio.verdict.assessment import Assessment
from gpfin.portfolio.verdict.sampling_error import FEWEST_RETURNS

_FAILED = CaveatKind("failed sets", "sets that failed or were ruined are left out: {assets}")


def assess_sets(
    result: Performance, runs: Sequence[SetRun], sets: pd.DataFrame, chosen: Hashable, factors: Any
) -> Assessment:
    """Assess the sets' own runs over the result's dates. They may have begun earlier."""
    market = result._market
    start = int(market.rows[market.decision_of(result.weights.index[0])]) + 1
    prices, whole = market.prices, np.array([run.failure is None for run in runs])
    if (rows := len(prices.days) - start) < FEWEST_RETURNS:
        raise InputError(f"an assessment needs {FEWEST_RETURNS} returns, and the run has {rows}")
    if not whole.any():
        raise InputError("every set failed or was ruined, so there is none to assess")
    equity = np.column_stack([run.record.equity[-rows - 1 :] for run in runs if not run.failure])
    table = DatedTable(
        equity[1:] / equity[:-1] - 1,
        prices.index[start:],
        prices.days[start:],
        sets.index[whole],
        result.simulated,
    )
    cash, periods = market.cash_returns[start:], result.stats["periods_per_year"]
    caveats = [] if whole.all() else [_FAILED(assets=sets.index[~whole])]
    assessment = assessment_of(table, cash, periods, chosen, factors, caveats, sets)
    warn_of(assessment._caveats, 1)
    return assessment
