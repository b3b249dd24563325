"""What a backtest returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpfin._base.caveats import Caveat
from gpfin.portfolio.backtest.accounts import Accounts
from gpfin.portfolio.backtest.summary import summarise
from gpfin.portfolio.backtest.trades import Decide, fixed_decider, trades_now
from gpfin.portfolio.functions.look_ahead import LookAheadTest
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(Accounts):
    """The outcome of `backtest`. Weights, returns and volatilities are fractions.

    Attributes
    ----------
    weights : DataFrame
        The target weights, by decision date.
    equity : Series
        From 1 on the first decision date.
    returns : Series
        Of each later row, after costs and with what cash earned.
    turnover : Series
        The value traded for each decision, as a share of equity.
    exposure : DataFrame
        By row, after its trades: ``gross``, the sum of the positions' sizes, which is the leverage;
        and ``net``, long less short. Both are shares of equity.
    contributions : DataFrame
        By row, the part of its return that came from each asset, from trading ``costs``, and from
        ``cash``: interest less the fees for borrowing and shorting. Each row sums to its return.
        With impact or holding costs, ``spread``, ``impact`` and ``holding`` replace ``costs``.
    stats : dict
        ``sharpe``, ``annual_return``, ``volatility``, ``max_drawdown``, ``turnover`` (a year),
        ``total_return``, ``periods_per_year``, ``gross_exposure`` and ``net_exposure`` (means),
        ``max_gross_exposure``, and ``costs_contribution`` and ``cash_contribution`` (a year). The
        costs are the sum of ``spread_contribution``, ``impact_contribution`` and
        ``holding_contribution``. Volume and capital add ``median_participation``: half of the
        value was traded at this share of a row's volume, or less. A benchmark adds ``beta``,
        ``tracking_error`` and ``information_ratio``. A figure that is undefined is NaN, as the
        Sharpe ratio is after ruin.
    ruined_on : Timestamp or None
        The date on which equity fell to zero and the run ended.
    unsolved : DataFrame
        The decisions whose allocation had no optimum: ``status``, ``action`` and ``reason``.
    strategy : TrendStrategy, Strategy or DataFrame
        None for a study's equal-weight run.
    settings : dict
        The options of the run.
    simulated : bool
        Whether the prices were marked as simulated, by ``prices.attrs["simulated"]``.
    """

    _caveats: tuple[Caveat, ...]
    _look_ahead: LookAheadTest | None

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings that the run gave."""
        return tuple(map(str, self._caveats))

    def trade_now(
        self, holdings: Mapping[Any, float] | pd.Series | str | None = None
    ) -> pd.DataFrame:
        """Decide on the last row of prices, whatever its date.

        A study searches there first, unless it has a ``retune`` that is not yet due. Nothing is
        added to an asset whose last price is stale, and a warning says so.

        Parameters
        ----------
        holdings : dict or Series by asset, or "drifted", optional
            What is held now, as fractions of equity; an asset that is left out is not held.
            "drifted" takes the run's own positions, as prices have moved them. By default it is
            the last target before that row.

        Returns
        -------
        DataFrame
            By asset: ``held``, ``target`` and ``trade``, their difference. ``attrs["date"]`` is
            the date of the row.
        """
        return trades_now(self, holdings, self._decider)

    def summary(self) -> str:
        """Return the main figures as a table in plain text."""
        return summarise(self._runs(), self._look_ahead)

    def plot(self) -> "Figure":
        """Draw equity and drawdown, and return the matplotlib figure."""
        from gpfin.portfolio.backtest.plots import plot_runs

        return plot_runs(self._runs())[0]

    def _decider(self, market: Market) -> tuple[Engine, Decide]:
        return fixed_decider(market, self)

    def _runs(self) -> dict[str, "BacktestResult"]:
        """Return the runs that are shown side by side, this one first."""
        return {"equal weight" if self.strategy is None else "fixed": self}

    def __repr__(self) -> str:
        return self.summary()
