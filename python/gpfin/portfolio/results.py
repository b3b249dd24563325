"""What a backtest and a walk-forward study return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpfin.portfolio.strategy import TrendStrategy
from gpfin.portfolio.summary import describe_search, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """The outcome of `backtest`. Weights, returns and volatilities are fractions.

    Attributes
    ----------
    weights : DataFrame
        The target weights, by decision date.
    equity : Series
        From 1 on the first decision date.
    returns : Series
        Of each later row, after costs.
    turnover : Series
        The value traded for each decision, as a share of equity.
    stats : dict
        ``sharpe``, ``annual_return``, ``volatility``, ``max_drawdown``, ``turnover`` (a year),
        ``total_return`` and ``periods_per_year``. A figure that is undefined is NaN.
    ruined_on : Timestamp or None
        The date on which equity fell to zero and the run ended.
    strategy : TrendStrategy
    settings : dict
        The options of the run.
    simulated : bool
        Whether the prices were marked as simulated, by ``prices.attrs["simulated"]``.
    """

    weights: pd.DataFrame
    equity: pd.Series
    returns: pd.Series
    turnover: pd.Series
    stats: dict[str, float]
    ruined_on: pd.Timestamp | None
    strategy: TrendStrategy
    settings: dict[str, Any]
    simulated: bool

    def summary(self) -> str:
        """Return the main figures as a table in plain text."""
        return summarise({"fixed": self})

    def plot(self) -> "Figure":
        """Draw equity and drawdown, and return the matplotlib figure."""
        from gpfin.portfolio.plots import plot_runs

        return plot_runs({"fixed": self})

    def __repr__(self) -> str:
        return self.summary()


@dataclass(frozen=True, eq=False, repr=False)
class WalkForwardResult(BacktestResult):
    """The outcome of `walk_forward`: a `BacktestResult` for the tuned strategy, and more.

    Attributes
    ----------
    parameters : DataFrame
        The best parameters found, by decision date; NaN where every trial failed.
    trials : DataFrame
        A row per trial: ``date``, the parameters, and ``value``, which is NaN if it failed.
    fixed : BacktestResult
        The strategy with its own parameters, over the same dates and by the same rules.
    """

    parameters: pd.DataFrame
    trials: pd.DataFrame
    fixed: BacktestResult

    def summary(self) -> str:
        """Return the tuned figures beside the fixed ones, as a table in plain text."""
        return summarise({"tuned": self, "fixed": self.fixed}) + "\n\n" + describe_search(self)

    def plot(self) -> "Figure":
        """Draw equity, drawdown and the parameters found, and return the matplotlib figure."""
        from gpfin.portfolio.plots import plot_runs

        runs = {"tuned": self, "fixed": self.fixed}
        return plot_runs(runs, self.parameters, self.settings["space"])
