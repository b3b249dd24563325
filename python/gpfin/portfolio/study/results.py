"""What a walk-forward study returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from gpfin.errors import SearchError
from gpfin.portfolio.backtest.desk import Desk
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.summary import summarise
from gpfin.portfolio.backtest.trades import Decide
from gpfin.portfolio.study.parameter_stats import parameter_stats
from gpfin.portfolio.study.search import Search
from gpfin.portfolio.study.summary import parameters_table, remarks, search_line
from gpfin.portfolio.study.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class WalkForwardResult(BacktestResult):
    """The outcome of `walk_forward`: a `BacktestResult` for the tuned strategy, and more.

    Attributes
    ----------
    parameters : DataFrame
        The best parameters found, by decision date; NaN where every trial failed.
    trials : DataFrame
        A row per trial: ``date``, the parameters, and ``value``, which is NaN if it failed.
    scores : DataFrame
        By date: ``seen``, the best trial's score, and ``seen_sharpe``, its Sharpe ratio; and
        ``followed``, the tuned run's score over as many months after it, where it has them.
    fixed, equal_weight : BacktestResult
        The strategy with its own parameters, and an equal long position in each asset, over the
        same dates, assets and costs.
    verdict : Verdict
        Whether tuning helped.
    """

    parameters: pd.DataFrame
    trials: pd.DataFrame
    scores: pd.DataFrame
    fixed: BacktestResult
    equal_weight: BacktestResult
    verdict: Verdict
    _plan: Search

    def parameter_stats(self, correlate: pd.Series | pd.DataFrame | None = None) -> pd.DataFrame:
        """Return the minimum, median, maximum, mean and deviation of each numeric parameter.

        Each series in ``correlate``, by date, adds a column: the parameters' correlation with its
        latest value on each decision date.
        """
        return parameter_stats(self.parameters, correlate)

    def summary(self) -> str:
        """Return the runs' figures, the parameters found and the verdict, in plain text."""
        found = [parameters_table(self._plan, self.parameters), *self._remarks()]
        parts = [summarise(self._runs()), self._search_line(), "\n".join(found), str(self.verdict)]
        return "\n\n".join(parts)

    def plot(self) -> "Figure":
        """Draw equity, drawdown and the parameters found, and return the matplotlib figure."""
        from gpfin.portfolio.study.plots import plot_study

        return plot_study(self._runs(), self.parameters)

    def _search_line(self) -> str:
        return search_line(self._plan, len(self.trials) // len(self.parameters))

    def _remarks(self) -> list[str]:
        return list(remarks(self._plan, self.parameters))

    def _decider(self, desk: Desk) -> Decide:
        plan, last = self._plan, len(desk.rows) - 1
        searched = plan.run(desk, int(plan.trial_starts(desk)[last]), last)
        if not searched.best(1):
            raise SearchError(f"no trial succeeded on {desk.days[last]}, so there is no target")
        return lambda own, held: plan.target(own, searched, last, held, held)

    def _runs(self) -> dict[str, BacktestResult]:
        return {"tuned": self, "fixed": self.fixed, "equal weight": self.equal_weight}
