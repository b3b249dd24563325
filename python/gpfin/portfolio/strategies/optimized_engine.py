"""A signal, a risk model and allocation on one market. Each run is one call of the core."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.bayesopt.dimensions import Categorical
from gpfin.portfolio.allocation.faults import Solution, unsolved_error
from gpfin.portfolio.costs.model import Costs
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.functions.look_ahead import LookAheadTest, TradedSet
from gpfin.portfolio.functions.past import PastFunction
from gpfin.portfolio.functions.whole_history import WholeHistoryFunction
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.risk.function import checked_covariance
from gpfin.portfolio.risk.windows import (
    require_two_returns,
    singular_windows,
    sparse_quotes,
    too_many_factors,
    unknown_risks,
)
from gpfin.portfolio.signals.sources import PastSignal, Signal, TrendSignal
from gpfin.portfolio.strategies.interface import (
    BaseStrategy,
    Engine,
    Ranges,
    TrialScope,
    Unsolved,
    extremes,
)
from gpfin.portfolio.strategies.mandate import Mandate
from gpfin.portfolio.strategies.weights import warm_up

LEDOIT_WOLF = "ledoit-wolf"
#: The core's numbers, in its order, with what stands there for None or for having no such option.
_NUMBERS = {
    "trend_months": 0.0,
    "risk_months": 0.0,
    "ridge": 0.0,
    "max_vol": math.inf,
    "shrinkage": math.nan,
    "risk_aversion": 0.0,
    "trade_penalty": 0.0,
    "max_leverage": math.inf,
    "risk_factors": 0.0,
    "impact": 0.0,
    "max_turnover": math.inf,
    "max_trade": math.inf,
    "max_tracking_error": math.inf,
    "budget": math.nan,
    "holding_months": 0.0,
}
_FALLBACKS = {
    "ceiling_too_low": "took the weights of least volatility",
    "tracking_too_low": "took the weights of least tracking error",
    "trading_too_slow": "went as far toward its limits as it could",
}
_SPARE_MODEL_BYTES = 2**28
# Half of any real signal's views are smaller than this, as a yearly fraction.
_LIKE_SCORES = 0.5

_NOT_RETURNS = CaveatKind(
    "signal is no return",
    "the expected returns have a median size of {size:.3g}, which is {size:.0%} a year. If they "
    "are scores or per cent, scale them to yearly fractions: they are weighed against costs and "
    "risk_aversion",
)


class RiskSettings(NamedTuple):
    """How the covariance is found, beyond the numbers that a study may tune."""

    calibrate: bool
    exponential: bool = False
    #: By asset and factor.
    loadings: Array | None = None
    #: A user's function that takes the model's place, and the parameters that it takes.
    function: tuple[Callable[..., Any], list[str]] | None = None


class Parts(NamedTuple):
    """What a strategy is put together from."""

    signal: Signal
    risk: RiskSettings
    mandate: Mandate
    #: Those of the strategy's parameters that are numbers of the core's.
    options: Sequence[str]
    #: Whether trades count from the drifted weights, and not from the last target.
    from_held: bool
    clock: RunClock
    #: About its tables, which hold on the last row too.
    caveats: Sequence[Caveat] = ()


class OptimizedEngine(Engine):
    allocates = True

    def __init__(
        self, strategy: BaseStrategy, market: Market, trials: TrialScope, parts: Parts
    ) -> None:
        super().__init__(strategy, market, trials)
        self._signal, risk, self._mandate, self._options, from_held, self.clock, _ = parts
        self._about_tables = list(parts.caveats)
        space, size, mandate = trials.space, len(market.assets), parts.mandate
        self._sampled = risk.loadings is None and "risk_factors" not in self._options
        if self._sampled:
            cure = "use fewer, or an OptimizedStrategy whose RiskModel has factors"
            require_memory(f"a backtest of {size:,} assets", size, 8, cure)
        self._covariance: tuple[PastFunction, list[str]] | None = None
        if risk.function is not None:
            arguments = "covariance", *risk.function, market, self.clock, checked_covariance
            self._covariance = PastFunction(*arguments, size**2, bool(space)), risk.function[1]
        function = self._signal.function
        self.functions = [*filter(None, [function, self._covariance and self._covariance[0]])]
        # Where no trial changes its answer, it is as good as a table.
        self._signal_varies = bool(space.keys() - self._options)
        if isinstance(function, WholeHistoryFunction) and (self._signal_varies or not space):
            self.whole_history = function
        self.benchmark_weights = mandate.benchmark
        limited = (any(self._extremes(name, space)) for name in ("max_vol", "max_tracking_error"))
        self.learns = risk.calibrate and any(limited)
        models = _count_between(self._extremes("risk_months", space))
        models *= _count_between(self._extremes("risk_factors", space))
        revisited = _revisited(market, trials.months)
        if not self._sampled:  # Models of factors are small, and a run's last steps use them again.
            factors = max(count or 0 for count in self._extremes("risk_factors", space))
            factors += 4 if risk.loadings is None else 4 + risk.loadings.shape[1]
            revisited = max(revisited, _SPARE_MODEL_BYTES // (8 * size * factors * models))
        self._compiled = core.OptimizedEngine(
            market.simulator,
            mandate.limits.bounds,
            mandate.limits[1:4],
            mandate.trading,
            [(group, loadings.T) for group, loadings in mandate.dated_groups],
            None if mandate.benchmark is None else mandate.benchmark.T,
            risk.loadings,
            (market.forgoes_interest, from_held, risk.exponential, self.learns),
            (models, revisited if space else 0, "shrinkage" in space),
        )

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        return core.OptimizedPolicy(self._compiled, self._parameters(values))

    def forked(self, policy: core.Policy) -> core.Policy:
        assert isinstance(policy, core.OptimizedPolicy)
        return policy.fork()

    def family(self, fixed: Mapping[str, Any], space: Ranges) -> core.PolicyFamily | None:
        if self._signal_varies or self._covariance or isinstance(self._signal, PastSignal):
            return None
        setters = []
        for name, dimension in space.items():
            choices = dimension.choices if isinstance(dimension, Categorical) else ()
            setters.append(
                (list(_NUMBERS).index(name), [_number(name, choice) for choice in choices])
            )
        return core.OptimizedFamily(self._compiled, self._parameters(fixed), setters)

    def _parameters(self, values: Mapping[str, Any]) -> Any:
        numbers = [
            _number(name, values[name] if name in self._options else None) for name in _NUMBERS
        ]
        covariance = None
        if self._covariance is not None:
            function, names = self._covariance
            covariance = function.bound_to({name: values[name] for name in names})
        return numbers, *self._signal.for_core(values), covariance

    def unsolved(self, policy: core.Policy, values: Mapping[str, Any]) -> dict[int, Unsolved]:
        market, limits, unsolved = self.market, self._mandate.limits, {}
        names: Any = market.assets
        maxima = {name: values[name] for name in self._options}
        if isinstance(self._mandate.trading[2], np.ndarray):
            maxima["max_trade"] = self._mandate.trading[2]
        limits = limits._replace(budget=maxima.get("budget", limits.budget))
        for decision, answer, max_vol, max_tracking_error in policy.unsolved():
            solution = Solution(*answer)
            limit = "max_tracking_error" if solution.status == "tracking_too_low" else "max_vol"
            calibrated = self.learns and maxima[limit] is not None
            where = f" on {market.days[decision]}{f', with {limit} as calibrated,' * calibrated}"
            in_force = maxima | {"max_vol": max_vol, "max_tracking_error": max_tracking_error}
            error = unsolved_error(solution, names, limits, in_force, where)
            unsolved[decision] = Unsolved(error, _FALLBACKS.get(solution.status))
        return unsolved

    def shared_work(self, values: Mapping[str, Any]) -> float:
        return float(values["risk_months"])

    def by_decision(self) -> list[Array]:
        tables = [loadings for _, loadings in self._mandate.dated_groups]
        tables += [] if self._mandate.benchmark is None else [self._mandate.benchmark]
        means = None if self._signal.function else self._signal.by_decision(self.values)
        return tables if means is None else [*tables, means]

    def require_history(self, first: int, space: Ranges) -> None:
        if self._covariance is None:
            require_two_returns(self.market, first, self._shortest_window(space))

    def first_cash_row(self, first: int) -> int:
        if isinstance(self._signal, TrendSignal) and self.market.forgoes_interest:
            return max(int(self.market.rows_back[-1, first]), 0)
        return super().first_cash_row(first)

    def test_look_ahead(self, traded: Sequence[TradedSet], calls: int) -> LookAheadTest | None:
        return self._signal.test_look_ahead(traded, calls)

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        # In a study, the fixed run speaks for the signal.
        caveats = self._about_tables + ([] if space else self._about_signal(first))
        names = "max_vol", "risk_aversion", "max_tracking_error"
        if self._covariance or not any(any(self._extremes(name, space)) for name in names):
            return caveats
        if 0 in self._extremes("shrinkage", space):
            caveats += singular_windows(self.market, first, self._shortest_window(space))
        if most := max(count or 0 for count in self._extremes("risk_factors", space)):
            caveats += too_many_factors(self.market, first, self._shortest_window(space), most)
        if self._mandate.benchmark is not None:
            caveats += unknown_risks(self.market, first, self._mandate.benchmark)
        return caveats + sparse_quotes(self.market, first)

    def caveats_now(self) -> list[Caveat]:
        return list(self._about_tables)

    def _about_signal(self, first: int) -> list[Caveat]:
        if (means := self._signal.by_decision(self.values)) is None:
            return []
        caveats = warm_up(self.market, first, means, "expected returns")
        step = max((len(means) - first) // 50, 1)
        sizes = np.abs(means[first::step][self.market.tradable[first::step]])
        posterior = self.values["risk_aversion"] or self.market.costs != Costs()
        if posterior and (sizes > 0).any() and (size := np.median(sizes[sizes > 0])) > _LIKE_SCORES:
            caveats.append(_NOT_RETURNS(size=size))
        return caveats

    def _extremes(self, name: str, space: Ranges) -> Sequence[Any]:
        return extremes(name, space, self.values[name]) if name in self._options else [None]

    def _shortest_window(self, space: Ranges) -> int:
        return int(min(self._extremes("risk_months", space)))


def _number(name: str, value: Any) -> float:
    return _NUMBERS[name] if value is None or value == LEDOIT_WOLF else float(value)


def _count_between(ends: Sequence[int | None]) -> int:
    """Return how many whole numbers lie from the lowest to the highest."""
    counts = [end or 0 for end in ends]
    return int(max(counts) - min(counts) + 1)


def _revisited(market: Market, months: int) -> int:
    """Return how many decisions at a time a study's trials come back to, with some to spare."""
    month = market.days.astype("datetime64[M]")
    ends = np.searchsorted(month, month + months, side="right")
    return int((ends - np.arange(len(month))).max()) + 32
