"""The trend-following strategy."""

import inspect
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from gpfin._base.checks import choice, integer, number
from gpfin._base.public import public
from gpfin._base.text import literal
from gpfin.bayesopt.space import RESERVED
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.allocation.limits import (
    DEFAULT_CEILING,
    Bounds,
    Groups,
    as_written,
    checked_bounds,
    checked_ceiling,
    checked_groups,
)

MOST_MONTHS = 1200
LEDOIT_WOLF = "ledoit-wolf"
WINDOWS = ("trend_months", "risk_months")
TUNABLE = (
    *WINDOWS, "ridge", "max_vol", "shrinkage", "risk_aversion", "trade_penalty", "max_leverage",
)  # fmt: skip


@public("gpfin")
@dataclass(frozen=True, kw_only=True, repr=False)
class TrendStrategy:
    """Hold what has risen and short what has fallen, or follow a signal of your own.

    Parameters
    ----------
    trend_months : int
        Each asset's expected return is its price change over this many months.
    risk_months : int
        The covariance is that of the returns over this many months.
    shrinkage : float or "ledoit-wolf"
        From 0 to 1: the share by which all correlations are pulled to zero. "ledoit-wolf"
        estimates it at each decision.
    max_vol : float or None
        The ceiling on predicted annual volatility, as a fraction. The realised one can be higher.
    risk_aversion, ridge, trade_penalty, bounds, budget, max_leverage, groups
        As for `allocate`, with the last target as ``previous``.
    expected_returns, covariance : callable, optional
        Your own estimates, in place of the trend and of the annualised sample covariance. Each is
        called with a DataFrame of the prices up to the decision, for the assets that may be held,
        and with those of ``params`` and of the two windows that it names as arguments. Its answer
        must depend on these alone.
    params : dict, optional
        The parameters of your functions. `walk_forward` can tune them.
    min_history_months : int
        An asset joins once its prices cover this many months, and both windows.
    """

    trend_months: int = 12
    risk_months: int = 12
    ridge: float = 0.1
    max_vol: float | None = DEFAULT_CEILING
    shrinkage: float | str = 0.0
    risk_aversion: float | None = None
    trade_penalty: float = 0.0
    bounds: Bounds | None = None
    budget: float | None = None
    max_leverage: float | None = None
    groups: Groups | None = None
    expected_returns: Callable[..., Any] | None = None
    covariance: Callable[..., Any] | None = None
    params: Mapping[str, Any] | None = None
    min_history_months: int = 0

    def __post_init__(self) -> None:
        def optional(name: str, **limits: float) -> float | None:
            value = getattr(self, name)
            return None if value is None else number(name, value, **limits)

        def months(name: str, at_least: int) -> int:
            return integer(name, getattr(self, name), at_least=at_least, at_most=MOST_MONTHS)

        checked = {
            "trend_months": months("trend_months", 1),
            "risk_months": months("risk_months", 1),
            "ridge": number("ridge", self.ridge, at_least=0),
            "max_vol": checked_ceiling(self.max_vol, self.risk_aversion),
            "shrinkage": self._checked_shrinkage(),
            "risk_aversion": optional("risk_aversion", above=0),
            "trade_penalty": number("trade_penalty", self.trade_penalty, at_least=0),
            "bounds": checked_bounds(self.bounds),
            "budget": optional("budget"),
            "max_leverage": optional("max_leverage", above=0),
            "groups": checked_groups(self.groups),
            "params": self._checked_params(),
            "min_history_months": months("min_history_months", 0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        taken = {name for role in ("expected_returns", "covariance") for name in self._takes(role)}
        for name in (self.params or {}).keys() - taken:
            raise InputError(f"params has {name}, which no function of the strategy takes")

    def __repr__(self) -> str:
        shown = (
            f"{field.name}={literal(as_written(getattr(self, field.name)))}"
            for at, field in enumerate(fields(self))
            if at < 5 or getattr(self, field.name) != field.default
        )
        return f"TrendStrategy({', '.join(shown)})"

    def _checked_shrinkage(self) -> float | str:
        if not isinstance(self.shrinkage, str):
            return number("shrinkage", self.shrinkage, at_least=0, at_most=1)
        if self.covariance is not None:
            raise InputError("with a covariance function, shrinkage must be a number from 0 to 1")
        return choice("a shrinkage that is no number", self.shrinkage, [LEDOIT_WOLF])

    def _checked_params(self) -> dict[str, Any] | None:
        if self.params is None:
            return None
        if not isinstance(self.params, Mapping) or not all(isinstance(n, str) for n in self.params):
            raise InputTypeError(f"params must be a dict by name, not {reprlib.repr(self.params)}")
        for name in self.params.keys() & {"date", *RESERVED, *(own.name for own in fields(self))}:
            raise InputError(f"params cannot have the name {name}, which is taken")
        return dict(self.params) or None

    def _takes(self, role: str) -> list[str]:
        """Return the parameters that are passed to the function in this field."""
        function, params = getattr(self, role), self.params or {}
        if function is None:
            return []
        if not callable(function):
            raise InputTypeError(f"{role} must be a function of the past prices, not {function!r}")
        try:
            signature = inspect.signature(function)
        except ValueError:  # Some built-in functions have none.
            return list(params)
        named = signature.parameters
        takes_any = any(own.kind is own.VAR_KEYWORD for own in named.values())
        taken = [name for name in WINDOWS if name in named]
        taken += [name for name in params if takes_any or name in named]
        try:
            signature.bind(None, **dict.fromkeys(taken))
        except TypeError as error:
            raise InputError(
                f"{role} must take the past prices, then parameters from params: {error}"
            ) from None
        return taken

    def _values(self) -> dict[str, Any]:
        """Return all that a study could tune, by name."""
        return {name: getattr(self, name) for name in TUNABLE} | dict(self.params or {})

    def _unused_windows(self) -> set[str]:
        replaced = {"trend_months": self.expected_returns, "risk_months": self.covariance}
        taken = self._takes("expected_returns") + self._takes("covariance")
        return {name for name, function in replaced.items() if function and name not in taken}

    def _history_months(self) -> int:
        return max(self.trend_months, self.risk_months, self.min_history_months)


def checked_strategy(strategy: Any) -> TrendStrategy:
    if strategy is None:
        return TrendStrategy()
    if not isinstance(strategy, TrendStrategy):
        raise InputTypeError(f"strategy must be a TrendStrategy(...), not {strategy!r}")
    return strategy
