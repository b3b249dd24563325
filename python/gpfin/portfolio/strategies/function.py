"""A strategy that is a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from gpfin._base.checks import flag, integer
from gpfin._base.public import public
from gpfin._base.text import literal
from gpfin.bayesopt.dimensions import Dimension
from gpfin.errors import InputError
from gpfin.portfolio.functions.arguments import (
    argument_defaults,
    arguments_of,
    checked_params,
    is_required,
)
from gpfin.portfolio.market.calendar import MOST_MONTHS
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.function_engines import PastEngine, WholeHistoryEngine
from gpfin.portfolio.strategies.interface import BaseStrategy, Engine, Ranges, TrialScope

_TAKEN = ("past", "held")


@public("gpfin")
@dataclass(frozen=True, repr=False)
class Strategy(BaseStrategy):
    """A strategy of your own: a function from prices to target weights.

    Parameters
    ----------
    weights : callable
        Called at each decision as ``weights(past, **params)``. ``past`` is a DataFrame of the
        prices up to that date, for the assets that may be held, with gaps filled forward. If the
        function has an argument named ``held``, it gets those assets' weights as they have drifted.
        It returns fractions of equity: a dict or Series by asset, in which an asset that is left
        out gets zero, or an array in the order of the columns. Its answer must depend on its
        arguments alone. An argument that is named after a table in the run's ``data`` gets that
        table, on the rows of the prices.
    params : dict, optional
        The function's parameters. `walk_forward` can tune them, and any other argument that has a
        default.
    min_history_months : int
        An asset joins once its prices cover this many months. Make it as long as the longest
        window that the function uses.
    whole_history : bool
        If True, the function is called once for a set of parameters, with all the dates and
        assets, and returns a table of weights by date and asset. A decision takes the latest row up
        to its date, and a blank is zero. This is far quicker. The function cannot take ``held``.
    check_look_ahead : bool
        Whether such a function is called again with other values after some decisions. If its
        earlier weights then change, the run ends in a `LookAheadError`. This is a test, no proof.
    """

    weights: Callable[..., Any]
    _: KW_ONLY
    params: Mapping[str, Any] | None = None
    min_history_months: int = 12
    whole_history: bool = False
    check_look_ahead: bool = True

    _title = "Your strategy"

    def __post_init__(self) -> None:
        months = integer(
            "min_history_months", self.min_history_months, at_least=0, at_most=MOST_MONTHS
        )
        object.__setattr__(self, "min_history_months", months)
        object.__setattr__(self, "params", checked_params(self.params, _TAKEN))
        for name in sorted({*self._user_params()} - {*self._arguments()}):
            raise InputError(f"params has {name}, which the function does not take")
        for name in ("whole_history", "check_look_ahead"):
            object.__setattr__(self, name, flag(name, getattr(self, name)))
        if self.whole_history and "held" in self._arguments():
            raise InputError(
                "a whole-history function cannot take held, since one call serves every run; for "
                "a rule that needs the holdings, leave whole_history out"
            )

    def __repr__(self) -> str:
        params = f", params={literal(self.params)}" if self.params else ""
        switches = ", whole_history=True" * self.whole_history
        switches += ", check_look_ahead=False" * (not self.check_look_ahead)
        return (
            f"Strategy({literal(self.weights)}{params}, "
            f"min_history_months={self.min_history_months}{switches})"
        )

    def _arguments(self) -> list[str]:
        return arguments_of("weights", self.weights, self._user_params(), ["held"])

    def _user_params(self) -> list[str]:
        return list(self.params or ())

    def _defaulted(self) -> set[str]:
        return self._values().keys() - self._user_params()

    def _needs(self, name: str) -> bool:
        return is_required(self.weights, name)

    def _require_tunable(self, name: str, dimension: Dimension) -> None:
        """Only the function knows what its parameters can be."""

    def _values(self) -> dict[str, Any]:
        return argument_defaults(self.weights, _TAKEN) | dict(self.params or {})

    def _history_months(self, space: Ranges) -> int:
        return self.min_history_months

    def _engine(self, market: Market, trials: TrialScope) -> Engine:
        if self.whole_history:
            function = self.weights, self._arguments(), self.check_look_ahead
            return WholeHistoryEngine(self, market, trials, *function)
        return PastEngine(self, market, trials, self.weights, self._arguments())
