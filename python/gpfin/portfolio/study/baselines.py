"""The runs that a study is set beside: fixed parameters, and equal weights."""

import dataclasses

from gpfin._base.dated import DatedTable
from gpfin.portfolio.backtest import caveats
from gpfin.portfolio.backtest.accounts import Accounts
from gpfin.portfolio.backtest.desk import Desk, Setup
from gpfin.portfolio.backtest.fixed import run_fixed
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.trading import Trading
from gpfin.portfolio.strategies.table import EqualWeight
from gpfin.portfolio.study.tunable import Tunable
from gpfin.portfolio.study.verdict import Returns


def desks_for(
    table: DatedTable, trading: Trading, tunable: Tunable, trial_months: int
) -> tuple[Desk, Desk]:
    """Return the desks of the trials and of the fixed run.

    They are one, so that only the parameters differ, unless the fixed run needs a longer history.
    """
    strategy, ranges = tunable.strategy, tunable.ranges
    setup = Setup(table, trading, strategy, strategy._history_months(ranges), ranges, trial_months)
    desk, needed = Desk(setup), strategy._history_months({})
    if needed <= setup.history_months:
        return desk, desk
    return desk, Desk(Setup(table, trading, strategy, needed))


def equal_weights(desk: Desk, first: int) -> BacktestResult:
    return dataclasses.replace(run_fixed(desk.with_strategy(EqualWeight()), first), caveats=())


def of_the_fixed_run(fixed: BacktestResult, said: list[str]) -> list[str]:
    """Return the fixed run's caveats, but for those on inputs of a kind that was said already."""
    outcome, openings = caveats.about_outcome(fixed, {}), {text[:20] for text in said}
    return [
        f"in the fixed run, {text}"
        for text in fixed.caveats
        if text not in said and (text in outcome or text[:20] not in openings)
    ]


def returns_of(run: Accounts) -> Returns:
    return Returns(run._excess(), run.ruined_on is not None)
