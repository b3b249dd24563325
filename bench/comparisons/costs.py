"""Every kind of cost, beside a ledger in plain NumPy."""

import argparse
import warnings

import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each
from comparisons.stocks import read_stocks
from support import backtest_reference


def momentum(prices: pd.DataFrame) -> pd.DataFrame:
    """Each month, long the best fifth over the year to a month ago, and short the worst."""
    ranks = (prices.shift(21) / prices.shift(252)).rank(axis=1, pct=True)[252::21]
    sides = (ranks > 0.8).astype(float) - (ranks <= 0.2)
    return sides.div(sides.abs().sum(axis=1), axis=0) * 2


def run(arguments: argparse.Namespace) -> None:
    prices, volume, _, _ = read_stocks(arguments.stocks)
    weights, fees = momentum(prices), {"cash_rate": 0.02, "borrow_bps": 100, "short_bps": 50}
    terms = {"impact": 1.0, "volume": volume, "max_participation": 0.05, "holding_bps": 10.0}

    def ours(capital: float) -> gpfin.BacktestResult:
        return gpfin.backtest(
            prices, weights, costs=gpfin.Costs(2, capital=capital, **terms), **fees
        )

    rows = []
    with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
        for capital in (5e7, 5e8, 5e9):
            result = ours(capital)
            plain = backtest_reference.equity(
                prices, result.weights, cost_bps=2, capital=capital, **terms, **fees
            )
            gap = (result.equity - plain).abs().max(skipna=False)
            rows.append(
                [f"{capital:,.0f}", f"{-result.stats['impact_contribution']:.2%}", f"{gap:.0e}"]
            )
        sized, flat = seconds_each(
            [lambda: ours(5e8), lambda: gpfin.backtest(prices, weights, cost_bps=2, **fees)],
            rounds=5,
        )
    print_table(["capital", "impact a year", "largest difference in equity"], rows)
    print(f"\nWith every cost {milliseconds(sized)}, and with a spread alone {milliseconds(flat)}")
