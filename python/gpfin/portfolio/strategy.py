"""The trend-following strategy."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from gpfin._checks import integer, number
from gpfin.errors import InputTypeError

MOST_MONTHS = 1200
# A strategy's fields in their order, which is how the core takes them.
StrategyValues: TypeAlias = tuple[int, int, float, float, float]


@dataclass(frozen=True, kw_only=True)
class TrendStrategy:
    """Hold what has risen and short what has fallen, under a ceiling on predicted volatility.

    Parameters
    ----------
    trend_months : int
        Each asset's expected return is its price change over this many months.
    risk_months : int
        The covariance is that of the returns over this many months.
    ridge : float
        The penalty on the squared change from the last target weights.
    max_vol : float
        The ceiling on predicted annual volatility, as a fraction. The realised one can be higher.
    shrinkage : float
        From 0 to 1: the share by which all correlations are pulled to zero.
    """

    trend_months: int = 12
    risk_months: int = 12
    ridge: float = 0.1
    max_vol: float = 0.05
    shrinkage: float = 0.0

    def __post_init__(self) -> None:
        checked = {
            name: integer(name, getattr(self, name), at_least=1, at_most=MOST_MONTHS)
            for name in ("trend_months", "risk_months")
        } | {
            "ridge": number("ridge", self.ridge, at_least=0),
            "max_vol": number("max_vol", self.max_vol, above=0),
            "shrinkage": number("shrinkage", self.shrinkage, at_least=0, at_most=1),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def checked_strategy(strategy: Any) -> TrendStrategy:
    if strategy is None:
        return TrendStrategy()
    if not isinstance(strategy, TrendStrategy):
        raise InputTypeError(f"strategy must be a TrendStrategy(...), not {strategy!r}")
    return strategy
