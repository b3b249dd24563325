"""What to trade on the last row of prices."""

import dataclasses
import reprlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, number
from gpfin.errors import GpfinWarning, InputError, InputTypeError, SearchError
from gpfin.portfolio.allocation.limits import plain
from gpfin.portfolio.backtest.market import Layout, Market, Unsolved
from gpfin.portfolio.study.search import Search


@dataclass(frozen=True)
class Trader:
    """Makes one more decision for a finished run: tuned by ``plan``, of equal weights, or fixed."""

    layout: Layout
    plan: Search | None = None
    equal: bool = False

    def trades(self, targets: pd.DataFrame, holdings: Any) -> pd.DataFrame:
        assets, date = self.layout.table.columns, self.layout.table.index[-1]
        if holdings is None:
            earlier = targets[targets.index < date].to_numpy()
            held = earlier[-1] if len(earlier) else np.zeros(len(assets))
        else:
            held = checked_holdings(holdings, assets)
        target, unsolved = self._target(held)
        for error, calmest in unsolved.values():
            if not calmest:
                raise error
            message = f"{error}; the target is the weights of least volatility"
            warnings.warn(message, GpfinWarning, stacklevel=3)
        columns = {"held": held, "target": target, "trade": target - held}
        trades = pd.DataFrame(columns, assets.rename("asset"))
        trades.attrs = {"date": date, "simulated": self.layout.table.simulated}
        return trades

    def _target(self, held: Array) -> tuple[Array, dict[int, Unsolved]]:
        market = Market(dataclasses.replace(self.layout, decide_last=True))
        last = len(market.rows) - 1
        if self.equal:
            return market.tradable[last] / max(market.tradable[last].sum(), 1), {}
        if self.plan is None:
            market.require_returns(last, self.layout.strategy.risk_months)
            targets, unsolved = market.targets(self.layout.strategy._values(), last, last, held)
            return targets[0], unsolved
        first = int(market.lookback_starts(self.plan.lookback_months)[last])
        searched = self.plan.run(market, first, last)
        if not searched.best(1):
            raise SearchError(f"no trial succeeded on {market.days[last]}, so there is no target")
        return self.plan.target(market, searched, last, held)


def checked_holdings(holdings: Any, assets: pd.Index) -> Array:
    if not isinstance(holdings, Mapping | pd.Series):
        raise InputTypeError(
            f"holdings must be a dict or Series of weights by asset, not {reprlib.repr(holdings)}"
        )
    weights = plain("holdings", holdings)
    for asset, weight in weights.items():
        if asset not in assets:
            raise InputError(f"holdings has {asset}, which has no prices")
        if abs(number(f"holdings for {asset}", weight)) > 100:
            raise InputError(
                f"holdings for {asset} is {weight:g}, but holdings are fractions of equity: "
                "0.25 is a quarter"
            )
    return np.array([weights.get(asset, 0.0) for asset in assets])
