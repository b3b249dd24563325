"""The trend-following strategy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from gpfin._base.checks import choice, flag, integer, number
from gpfin._base.public import public
from gpfin.bayesopt.dimensions import Dimension, Integer, Real
from gpfin.errors import InputError
from gpfin.portfolio.allocation.limits import (
    DEFAULT_CEILING,
    Bounds,
    Groups,
    Limits,
    checked_ceiling,
)
from gpfin.portfolio.functions.arguments import arguments_of, checked_params
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.market.calendar import MOST_MONTHS
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.signals.sources import PastSignal, Signal, TrendSignal
from gpfin.portfolio.strategies.allocating import AllocatingStrategy
from gpfin.portfolio.strategies.interface import Engine, Ranges, TrialScope, extremes
from gpfin.portfolio.strategies.mandate import Mandate
from gpfin.portfolio.strategies.optimized_engine import (
    LEDOIT_WOLF,
    OptimizedEngine,
    Parts,
    RiskSettings,
)

_WINDOWS = ("trend_months", "risk_months")
_TUNABLE = (
    *_WINDOWS, "ridge", "max_vol", "shrinkage", "risk_aversion", "trade_penalty", "max_leverage",
)  # fmt: skip
_DEFAULT_SPACE: Ranges = {
    "ridge": Real(0.01, 2, log=True),
    "trend_months": Integer(3, 24),
    "risk_months": Integer(3, 12),
}
# Users of 0.1.0 may have given these names to parameters of their own.
_LATER_FIELDS = {"penalty_from", "calibrate_risk"}


@public("gpfin")
@dataclass(frozen=True, kw_only=True, repr=False)
class TrendStrategy(AllocatingStrategy):
    """Hold what has risen and short what has fallen, or follow a signal of your own.

    It is a preset of `OptimizedStrategy`, with the paper's signal and defaults. Its optimiser is
    not charged the run's costs.

    Parameters
    ----------
    trend_months : int
        Each asset's expected return is its price change over this many months, less what cash
        earned if the run has a ``cash_rate`` and is ``funded``.
    risk_months : int
        The covariance is that of the returns over this many months.
    shrinkage : float or "ledoit-wolf"
        From 0 to 1: the share by which all correlations are pulled to zero. "ledoit-wolf"
        estimates it at each decision.
    max_vol : float or None
        The ceiling on predicted annual volatility, as a fraction. The realised one can be higher.
    calibrate_risk : bool
        Whether to lower the ceiling by as much as the strategy's own targets of about the last year
        were riskier than predicted. Realised volatility then stays near ``max_vol``.
    risk_aversion, ridge, trade_penalty, bounds, budget, max_leverage, groups
        As for `allocate`.
    penalty_from : {"target", "held"}
        What ``ridge`` and ``trade_penalty`` measure a change from: the last target, or the weights
        as they have drifted since. Only "held" makes a high penalty stop the trading.
    expected_returns, covariance : callable, optional
        Your own estimates, in place of the trend and of the annualised sample covariance. Each is
        called with a DataFrame of the prices up to the decision, for the assets that may be held,
        and with those of ``params``, of the two windows and of the run's ``data`` that it names as
        arguments. Its answer must depend on these alone. ``covariance="ewma"`` is built in: it
        takes all of the past returns, with weights that halve every ``risk_months`` / 2.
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
    covariance: Callable[..., Any] | str | None = None
    params: Mapping[str, Any] | None = None
    min_history_months: int = 0
    penalty_from: str = "target"
    calibrate_risk: bool = False

    _title = "Trend strategy"

    def __post_init__(self) -> None:
        def months(name: str, at_least: int) -> int:
            return integer(name, getattr(self, name), at_least=at_least, at_most=MOST_MONTHS)

        if isinstance(self.covariance, str):
            word = choice("a covariance that is no function", self.covariance, ("sample", "ewma"))
            object.__setattr__(self, "covariance", None if word == "sample" else word)
        checked = {
            "calibrate_risk": flag("calibrate_risk", self.calibrate_risk),
            "trend_months": months("trend_months", 1),
            "risk_months": months("risk_months", 1),
            "max_vol": checked_ceiling(self.max_vol, self.risk_aversion),
            "shrinkage": self._checked_shrinkage(),
            "trade_penalty": number("trade_penalty", self.trade_penalty, at_least=0),
            "params": checked_params(
                self.params, {field.name for field in fields(self)} - _LATER_FIELDS
            ),
            "min_history_months": months("min_history_months", 0),
            "penalty_from": choice("penalty_from", self.penalty_from, ("target", "held")),
        }
        vars(self).update(checked | self._checked_limits())
        if self.calibrate_risk and self.max_vol is None:
            raise InputError("calibrate_risk adjusts the ceiling, so it needs a max_vol")
        taken = {name for role in ("expected_returns", "covariance") for name in self._takes(role)}
        for name in (self.params or {}).keys() - taken:
            raise InputError(f"params has {name}, which no function of the strategy takes")

    def __repr__(self) -> str:
        return self._written(always=5)

    def _checked_shrinkage(self) -> float | str:
        if not isinstance(self.shrinkage, str):
            return number("shrinkage", self.shrinkage, at_least=0, at_most=1)
        if callable(self.covariance):
            raise InputError("with a covariance function, shrinkage must be a number from 0 to 1")
        return choice("a shrinkage that is no number", self.shrinkage, [LEDOIT_WOLF])

    def _function(self, role: str) -> Any:
        """Return the user's function in this field, or None for a built-in estimate."""
        function = getattr(self, role)
        return None if role == "covariance" and isinstance(function, str) else function

    def _takes(self, role: str) -> list[str]:
        """Return the parameters that are passed to the function in this field."""
        function = self._function(role)
        return (
            [] if function is None else arguments_of(role, function, self._user_params(), _WINDOWS)
        )

    def _unused_windows(self) -> set[str]:
        replaced = {
            "trend_months": self.expected_returns,
            "risk_months": self._function("covariance"),
        }
        taken = self._takes("expected_returns") + self._takes("covariance")
        return {name for name, function in replaced.items() if function and name not in taken}

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _TUNABLE}

    def _values(self) -> dict[str, Any]:
        return self._options() | dict(self.params or {})

    def _history_months(self, space: Ranges) -> int:
        longest = (max(extremes(name, space, getattr(self, name))) for name in _WINDOWS)
        return int(max(*longest, self.min_history_months))

    def _engine(self, market: Market, trials: TrialScope) -> Engine:
        signal: Signal = TrendSignal()
        clock, size = RunClock(), len(market.assets)
        if self.expected_returns is not None:
            taken = self._takes("expected_returns")
            arguments = self.expected_returns, taken, self._values().keys() - taken
            signal = PastSignal(*arguments, market, clock, bool(trials.space), blanks=False)
        function = self._function("covariance")
        risk = RiskSettings(
            self.calibrate_risk,
            exponential=self.covariance == "ewma",
            function=None if function is None else (function, self._takes("covariance")),
        )
        limits = Limits.of(self.bounds, self.budget, self.groups, None, market.assets, size)
        parts = Parts(signal, risk, Mandate(limits), _TUNABLE, self.penalty_from == "held", clock)
        return OptimizedEngine(self, market, trials, parts)

    def _default_space(self) -> dict[str, Dimension]:
        unused = self._unused_windows()
        return {name: dimension for name, dimension in _DEFAULT_SPACE.items() if name not in unused}

    def _require_tunable(self, name: str, dimension: Dimension) -> None:
        if name in self._unused_windows():
            raise InputError(f"space has {name}, which the strategy's own function does not take")
        super()._require_tunable(name, dimension)

    def _cure_for_risk(self) -> str:
        if self.calibrate_risk:
            cures = "shrinkage or " * (self.shrinkage == 0) + "a longer risk window"
            return f"{cures} usually narrows the gap"
        return "calibrate_risk=True (--calibrate-risk) usually closes the gap"
