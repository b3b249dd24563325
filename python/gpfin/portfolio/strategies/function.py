"""A strategy that is a user's function."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array, float_array, integer
from gpfin._base.public import public
from gpfin._base.text import literal
from gpfin.errors import InputError
from gpfin.portfolio.allocation.faults import name_bad_vector
from gpfin.portfolio.functions.calls import TRIAL_COLUMNS, Caller, arguments_of, checked_params
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import MOST_MONTHS, BaseStrategy, Engine, Ranges, Trials
from gpfin.portfolio.strategies.weights import asset_places, caveats_about_weights, places_of

_TAKEN = ("past", "held")


@public("gpfin")
@dataclass(frozen=True, repr=False)
class Strategy(BaseStrategy):
    """A strategy of your own: a function from past prices to target weights.

    Parameters
    ----------
    weights : callable
        Called at each decision as ``weights(past, **params)``. ``past`` is a DataFrame of the
        prices up to that date, for the assets that may be held, with gaps filled forward. If the
        function has an argument named ``held``, it gets those assets' weights as they have drifted.
        It returns fractions of equity: a dict or Series by asset, in which an asset that is left
        out gets zero, or an array in the order of the columns. Its answer must depend on its
        arguments alone.
    params : dict, optional
        The function's parameters. `walk_forward` can tune them, and any other argument that has a
        default.
    min_history_months : int
        An asset joins once its prices cover this many months. Make it as long as the longest
        window that the function uses.
    """

    weights: Callable[..., Any]
    _: KW_ONLY
    params: Mapping[str, Any] | None = None
    min_history_months: int = 12

    _title = "Your strategy"

    def __post_init__(self) -> None:
        months = integer(
            "min_history_months", self.min_history_months, at_least=0, at_most=MOST_MONTHS
        )
        object.__setattr__(self, "min_history_months", months)
        object.__setattr__(self, "params", checked_params(self.params, _TAKEN))
        for name in sorted({*self._own_params()} - {*self._arguments()}):
            raise InputError(f"params has {name}, which the function does not take")

    def __repr__(self) -> str:
        params = f", params={literal(self.params)}" if self.params else ""
        return (
            f"Strategy({literal(self.weights)}{params}, "
            f"min_history_months={self.min_history_months})"
        )

    def _arguments(self) -> list[str]:
        return arguments_of("weights", self.weights, self._own_params(), ["held"])

    def _own_params(self) -> list[str]:
        return list(self.params or ())

    def _named(self) -> list[inspect.Parameter]:
        try:
            return list(inspect.signature(self.weights).parameters.values())[1:]
        except ValueError:
            return []

    def _needs(self, name: str) -> bool:
        return any(own.name == name and own.default is own.empty for own in self._named())

    def _values(self) -> dict[str, Any]:
        defaults = {
            own.name: own.default
            for own in self._named()
            if own.default is not own.empty
            and own.kind is not own.POSITIONAL_ONLY
            and own.name not in (*_TAKEN, *TRIAL_COLUMNS)
        }
        return defaults | dict(self.params or {})

    def _history_months(self, space: Ranges) -> int:
        return self.min_history_months

    def _engine(self, market: Market, trials: Trials) -> Engine:
        return _FunctionEngine(self, market, trials)


class _FunctionEngine(Engine):
    def __init__(self, strategy: Strategy, market: Market, trials: Trials) -> None:
        super().__init__(strategy, market, trials)
        read = functools.partial(_target, market, asset_places(market.assets))
        self._caller = Caller("weights", strategy.weights, market, read, len(market.assets))
        self._takes_held = "held" in strategy._arguments()
        #: The first answer at each decision, which is that of the run with fixed parameters.
        self._asked: dict[int, Array] = {}

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        kept = self._caller.bound_to(values)

        def decide(decision: int, previous: Array, held: Array) -> Array:
            tradable = self.market.tradable[decision]
            if not tradable.any():
                return np.zeros(len(tradable))
            # An answer that depends on the holdings is good for one run only.
            wanted = (
                self._caller.call(decision, held, **values) if self._takes_held else kept(decision)
            )
            self._asked.setdefault(decision, wanted)
            return np.where(tradable, wanted, 0.0)

        return core.FunctionPolicy(decide)

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        if not self._asked:
            return []
        decisions, wanted = np.array(list(self._asked)), np.array(list(self._asked.values()))
        return caveats_about_weights(self.market, decisions, wanted)


def _target(market: Market, places: dict[Any, int], name: str, answer: Any, decision: int) -> Array:
    """Return a weight for every asset."""
    if isinstance(answer, pd.Series):
        if answer.index.has_duplicates:
            raise InputError(f"{name} has {answer.index[answer.index.duplicated()][0]} twice")
        at, weights = places_of(name, answer.index.tolist(), places), float_array(name, answer)
    elif isinstance(answer, Mapping):
        at, weights = places_of(name, answer, places), float_array(name, list(answer.values()))
    elif isinstance(answer, pd.DataFrame):
        raise InputError(f"{name} is a DataFrame; return one row of it, such as .iloc[-1]")
    else:
        at, weights = np.flatnonzero(market.tradable[decision]), float_array(name, answer)
    if weights.shape != at.shape:
        raise InputError(f"{name} has the shape {weights.shape}, but there are {len(at)} assets")
    if not np.isfinite(weights).all():
        name_bad_vector(name, weights, market.assets[at].tolist())
    target = np.zeros(len(places))
    target[at] = weights
    return target
