"""What a backtest returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpfin._base.caveats import Caveat
from gpfin._base.per_asset import PerAsset
from gpfin.portfolio.backtest.capacity import capacity_of, checked_capacity
from gpfin.portfolio.backtest.orders import orders_now
from gpfin.portfolio.backtest.performance import Performance, performance_of
from gpfin.portfolio.backtest.simulation import simulate
from gpfin.portfolio.backtest.summary import summarise
from gpfin.portfolio.backtest.trades import Decide, fixed_decider, trades_now
from gpfin.portfolio.costs.model import PerAssetOrDated
from gpfin.portfolio.functions.look_ahead import LookAheadTest
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import NO_TRIALS, Engine

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(Performance):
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
        ``tracking_error`` and ``information_ratio``. ``sharpe_low`` and ``sharpe_high`` are a 95%
        interval for the Sharpe ratio, which allows for no choice among runs. A figure that is
        undefined is NaN, as the Sharpe ratio is after ruin.
    ruined_on : Timestamp or None
        The date on which equity fell to zero and the run ended.
    unsolved : DataFrame
        The decisions whose allocation had no optimum: ``status``, ``action`` and ``reason``.
    strategy : TrendStrategy, Strategy, OptimizedStrategy or DataFrame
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

    def orders(
        self,
        capital: float,
        positions: Mapping[Any, float] | pd.Series | None = None,
        unit_values: PerAssetOrDated | None = None,
        lots: PerAsset = 1,
    ) -> pd.DataFrame:
        """Decide as `trade_now` does, and give the orders in shares or contracts.

        A warning names the orders that exceed the run's ``max_participation``. They are not cut.

        Parameters
        ----------
        capital : float
            The equity now, in money. It sizes the orders, and does not change the run's `Costs`.
        positions : dict or Series by asset, optional
            The units held now, negative if short. By default nothing is held.
        unit_values : float, one for each asset, or a DataFrame by date and asset, optional
            The money in one unit, such as the value of a futures contract. By default it is the
            last price. A table gives each asset's latest value, up to the last date of the prices.
        lots : float, or one for each asset
            Each target is the nearest multiple of this many units.

        Returns
        -------
        DataFrame
            By asset: the target ``weight``; the ``position``, the ``target`` and the ``order``, in
            units; and the order's ``value`` and its ``cost`` in spread and impact, in money. A sale
            has a negative order and value. A position in an asset without prices comes last, with
            no order, and its weight is NaN unless ``unit_values`` names it. ``attrs["date"]`` is
            the date of the last prices, and ``attrs["caveats"]`` has the warnings.
        """
        return orders_now(self, capital, positions, unit_values, lots, self._decider)

    def capacity(self, capitals: Iterable[float]) -> pd.DataFrame:
        """Run again at each capital, with all else the same.

        The run's `Costs` must have ``impact`` or ``max_participation``. A blend weighs its sets
        again. A study searches again, and neither reads nor writes its checkpoint.

        Parameters
        ----------
        capitals : list of float
            In money, such as ``[5e7, 5e8, 5e9]``.

        Returns
        -------
        DataFrame
            A row for each capital, and a column for each of the `stats`. ``attrs["caveats"]``
            has the warnings, each for the least capital that gave it.
        """
        return capacity_of(self, capitals, self._run_on)

    def plot_capacity(self, capacity: pd.DataFrame | Iterable[float]) -> "Figure":
        """Draw the Sharpe ratio and the costs against capital, and return the matplotlib figure.

        Parameters
        ----------
        capacity : DataFrame or list of float
            What `capacity` returned, or the capitals at which to run it.
        """
        from gpfin.portfolio.backtest.plots import plot_capacity

        return plot_capacity(self, self._capacity_table(capacity))

    def summary(self) -> str:
        """Return the main figures as a table in plain text."""
        return summarise(self._runs(), self._look_ahead, self._caveats)

    def plot(self) -> "Figure":
        """Draw equity and drawdown, and return the matplotlib figure."""
        from gpfin.portfolio.backtest.plots import plot_runs

        return plot_runs(self._runs())[0]

    def _decider(self, market: Market) -> tuple[Engine, Decide]:
        return fixed_decider(market, self)

    def _run_on(self, market: Market) -> Performance:
        """Return the performance of the same call, on a market with other costs."""
        engine = self._strategy._engine(market, NO_TRIALS)
        first, policy = market.decision_of(self.weights.index[0]), engine.policy(engine.values)
        record = simulate(engine, policy, first)
        return performance_of(engine, first, record, engine.unsolved(policy, engine.values))

    def _capacity_table(self, capacity: pd.DataFrame | Iterable[float]) -> pd.DataFrame:
        return checked_capacity(
            capacity if isinstance(capacity, pd.DataFrame) else self.capacity(capacity)
        )

    def _runs(self) -> dict[str, "BacktestResult"]:
        """Return the runs that are shown side by side, this one first."""
        return {"equal weight" if self.strategy is None else "fixed": self}

    def __repr__(self) -> str:
        return self.summary()
