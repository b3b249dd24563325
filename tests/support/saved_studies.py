"""The studies and searches whose checkpoints are kept, and the runs whose numbers are.

Their prices are simulated from whole numbers, so they are the same to the last bit on any machine.
Kept files depend on what is here, so add to it and change nothing.
"""

import dataclasses

import numpy as np
import pandas as pd

import gpfin
from gpfin import Categorical, Integer, Real, TrendStrategy, kernels

ASSETS = ["bond", "gold", "oil", "stock"]
QUICK = {"lookback_months": 4, "n_evals": 6, "start": "2021-01", "end": "2021-04"}


def prices(freq="B", rows=460, first="2019-10-01"):
    count = np.arange(rows * 4, dtype=np.int64).reshape(rows, 4) + 50
    steps = (count**3 * 7919 + count**2 * 31) % 10_007 % 201 - 99
    values = (10_000 + steps.cumsum(axis=0)) / 100
    return pd.DataFrame(values, pd.date_range(first, periods=rows, freq=freq), ASSETS)


def halted():
    table = prices()
    table.loc["2020-12-02":"2020-12-08", "oil"] = np.nan
    return table


def reversal(past, days, skip):
    return (1 - past.iloc[-1] / past.iloc[-1 - days]).mask(past.columns.isin(skip), 0.0)


def mean_return(returns):
    return returns.mean()


def momentum(past, held, days, kind, floor=0.0):
    change = past.iloc[-1] / past.iloc[-days] - 1
    return (held + (np.sign(change) / 4 if kind == "sign" else change.clip(lower=floor))) / 2


def short_enough(days, **others):
    return days < 35


@dataclasses.dataclass(frozen=True)
class Sizing:
    most: float
    signs: tuple


def tilted(past, days, tilts, sizing, since, shape):
    change = (
        shape(past.iloc[-1] / past.iloc[-days] - 1) * tilts.mean(axis=0) * np.array(sizing.signs)
    )
    return change.clip(-sizing.most, sizing.most) * (past.index[-1] >= since)


def crossing(prices, carry, days=20):
    return (np.sign(prices - prices.rolling(days).mean()) + np.sign(carry)) / 8


def drift(prices, days=20):
    return prices.pct_change(days)


def sized_costs():
    volume = prices().iloc[::-1].set_axis(prices().index) * 1e5
    bps = prices().iloc[::40] / 30
    return gpfin.Costs(bps, 0.5, volume, 2e7, max_participation=0.2, holding_bps=[5, 0, 9, 2])


