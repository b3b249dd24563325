"""Momentum in stocks, as expected returns for the optimiser.

gpfin backtest close.csv --expected-returns momentum.py:momentum --whole-history --factors 15
    --neutral sectors.csv --bounds -0.02 0.02 --cost-bps 2 --impact 1 --capital 5e8

Run as a script, it trades the signal long and short, and then long only, on the sample prices.
"""

import gpfin


def momentum(prices, months=12, spread=0.08):
    """Rank the stocks by their gain over some months, leaving out the latest one.

    The first is expected to beat the last by ``spread`` a year. That is a belief, not an estimate.
    """
    ranks = (prices.shift(21) / prices.shift(21 * months)).rank(axis=1, pct=True)
    return spread * ranks.sub(ranks.mean(axis=1), axis=0)


if __name__ == "__main__":
    prices, risk = gpfin.sample_prices(), gpfin.RiskModel(factors=3)
    long_short = {"budget": 0, "bounds": (-0.1, 0.1), "max_vol": 0.05}
    long_only = {"budget": 1, "bounds": (0, 0.2)}
    tracking = {"benchmark_weights": "equal", "max_tracking_error": 0.03}
    for limits in (long_short, long_only | tracking):
        strategy = gpfin.OptimizedStrategy(momentum, risk, whole_history=True, **limits)
        print(gpfin.backtest(prices, strategy, cost_bps=5, cash_rate=0.02).summary(), end="\n\n")
