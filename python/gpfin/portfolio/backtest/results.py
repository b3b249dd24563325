"""What a backtest and a walk-forward study return."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpfin.portfolio.backtest.summary import describe_search, summarise
from gpfin.portfolio.backtest.trades import Trader
from gpfin.portfolio.strategies.trend import TrendStrategy
from gpfin.portfolio.study.parameter_stats import parameter_stats
from gpfin.portfolio.study.verdict import Verdict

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
    unsolved : DataFrame
        The decisions whose allocation had no optimum: ``status``, ``action`` and ``reason``.
    caveats : tuple of str
        The warnings that the run gave.
    strategy : TrendStrategy
        None for a study's equal-weight run.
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
    unsolved: pd.DataFrame
    caveats: tuple[str, ...]
    strategy: TrendStrategy | None
    settings: dict[str, Any]
    simulated: bool
    _trader: Trader

    def trade_now(self, holdings: Mapping[Any, float] | pd.Series | None = None) -> pd.DataFrame:
        """Decide on the last row of prices, whatever its date. A study searches there first.

        Parameters
        ----------
        holdings : dict or Series by asset, optional
            What is held now, as fractions of equity; an asset that is left out is not held. It
            serves as ``previous``. By default it is the last target before that row.

        Returns
        -------
        DataFrame
            By asset: ``held``, ``target`` and ``trade``, their difference. ``attrs["date"]`` is
            the date of the row.
        """
        return self._trader.trades(self.weights, holdings)

    def summary(self) -> str:
        """Return the main figures as a table in plain text."""
        return summarise(self._runs())

    def plot(self) -> "Figure":
        """Draw equity and drawdown, and return the matplotlib figure."""
        from gpfin.portfolio.backtest.plots import plot_runs

        return plot_runs(self)

    def _runs(self) -> dict[str, "BacktestResult"]:
        """Return the runs that are shown side by side, this one first."""
        return {"equal weight" if self.strategy is None else "fixed": self}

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
    scores : DataFrame
        By date: ``seen``, the best trial's score, and ``seen_sharpe``, its Sharpe ratio; and
        ``followed``, the tuned run's score over the next ``lookback_months``, where it has them.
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

    def parameter_stats(self, correlate: pd.Series | pd.DataFrame | None = None) -> pd.DataFrame:
        """Return the minimum, median, maximum, mean and deviation of each numeric parameter.

        Each series in ``correlate``, by date, adds a column: the parameters' correlation with its
        latest value on each decision date.
        """
        return parameter_stats(self.parameters, correlate)

    def summary(self) -> str:
        """Return the runs' figures, the parameters found and the verdict, in plain text."""
        return f"{summarise(self._runs())}\n\n{describe_search(self)}\n\n{self.verdict}"

    def plot(self) -> "Figure":
        """Draw equity, drawdown and the parameters found, and return the matplotlib figure."""
        from gpfin.portfolio.backtest.plots import plot_runs

        return plot_runs(self, self.parameters)

    def _runs(self) -> dict[str, BacktestResult]:
        return {"tuned": self, "fixed": self.fixed, "equal weight": self.equal_weight}
