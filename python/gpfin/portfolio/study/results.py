"""What a walk-forward study returns."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from gpfin._base.checks import Array
from gpfin.errors import LookAheadError, SearchError
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.summary import summarise
from gpfin.portfolio.backtest.trades import Decide, Rebalancer
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine, TrialScope, Unsolved
from gpfin.portfolio.study.assessed_sets import assess_sets
from gpfin.portfolio.study.average import target_of
from gpfin.portfolio.study.best_sets import check_best_sets, trade_best_sets
from gpfin.portfolio.study.blend import N_SETS, blend_plan_of, trade_blend
from gpfin.portfolio.study.blend_result import BlendResult
from gpfin.portfolio.study.checkpoint import Checkpoint
from gpfin.portfolio.study.hindsight import candidate_points, candidate_sets
from gpfin.portfolio.study.mixture import Mixture
from gpfin.portfolio.study.parameter_stats import parameter_stats
from gpfin.portfolio.study.plan import SearchOutcome, TuningPlan
from gpfin.portfolio.study.retuning import search_dates, search_on
from gpfin.portfolio.study.set_runs import run_sets
from gpfin.portfolio.study.summary import parameters_table, remarks, search_line
from gpfin.portfolio.verdict.assessment import Assessment
from gpfin.portfolio.verdict.shares import MEMORY_MONTHS
from gpfin.portfolio.verdict.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class WalkForwardResult(BacktestResult):
    """The outcome of `walk_forward`: a `BacktestResult` for the tuned strategy, and more.

    Attributes
    ----------
    parameters : DataFrame
        The best parameters of the latest search, by decision date; NaN where all its trials failed.
    trials : DataFrame
        A row per trial: ``date``, the parameters, and ``value``, which is NaN if it failed.
        Where dates share their trials, each lists the best ``n_evals`` earlier sets, and its own.
    scores : DataFrame
        By date of search: ``seen``, the best trial's score, and ``seen_sharpe``, its Sharpe ratio;
        and ``followed``, the tuned run's score over as many months after it, where it has them.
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
    _plan: TuningPlan
    _last_search: SearchOutcome
    #: How many sets were tried, if the dates shared them.
    _shared_sets: int | None
    _n_jobs: int

    @property
    def blended(self) -> BlendResult | None:
        """The `blend` of the study's space, on the same dates. It is computed when first asked for.

        A plot or a report asks for it, and from then on the summary shows it too. It needs the
        strategy to run from the earliest date. If your function fails there, this is None, and the
        summary gives the reason.
        """
        return self._blend if isinstance(self._blend, BlendResult) else None

    @property
    def _blend_so_far(self) -> BlendResult | str | None:
        """None until the blend has been asked for."""
        return vars(self).get("_blend")

    @functools.cached_property
    def _blend(self) -> BlendResult | str:
        """The blend, or why there is none."""
        engine = self._engine_on(self._market.replace())
        engine.expect("the blend's sets", N_SETS, N_SETS * int(engine.market.investable.sum()))
        try:
            with engine.on_workers(self._n_jobs):
                return self._blend_with(engine)
        except (LookAheadError, MemoryError):
            raise
        except Exception as error:  # The study stands without it, whatever the user's code raised.
            return f"{type(error).__name__}: {error}"

    def _blend_with(self, engine: Engine) -> BlendResult | str:
        market, plan = engine.market, self._plan
        first = market.decision_of(self.weights.index[0])
        blend_plan = blend_plan_of(plan.tunable, N_SETS, MEMORY_MONTHS, self._n_jobs, plan.seed)
        mixture = Mixture(engine, blend_plan, first)
        failures = [(run.failure, index) for index, run in enumerate(mixture.runs) if run.failure]
        for failure, index in sorted(failures, key=lambda pair: pair[0].decision):
            # Without these sets the blend would not be of the study's space.
            if failure.raised and failure.decision < plan.trial_starts(market)[first]:
                return (
                    f"its sets start before the study's trials, and {mixture.described(index)} "
                    f"failed on {market.days[failure.decision]} with {failure.reason()}. A longer "
                    "min_history_months may help"
                )
        return trade_blend(engine, blend_plan, mixture, self.fixed, self.equal_weight, [])

    def parameter_stats(self, correlate: pd.Series | pd.DataFrame | None = None) -> pd.DataFrame:
        """Return the minimum, median, maximum, mean and deviation of each numeric parameter.

        Each series in ``correlate``, by date, adds a column: the parameters' correlation with its
        latest value on each decision date.
        """
        return parameter_stats(self.parameters, correlate)

    def summary(self) -> str:
        """Return the runs' figures, the parameters found and the verdicts, in plain text."""
        parameters = [parameters_table(self._plan, self.parameters), *self._remarks()]
        parts = [
            summarise(self._runs(), self._look_ahead, self._caveats),
            self._search_line(),
            "\n".join(parameters),
        ]
        blend = self._blend_lines()
        if isinstance(self._blend_so_far, BlendResult):
            blend += [self._blend_so_far.verdict.sentence]
        return "\n\n".join([*parts, "\n".join(blend), str(self.verdict)])

    def plot(self) -> "Figure":
        """Draw equity and drawdown, with those of `blended`, above the parameters found."""
        from gpfin.portfolio.study.plots import plot_study

        _ = self.blended
        return plot_study(self._runs(), self.parameters)

    def assess(
        self, *, chosen: Hashable = None, factors: pd.Series | pd.DataFrame | None = None
    ) -> Assessment:
        """Run the verdict's fixed sets again, and tell what to expect of the best in hindsight.

        ``chosen`` is another set's number, and ``factors`` is as for `gpfin.assess`. The tuned run
        itself needs no such allowance, as each of its choices used the past alone.
        """
        engine, plan = self._engine_on(self._market.replace()), self._plan
        first = engine.market.decision_of(self.weights.index[0])
        with engine.on_workers(self._n_jobs):
            runs = run_sets(engine, candidate_sets(plan), first, self._n_jobs)
        sets = plan.tunable.space.table(candidate_points(plan)).rename_axis("set")
        return assess_sets(self, runs, sets, chosen, factors)

    def _engine_on(self, market: Market) -> Engine:
        plan = self._plan
        return self._strategy._engine(market, TrialScope(plan.tunable.ranges, plan.trial_months))

    def _search_line(self) -> str:
        return search_line(self._plan, self.trials, self._shared_sets)

    def _remarks(self) -> list[str]:
        return list(remarks(self._plan, self.parameters))

    def _blend_lines(self) -> list[str]:
        if (blend := self._blend_so_far) is None:
            return ["To set a blend of the same ranges beside it, ask for the study's .blended."]
        if isinstance(blend, str):
            return [f"The blend is left out: {blend}."]
        return [blend._method(), *blend._failure_remark()]

    def _run_on(self, market: Market) -> Performance:
        engine, plan = self._engine_on(market), self._plan
        retunings = plan.retunings(engine.market, market.decision_of(self.weights.index[0]))
        checkpoint = Checkpoint(None, engine, plan, plan.seed, {})
        with engine.on_workers(self._n_jobs):
            search_dates(engine, plan, retunings, checkpoint, self._n_jobs, None)
            searches = {decision: checkpoint[decision] for decision in retunings}
            check_best_sets(engine, plan, searches)
        return trade_best_sets(engine, plan, searches)

    def _decider(self, market: Market) -> tuple[Engine, Decide]:
        engine, plan, last = self._engine_on(market), self._plan, len(market.rows) - 1
        searched, latest = self._last_search, market.decision_of(self.scores.index[-1])
        if len(plan.retunings(market, latest)) > 1:
            searched, latest = search_on(engine, plan, searched, latest, self._n_jobs), last
        if not (chosen := plan.chosen(searched)):
            raise SearchError(f"no trial succeeded on {market.days[latest]}, so there is no target")
        since = int(plan.trial_starts(market)[latest])

        def decide(used: Engine, held: Array) -> tuple[Array, dict[int, Unsolved]]:
            rebalancers = [Rebalancer(used, values, since, last) for values in chosen]
            return target_of(used, rebalancers, last, held, held)

        return engine, decide

    def _runs(self) -> dict[str, BacktestResult]:
        runs = {"tuned": self, "fixed": self.fixed, "equal weight": self.equal_weight}
        blend = self._blend_so_far
        return runs | {"blended": blend} if isinstance(blend, BlendResult) else runs
