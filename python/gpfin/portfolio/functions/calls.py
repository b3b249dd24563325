"""A user's function of the past prices: what it takes, and calls that show it nothing later."""

import functools
import inspect
import reprlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.text import literal
from gpfin.bayesopt.space import RESERVED
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.market.market import Market

#: The columns of a study's trials.
TRIAL_COLUMNS = ("date", *RESERVED)
_KEPT_BYTES = 2**28

#: Given a name for messages, a function's answer and the decision, it returns a checked copy.
Reader = Callable[[str, Any, int], Array]


def checked_params(params: Any, taken: Collection[str]) -> dict[str, Any] | None:
    if params is None:
        return None
    if not isinstance(params, Mapping) or not all(isinstance(name, str) for name in params):
        raise InputTypeError(f"params must be a dict by name, not {reprlib.repr(params)}")
    for name in params.keys() & {*TRIAL_COLUMNS, *taken}:
        raise InputError(f"params cannot have the name {name}, which is taken")
    return dict(params) or None


def arguments_of(
    role: str, function: Any, params: Collection[str], if_named: Collection[str]
) -> list[str]:
    """Return the names to pass: those of ``params`` that it takes, and others that it names."""
    if not callable(function):
        raise InputTypeError(
            f"{role} must be a function of the past prices, not {reprlib.repr(function)}"
        )
    try:
        signature = inspect.signature(function)
    except ValueError:  # Some built-in functions have none.
        return list(params)
    named = signature.parameters
    takes_any = any(own.kind is own.VAR_KEYWORD for own in named.values())
    taken = [name for name in if_named if name in named]
    taken += [name for name in params if takes_any or name in named]
    try:
        signature.bind(None, **dict.fromkeys(taken))
    except TypeError as error:
        raise InputError(
            f"{role} must take the past prices, then parameters from params: {error}"
        ) from None
    return taken


class Caller:
    """Calls a function on the prices up to a decision, for the assets that may be held then."""

    def __init__(
        self, role: str, function: Callable[..., Any], market: Market, read: Reader, size: int
    ) -> None:
        """``size`` is how many numbers an answer has."""
        self._role, self._function, self._market, self._read = role, function, market, read
        self._prices = pd.DataFrame(market.prices.values).ffill().to_numpy()
        # The trials of a study ask again and again for the same dates and parameters.
        self._kept = functools.lru_cache(_KEPT_BYTES // (8 * size + 1024), typed=True)(self.call)

    def bound_to(self, params: Mapping[str, Any]) -> Callable[[int], Array]:
        """Return the answer as a function of the decision. Answers are kept for reuse."""
        try:
            hash(tuple(params.values()))
        except TypeError:
            return functools.partial(self.call, **params)
        return functools.partial(self._kept, **params)

    def call(self, decision: int, held: Array | None = None, /, **params: Any) -> Array:
        market = self._market
        end, open_ = market.rows[decision] + 1, market.tradable[decision]
        assets = market.assets[open_]
        # Copies, since a view would lead back to the later rows.
        dates = market.prices.index[:end].copy(deep=True)
        past = pd.DataFrame(self._prices[:end, open_], dates, assets, copy=False)
        more = {} if held is None else {"held": pd.Series(held[open_], assets.copy(), name="held")}
        day = market.days[decision]
        try:
            answer = self._function(past, **more, **params)
            name = f"the answer of {self._role} on {day}"
            if answer is None:
                wanted = "weights" if self._role == "weights" else "estimate"
                raise InputError(f"{name} is None; the function must return its {wanted}")
            return self._read(name, answer, decision)
        except Exception as error:
            given = literal(params) if params else "no parameters"
            error.add_note(f"In {self._role}, on {day}, with {given}")
            raise
