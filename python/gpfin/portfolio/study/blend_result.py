"""What a blend returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.text import aligned, counted, is_number, shown
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.summary import summarise
from gpfin.portfolio.backtest.trades import Decide
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine, TrialScope, Unsolved
from gpfin.portfolio.study.assessed_sets import assess_sets
from gpfin.portfolio.study.mixture import BlendPlan, Mixture
from gpfin.portfolio.study.summary import untuned_remark
from gpfin.portfolio.verdict.assessment import Assessment
from gpfin.portfolio.verdict.shares import BlendPosterior
from gpfin.portfolio.verdict.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BlendResult(BacktestResult):
    """The outcome of `blend`: a `BacktestResult` for the blend, and more.

    Its `trade_now` runs the sets again up to the last row. Each set decides from its own positions,
    so the holdings change the trades and not the target.

    Attributes
    ----------
    sets : DataFrame
        A row for each set, and a column for each parameter of the space.
    shares : DataFrame
        By decision date and set. Each row sums to 1.
    failures : DataFrame
        A row for each set that failed or was ruined: the ``date`` and the ``reason``.
    fixed, equal_weight : BacktestResult
        The strategy with its own parameters, and an equal long position in each asset, over the
        same dates, assets and costs.
    verdict : Verdict
        Whether the blend beat the fixed run.
    """

    sets: pd.DataFrame
    shares: pd.DataFrame
    failures: pd.DataFrame
    fixed: BacktestResult
    equal_weight: BacktestResult
    verdict: Verdict
    _blend_plan: BlendPlan
    _posterior: BlendPosterior

    def summary(self) -> str:
        """Return the runs' figures, where the shares lie and the verdict, in plain text."""
        shares = "\n".join([aligned(self._shares_table()), *self._remarks()])
        return "\n\n".join(
            [
                summarise(self._runs(), self._look_ahead, self._caveats),
                self._method(),
                shares,
                str(self.verdict),
            ]
        )

    def plot(self) -> "Figure":
        """Draw equity and drawdown, and return the matplotlib figure.

        Below them, each parameter has the posterior Sharpe ratio along its range, and its shares
        through time.
        """
        from gpfin.portfolio.study.blend_plots import plot_blend

        return plot_blend(self._runs(), self._blend_plan, self._posterior, self.shares)

    def assess(
        self, *, chosen: Hashable = None, factors: pd.Series | pd.DataFrame | None = None
    ) -> Assessment:
        """Run the `sets` again, and tell what to expect of the one that did best in hindsight.

        ``chosen`` is another set's number, and ``factors`` is as for `gpfin.assess`.
        """
        market = self._market.replace()
        mixture = self._mixture_on(market, len(market.rows) - 1)[1]
        return assess_sets(self, mixture.runs, self.sets, chosen, factors)

    def _method(self) -> str:
        return (
            f"The blend weighs {counted(len(self.sets), 'set')} of parameters by their returns "
            f"over the last {counted(self._blend_plan.memory_months, 'month')}."
        )

    def _shares_table(self) -> list[list[str]]:
        """Return the values below which a half, a tenth and nine tenths of the last shares lie."""
        shares, fixed = self.shares.iloc[-1].to_numpy(), self._strategy._values()
        table = [["By the last shares", "median", "10%", "90%", "fixed"]]
        for name, column in self.sets.items():
            if all(map(is_number, column)):
                order = np.argsort(column.to_numpy(dtype=float), kind="stable")
                places = np.searchsorted(shares[order].cumsum(), [0.5, 0.1, 0.9])
                cells = [shown(value) for value in column.to_numpy()[order[places]]]
            else:
                totals = pd.Series(shares).groupby(list(map(shown, column))).sum()
                cells = [f"{totals.max():.0%} {totals.idxmax()}", "", ""]
            table.append([str(name), *cells, shown(fixed[str(name)])])
        return table

    def _remarks(self) -> list[str]:
        return untuned_remark(self._blend_plan.tunable) + self._failure_remark()

    def _failure_remark(self) -> list[str]:
        return [
            f"{len(self.failures)} of the blend's {len(self.sets)} sets failed, the first on "
            f"{day.date()}: {reason}."
            for _, day, reason in self.failures[:1].itertuples()
        ]

    def _mixture_on(self, market: Market, first: int) -> tuple[Engine, Mixture]:
        engine = self._strategy._engine(market, TrialScope(self._blend_plan.tunable.ranges))
        with engine.on_workers(self._blend_plan.n_jobs):
            return engine, Mixture(engine, self._blend_plan, first)

    def _run_on(self, market: Market) -> Performance:
        engine, mixture = self._mixture_on(market, market.decision_of(self.weights.index[0]))
        return mixture.performance(engine)

    def _decider(self, market: Market) -> tuple[Engine, Decide]:
        engine, mixture = self._mixture_on(market, last := len(market.rows) - 1)

        def decide(used: Engine, held: Array) -> tuple[Array, dict[int, Unsolved]]:
            target = mixture.target(last) if used is engine else mixture.target_on(used)
            return target, mixture.unsolved(range(last, last + 1))

        return engine, decide

    def _runs(self) -> dict[str, BacktestResult]:
        return {"blended": self, "fixed": self.fixed, "equal weight": self.equal_weight}
