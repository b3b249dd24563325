"""A user's function of weights on one market, in either of its forms."""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array
from gpfin.portfolio.allocation.faults import name_bad_vector
from gpfin.portfolio.functions.answers import for_every_asset
from gpfin.portfolio.functions.look_ahead import LookAheadTest, TradedSet, require_no_look_ahead
from gpfin.portfolio.functions.past import PastFunction
from gpfin.portfolio.functions.whole_history import WholeHistoryFunction
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import BaseStrategy, Engine, Ranges, TrialScope
from gpfin.portfolio.strategies.weights import caveats_about_weights, warm_up

_KEPT_POLICIES = 8


class PastEngine(Engine):
    def __init__(
        self,
        strategy: BaseStrategy,
        market: Market,
        trials: TrialScope,
        function: Callable[..., Any],
        passed: list[str],
    ) -> None:
        super().__init__(strategy, market, trials)
        size, revisits = len(market.assets), bool(trials.space)
        read = functools.partial(_target, market)
        self._function = PastFunction(
            "weights", function, passed, market, self.clock, read, size, revisits
        )
        self.functions, self._takes_held = [self._function], "held" in passed
        #: The first answer at each decision, which is that of the run with fixed parameters.
        self._asked: dict[int, Array] = {}

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        function, market = self._function, self.market
        kept = function.bound_to(values)

        def decide(decision: int, previous: Array, held: Array) -> Array:
            if not market.investable[decision]:
                return np.zeros(len(held))
            # An answer that depends on the holdings is good for one run only.
            wanted = function.call(decision, held, **values) if self._takes_held else kept(decision)
            self._asked.setdefault(decision, wanted)
            return np.where(market.tradable[decision], wanted, 0.0)

        return core.FunctionPolicy(decide)

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        if not self._asked:
            return []
        decisions, wanted = np.array(list(self._asked)), np.array(list(self._asked.values()))
        return caveats_about_weights(self.market, decisions, wanted)


def _target(market: Market, name: str, answer: Any, decision: int, assets: pd.Index) -> Array:
    target = for_every_asset(market, name, answer, decision, assets)
    if not np.isfinite(target).all():
        name_bad_vector(name, target, market.assets.tolist())
    return target


class WholeHistoryEngine(Engine):
    whole_history: WholeHistoryFunction

    def __init__(
        self,
        strategy: BaseStrategy,
        market: Market,
        trials: TrialScope,
        function: Callable[..., Any],
        passed: list[str],
        tested: bool = True,
    ) -> None:
        super().__init__(strategy, market, trials)
        self.whole_history = WholeHistoryFunction("weights", function, passed, market, self.clock)
        self.functions, self._tested = [self.whole_history], tested
        #: The latest few, which serve any number of runs. A study asks at each decision.
        self._policies: dict[Hashable, core.Policy] = {}

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        key = self.whole_history.key_of(values)
        kept = key in self._policies
        self._policies[key] = self._policies.pop(key) if kept else self._new_policy(values)
        if len(self._policies) > _KEPT_POLICIES:
            del self._policies[next(iter(self._policies))]
        return self._policies[key]

    def test_look_ahead(self, traded: Sequence[TradedSet], calls: int) -> LookAheadTest:
        return require_no_look_ahead(self.whole_history, traded, calls * self._tested)

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        if space:  # The fixed run speaks for the rule.
            return []
        market, decisions = self.market, np.arange(first, len(self.market.rows))
        caveats = caveats_about_weights(market, decisions, self._targets(self.values)[first:])
        return caveats + warm_up(market, first, self.whole_history.answer(self.values), "weights")

    def _targets(self, values: Mapping[str, Any]) -> Array:
        answer = self.whole_history.answer(values)
        return np.where(self.market.tradable & ~np.isnan(answer), answer, 0.0)

    def _new_policy(self, values: Mapping[str, Any]) -> core.Policy:
        targets = self._targets(values)
        if np.isfinite(targets).all():
            return core.TablePolicy(targets.T)

        def decide(decision: int, previous: Array, held: Array) -> Array:
            target: Array = targets[decision]
            self.whole_history.require_finite(target, decision, values)
            return target

        return core.FunctionPolicy(decide)
