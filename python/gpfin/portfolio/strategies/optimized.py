"""A strategy that is a signal, a risk model and allocation."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from gpfin._base.checks import choice, flag, integer, number
from gpfin._base.dated_table import DatedTable
from gpfin._base.per_asset import PerAsset, checked_per_asset
from gpfin._base.public import public
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.allocation.limits import (
    DEFAULT_CEILING,
    Bounds,
    Exposures,
    Groups,
    checked_ceiling,
    checked_exposures,
    require_benchmark,
)
from gpfin.portfolio.functions.arguments import (
    argument_defaults,
    arguments_of,
    checked_params,
    is_required,
)
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.market.calendar import MOST_MONTHS
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.risk.model import RiskModel
from gpfin.portfolio.signals.sources import PastSignal, Signal, TableSignal, WholeHistorySignal
from gpfin.portfolio.strategies.allocating import AllocatingStrategy
from gpfin.portfolio.strategies.interface import Engine, Ranges, TrialScope, extremes
from gpfin.portfolio.strategies.mandate import (
    EQUAL,
    copied_table,
    has_dates,
    is_by_asset,
    is_by_date,
    mandate_of,
    old_tables,
)
from gpfin.portfolio.strategies.optimized_engine import OptimizedEngine, Parts, RiskSettings

_TUNABLE = (
    "holding_months", "max_vol", "risk_aversion", "max_tracking_error", "ridge", "trade_penalty",
    "impact", "budget", "max_leverage", "max_turnover", "max_trade",
)  # fmt: skip
_OF_THE_RISK_MODEL = {"risk_months": "months", "risk_factors": "factors"}


@public("gpfin")
@dataclass(frozen=True, eq=False, repr=False)
class OptimizedStrategy(AllocatingStrategy):
    """Turn expected returns into weights, under a risk model, limits and the run's own costs.

    At each decision it calls `allocate`, with ``previous`` as the weights have drifted. A study can
    tune any option that is one number, the function's parameters, and the risk model's window and
    number of factors as ``risk_months`` and ``risk_factors``.

    Parameters
    ----------
    expected_returns : callable, DataFrame or Series
        Yearly returns above cash, as fractions. A function is called as that of a `Strategy` is,
        in either form, but takes no ``held``. Of a table by date and asset, a decision takes the
        latest row. A Series by asset holds on every date. A blank is no view, and counts as zero.
    risk : RiskModel
        How the covariance is estimated.
    params, whole_history, check_look_ahead
        As for `Strategy`.
    holding_months : float
        How long a trade has to earn its costs. The optimiser is charged the run's spread and impact
        times ``12 / holding_months``, and the yearly fees for holding and shorting as they are.
    min_history_months : int
        An asset joins once its prices cover this many months, even if the risk model looks further.
    max_vol, risk_aversion, ridge, bounds, budget, max_leverage, groups, max_tracking_error
        As for `allocate`.
    trade_penalty, impact
        As for `allocate`. They add to the run's costs in the optimiser, and are not paid.
    max_turnover, max_trade
        As for `allocate`, at each decision. They do not hold back a first book, nor the sale of an
        asset that may no longer be held. Where they keep the weights from the other limits, the
        strategy moves as far as it may, and a warning says so.
    exposures
        As for `allocate`. Loadings may also be a table by date and asset, in which a blank takes
        the asset's last loading, or else the mean of the others'.
    benchmark_weights : Series by asset, DataFrame by date and asset, or "equal", optional
        As for `allocate`. "equal" weighs the assets that may be held alike. An asset of the
        benchmark that may not be held still counts toward the tracking error.

    Notes
    -----
    A run starts once every table by date has a value.
    """

    expected_returns: Callable[..., Any] | pd.DataFrame | pd.Series
    risk: RiskModel = field(default=RiskModel())
    _: KW_ONLY
    params: Mapping[str, Any] | None = None
    whole_history: bool = False
    holding_months: float = 3
    min_history_months: int = 12
    check_look_ahead: bool = True
    max_vol: float | None = DEFAULT_CEILING
    risk_aversion: float | None = None
    ridge: float = 0.0
    trade_penalty: PerAsset = 0.0
    impact: PerAsset = 0.0
    bounds: Bounds | None = None
    budget: float | None = None
    max_leverage: float | None = None
    groups: Groups | None = None
    exposures: Exposures | None = None
    max_turnover: float | None = None
    max_trade: PerAsset | None = None
    benchmark_weights: Any = None
    max_tracking_error: float | None = None

    _title = "Optimised strategy"
    _minds_costs = True

    def __post_init__(self) -> None:
        if not isinstance(self.risk, RiskModel):
            raise InputTypeError("risk must be a RiskModel, such as RiskModel(factors=15)")
        benchmark = self.benchmark_weights
        if isinstance(benchmark, str):
            choice("benchmark_weights that are no numbers", benchmark, [EQUAL])
        elif benchmark is not None:
            benchmark = copied_table("benchmark_weights", benchmark)
        require_benchmark(self.max_tracking_error, benchmark)
        exposures = {
            name: (copied_table(f"the exposure {name}", loadings), *ends)
            for name, (loadings, *ends) in (checked_exposures(self.exposures) or {}).items()
        }
        months = self.min_history_months
        vars(self).update(
            self._checked_limits(),
            params=checked_params(self.params, self._taken_names()),
            whole_history=flag("whole_history", self.whole_history),
            check_look_ahead=flag("check_look_ahead", self.check_look_ahead),
            holding_months=number("holding_months", self.holding_months, above=0),
            min_history_months=integer(
                "min_history_months", months, at_least=1, at_most=MOST_MONTHS
            ),
            max_vol=checked_ceiling(self.max_vol, self.risk_aversion, benchmark),
            trade_penalty=_checked_per_asset("trade_penalty", self.trade_penalty),
            impact=_checked_per_asset("impact", self.impact),
            max_trade=None
            if self.max_trade is None
            else _checked_per_asset("max_trade", self.max_trade),
            max_turnover=self._optional("max_turnover", at_least=0),
            max_tracking_error=self._optional("max_tracking_error", above=0),
            benchmark_weights=benchmark,
            exposures=exposures or None,
        )
        if not callable(self.expected_returns):
            table = DatedTable.of("expected_returns", _by_date(self.expected_returns))
            if np.isnan(table.values).all():
                raise InputError("the table of expected returns has no value")
            vars(self)["expected_returns"] = table.frame()
        for name in sorted({*self._user_params()} - {*self._arguments()}):
            raise InputError(f"params has {name}, which expected_returns does not take")

    def __repr__(self) -> str:
        return self._written(always=2)

    def _taken_names(self) -> set[str]:
        return {*_OF_THE_RISK_MODEL, *(option.name for option in fields(self)), "held"}

    def _arguments(self) -> list[str]:
        if not callable(self.expected_returns):
            return []
        return arguments_of("expected_returns", self.expected_returns, self._user_params(), [])

    def _options(self) -> dict[str, Any]:
        options = {name: getattr(self, name) for name in _TUNABLE}
        options["risk_months"] = self.risk.months
        if isinstance(self.risk.factors, int):
            options["risk_factors"] = self.risk.factors
        return {name: value for name, value in options.items() if not is_by_asset(value)}

    def _with(self, **changes: Any) -> Self:
        for name in changes.keys() & _OF_THE_RISK_MODEL.keys():
            changes["risk"] = dataclasses.replace(
                self.risk, **{_OF_THE_RISK_MODEL[name]: changes.pop(name)}
            )
        return super()._with(**changes)

    def _values(self) -> dict[str, Any]:
        function = self.expected_returns
        defaults = argument_defaults(function, self._taken_names()) if callable(function) else {}
        return defaults | dict(self.params or {}) | self._options()

    def _defaulted(self) -> set[str]:
        return self._values().keys() - self._options().keys() - {*self._user_params()}

    def _why_untunable(self, name: str) -> str | None:
        if name == "risk_factors":
            return (
                "to tune risk_factors, give the risk model a number of factors, for the fixed run"
            )
        return f"{name} is given by asset, so it cannot be tuned" if name in _TUNABLE else None

    def _needs(self, name: str) -> bool:
        function = self.expected_returns
        return name in self._options() or (callable(function) and is_required(function, name))

    def _history_months(self, space: Ranges) -> int:
        return self.min_history_months

    def _window_months(self, space: Ranges) -> int:
        return int(max(*extremes("risk_months", space, self.risk.months), self.risk.months))

    def _dated_tables(self) -> dict[str, Any]:
        tables = {
            "expected returns": self.expected_returns,
            "benchmark weights": self.benchmark_weights,
        }
        tables |= {
            f"the exposure {name}": exposure[0] for name, exposure in (self.exposures or {}).items()
        }
        return {name: table for name, table in tables.items() if is_by_date(table)}

    def _first_day(self) -> np.datetime64 | None:
        tables = self._dated_tables().values()
        days = [table.index[table.notna().any(axis=1).argmax()] for table in tables]
        return np.datetime64(max(days), "D") if days else None

    def _identity(self) -> dict[str, Any]:
        exposures = {
            name: ("by date" if is_by_date(loadings) else loadings, *ends)
            for name, (loadings, *ends) in (self.exposures or {}).items()
        }
        # The digests of the data cover the benchmark.
        return vars(self) | {"exposures": exposures, "benchmark_weights": None}

    def _engine(self, market: Market, trials: TrialScope) -> Engine:
        mandate, clock = mandate_of(vars(self), market), RunClock()
        modelled = market.tradable.any(axis=0)
        if mandate.benchmark is not None:
            modelled |= mandate.benchmark.any(axis=0)
        risk = RiskSettings(self.risk.calibrate, loadings=self.risk._loadings(market, modelled))
        signal = self._signal(market, clock, revisits=bool(trials.space))
        caveats = old_tables(self._dated_tables(), market)
        parts = Parts(signal, risk, mandate, list(self._options()), True, clock, caveats)
        return OptimizedEngine(self, market, trials, parts)

    def _signal(self, market: Market, clock: RunClock, revisits: bool) -> Signal:
        if not callable(function := self.expected_returns):
            return TableSignal(DatedTable.of("expected_returns", function), market)
        arguments = function, self._arguments(), list(self._options()), market, clock
        if self.whole_history:
            return WholeHistorySignal(*arguments, self.check_look_ahead)
        return PastSignal(*arguments, revisits, blanks=True)

    def _tracking_limits(self, space: Ranges) -> Sequence[float | None]:
        return extremes("max_tracking_error", space, self.max_tracking_error)

    def _cure_for_risk(self) -> str:
        if self.risk.calibrate:
            return "a RiskModel with other factors, or a longer window, may narrow the gap"
        return "RiskModel(calibrate=True) usually closes the gap"


def _by_date(means: Any) -> Any:
    """Views by asset alone hold on every date."""
    if isinstance(means, Mapping) or (isinstance(means, pd.Series) and not has_dates(means)):
        return pd.DataFrame([pd.Series(means)]).set_axis([pd.Timestamp("1700-01-01")])
    return means


def _checked_per_asset(name: str, value: Any) -> Any:
    """One for each asset is checked once the assets are known."""
    value = checked_per_asset(name, value)
    return value if is_by_asset(value) else number(name, value, at_least=0)
