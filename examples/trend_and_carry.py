"""A trend and carry rule for futures, written once over the whole history.

gpfin backtest close.csv --strategy trend_and_carry.py:trend_and_carry --whole-history
    --data carry=carry.csv --no-funded

Run as a script, it blends and tunes the rule on simulated prices and carry.
"""

import numpy as np
import pandas as pd

import gpfin

SPACE = {
    "fast": gpfin.Integer(4, 32),
    "ratio": gpfin.Real(2, 6),
    "vol_days": gpfin.Integer(20, 120),
    "carry_share": gpfin.Real(0, 1),
}


def trend_and_carry(prices, carry, fast=16, ratio=4.0, vol_days=60, carry_share=0.3):
    """Average three crossings of moving averages, mix in the carry, and scale by volatility."""
    daily = prices.pct_change().ewm(span=vol_days, min_periods=20).std()
    daily = daily.clip(lower=5e-4)  # A market that has stood still is not free of risk.
    trend = 0
    for span in (fast, 2 * fast, 4 * fast):
        gap = prices.ewm(span=span).mean() - prices.ewm(span=ratio * span).mean()
        trend += (gap / (prices * daily * np.sqrt(ratio * span) / 3)).clip(-2, 2) / 3
    yearly = daily * np.sqrt(252)
    earns = (3 * carry.ewm(span=60).mean() / yearly).clip(-2, 2).fillna(0)
    return ((1 - carry_share) * trend + carry_share * earns) * 0.0075 / yearly


if __name__ == "__main__":
    prices = gpfin.sample_prices(simulated=True)
    steps = np.random.default_rng(0).normal(0, 0.02, prices.shape)
    carry = pd.DataFrame(steps, prices.index, prices.columns).ewm(span=100).mean() * 10
    strategy = gpfin.Strategy(trend_and_carry, whole_history=True)
    options = {"space": SPACE, "data": {"carry": carry}, "cost_bps": 2, "funded": False}
    print(gpfin.blend(prices, strategy, n_sets=32, **options).summary(), end="\n\n")
    print(gpfin.walk_forward(prices, strategy, retune="yearly", n_evals=20, **options).summary())
