"""Strategies to tune for their Sharpe ratio after costs, on the last ten years of real prices."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from comparisons.futures import RULE
from comparisons.job_tables import REPEATS, Axis, choice, numbers, tabulated

DAYS, WARM_UP, COST = 2520, 500, 3e-4


class Strategy(NamedTuple):
    #: The names of its tables, of which the prices come first.
    tables: tuple[str, ...]
    rule: Callable[..., pd.DataFrame]
    #: Whether each repeat leaves out another fifth of the months. Otherwise it has no noise.
    resampled: bool
    axes: dict[str, Axis]


def breakout(prices, days, exit_share, smooth, long_only):
    high, low = prices.rolling(days).max(), prices.rolling(days).min()
    place = 2 * (prices - low) / (high - low) - 1
    side = np.sign(place).where(place.abs() > 0.95).mask(place.abs() < exit_share, 0).ffill()
    side = side.clip(lower=0 if long_only else -1).ewm(span=smooth).mean()
    return side * 2e-4 / prices.pct_change().rolling(60).std().clip(lower=1e-3)


def rotation(prices, days, skip, held, every, by_risk):
    ranks = (prices.shift(skip) / prices.shift(skip + days)).rank(axis=1, ascending=False)
    sizes = (ranks <= held) / (prices.pct_change().rolling(60).std() if by_risk else 1)
    return sizes.div(sizes.sum(axis=1), axis=0)[::every].reindex(prices.index, method="ffill")


STRATEGIES = {
    "Trend and carry, futures": Strategy(
        ("close", "carry"), RULE, True,
        {"fast": numbers("int", 2, 64, 8, True), "ratio": numbers("float", 1.5, 8.0, 5),
         "vol_days": numbers("int", 20, 200, 4, True),
         "carry_share": numbers("float", 0.0, 1.0, 6)},
    ),
    "Breakout, futures": Strategy(
        ("close",), breakout, False,
        {"days": numbers("grid", 10, 400, 20, True), "exit_share": numbers("grid", 0.0, 0.8, 7),
         "smooth": numbers("grid", 1, 40, 6, True), "long_only": choice(False, True)},
    ),
}  # fmt: skip
# No choice rests on this.
HELD_OUT_STRATEGIES = {
    "Rotation, futures": Strategy(
        ("close",), rotation, True,
        {"days": numbers("grid", 20, 380, 13), "skip": numbers("grid", 0, 30, 4),
         "held": numbers("int", 2, 16, 6), "every": numbers("int", 1, 25, 3, True),
         "by_risk": choice(False, True)},
    ),
}  # fmt: skip


def strategy_table(strategy: Strategy, folder: Path) -> dict[tuple, np.ndarray]:
    tables = [pd.read_parquet(folder / f"{name}.parquet") for name in strategy.tables]
    tables = [table.astype(float).iloc[-DAYS - WARM_UP :] for table in tables]
    returns = tables[0].pct_change().fillna(0).to_numpy()[-DAYS:]
    months = np.random.default_rng(0).random((REPEATS, DAYS // 21)) > 0.2 * strategy.resampled

    def losses(**params: object) -> list[float]:
        # The markets close at different hours, so a weight earns from the third day on.
        weights = strategy.rule(*tables, **params).shift(3).fillna(0).to_numpy()[-DAYS - 1 :]
        earned = (weights[1:] * returns - COST * np.abs(np.diff(weights, axis=0))).sum(axis=1)
        kept = (earned[chosen.repeat(21)] for chosen in months)
        return [-np.sqrt(252) * days.mean() / days.std() for days in kept]

    return tabulated(strategy.axes, losses)