def studies():
    """Return the arguments of `walk_forward`, by name."""
    short = {"trend_months": 3, "risk_months": 3}
    space = {"ridge": Real(0.01, 2, log=True), "trend_months": Integer(1, 6)}
    limited = TrendStrategy(
        **short,
        bounds=({"stock": 0, "oil": -0.2, "gold": None, "bond": 0}, 0.7),
        groups={"real": ({"gold", "oil", "stock"}, None, 0.8), "safe": (["bond"], 0.1, None)},
        max_leverage=1.5,
        trade_penalty=0.001,
    )
    signal = TrendStrategy(
        **short, expected_returns=reversal, params={"days": 9, "skip": {"gold", "bond", "tin"}}
    )
    functions = {
        "limits": {
            "strategy": limited,
            "cost_bps": {"stock": 2, "oil": 5, "gold": 3, "bond": 1},
            "kernel": kernels.Matern(1.5),
            "objective": "sharpe",
        },
        "signal": {
            "strategy": signal,
            "space": {"days": Integer(2, 30), "shrinkage": Categorical([0.5, "ledoit-wolf"])},
            "rebalance": "weekly",
            "end": "2021-01",
        },
        "halted": {"prices": halted(), "objective": mean_return, "end": "2021-06"},
        "month_ends": {"prices": prices("ME", 40, "2018-06-01"), "objective": mean_return},
        "six_days": {
            "prices": prices(pd.offsets.CustomBusinessDay(weekmask="1111101"), 520),
            "objective": "sharpe",
        },
        "function": {
            "strategy": gpfin.Strategy(
                momentum, params={"days": 9, "kind": "sign"}, min_history_months=3
            ),
            "space": {
                "days": Integer(5, 40),
                "kind": Categorical(["sign", "size"]),
                "floor": Real(-0.1, 0, when={"kind": "size"}),
            },
            "allowed": short_enough,
            "lookback_months": None,
            "rebalance": "month-end",
            "cash_rate": prices()["bond"].iloc[::20] / 4000,
            "universe": prices().iloc[::60] > 95,
            "borrow_bps": 40,
            "short_bps": 25,
        },
        "calibrated": {
            "strategy": TrendStrategy(
                **short, calibrate_risk=True, covariance="ewma", penalty_from="held"
            ),
            "cash_rate": 0.02,
            "funded": False,
        },
        "shrunk": {"strategy": TrendStrategy(**short, shrinkage="ledoit-wolf")},
        "objects": {
            "strategy": gpfin.Strategy(
                tilted,
                params={
                    "days": 9,
                    "tilts": np.arange(2000).reshape(500, 4) % 7,
                    "sizing": Sizing(0.3, (1, -1, 1, 1)),
                    "since": pd.Timestamp("2020-01-15"),
                    "shape": np.tanh,
                },
                min_history_months=3,
            ),
            "space": {"days": Integer(5, 40), "shape": Categorical([np.tanh, np.sign])},
        },
        "whole_history": {
            "strategy": gpfin.Strategy(crossing, min_history_months=3, whole_history=True),
            "space": {"days": Integer(5, 40)},
            "data": {"carry": prices().diff(30).iloc[30::5]},
            "rebalance": "weekly",
            "retune": "monthly",
            "costs": sized_costs(),
        },
        "optimized": {
            "strategy": gpfin.OptimizedStrategy(
                drift,
                gpfin.RiskModel(3, factors=1),
                whole_history=True,
                min_history_months=3,
                bounds=(-0.5, 0.5),
                exposures={"beta": (pd.Series([0.0, 0.2, 0.6, 1.0], ASSETS), -0.1, 0.1)},
                max_turnover=0.6,
            ),
            "space": {"days": Integer(5, 40), "holding_months": Real(1, 6)},
            "costs": sized_costs(),
        },
    }
    common = QUICK | {"prices": prices(), "strategy": TrendStrategy(**short), "space": space}
    return {name: common | options for name, options in functions.items()}


def strategies():
    """Return the strategies that are kept as a pickle."""
    return [studies()[name]["strategy"] for name in ("limits", "signal", "function", "calibrated")]


def strategies_with_costs():
    """Return the arguments of `backtest` that are kept as a pickle."""
    names = "prices", "strategy", "data", "costs"
    both = studies()["whole_history"], studies()["optimized"]
    return [{name: options.get(name) for name in names} for options in both]


def runs():
    """Return released calls on daily prices without gaps, by name."""
    limits, signal = (studies()[name] for name in ("limits", "signal"))
    grid = {"search": "grid", "grid_points": 3}
    strategy = TrendStrategy(trend_months=2, risk_months=4, shrinkage="ledoit-wolf")
    return {
        "default": gpfin.backtest(prices(), cost_bps=4),
        "weekly": gpfin.backtest(prices("D"), strategy, rebalance="weekly", lag=0, cost_bps=2),
        "limits": gpfin.walk_forward(**limits | grid),
        "signal": gpfin.walk_forward(**signal | {"search": "random", "objective": "return"}),
    }


def numbers_of(run):
    return {
        "weights": run.weights.to_numpy().tolist(),
        "equity": run.equity.iloc[::5].tolist(),
        "turnover": run.turnover.tolist(),
        "stats": run.stats,
        "scores": run.trials["value"].tolist() if hasattr(run, "trials") else [],
        "trades": run.trade_now()["trade"].tolist(),
    }


def bowl(x, n):
    return (x - 0.3) ** 2 + (n - 4) ** 2 / 50


def search(checkpoint, n_evals, objective=bowl):
    space = {"x": Real(0, 1), "n": Integer(1, 9)}
    options = {"kernel": kernels.Matern(1.5), "batch_size": 2, "checkpoint": checkpoint}
    return gpfin.minimize(objective, space, n_evals=n_evals, **options)
