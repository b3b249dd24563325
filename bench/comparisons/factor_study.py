"""A monthly study over 20 years with a factor model, beside the trend's. Prices are simulated."""

import argparse

from comparisons.common import print_table, run_alone

STUDY = """
import sys, time, warnings, numpy as np, pandas as pd, gpfin
from gpfin import Integer, Real
assets, factors = map(int, sys.argv[1:])
dates = pd.bdate_range("2000-01-01", "2019-12-31")
shocks = np.random.default_rng(0).normal(0, 0.008, (len(dates), assets + 1))
prices = pd.DataFrame(100 * np.cumprod(1 + shocks[:, 1:] + shocks[:, :1], axis=0), dates)
del shocks
warnings.simplefilter("ignore")

def trend(prices, trend_months=12):
    return prices / prices.shift(21 * trend_months) - 1

strategy, space = gpfin.TrendStrategy(shrinkage="ledoit-wolf"), None
if factors:
    risk = gpfin.RiskModel(factors=factors)
    options = {"whole_history": True, "min_history_months": 24, "ridge": 0.1}
    strategy = gpfin.OptimizedStrategy(trend, risk, **options)
    space = {"ridge": Real(0.01, 2, log=True), "trend_months": Integer(3, 24)}
    space["risk_months"] = Integer(3, 12)
walk_forward, began = gpfin.walk_forward, time.perf_counter()
study = walk_forward(prices, strategy, space=space, n_jobs=-1)
print(len(study.weights), len(study.trials), time.perf_counter() - began)
"""


def run(arguments: argparse.Namespace) -> None:
    def row(assets: int, factors: int) -> list[object]:
        lines, peak = run_alone(STUDY, assets, factors)
        dates, trials, seconds = map(float, lines[0].split())
        model = f"{factors} factors" if factors else "Ledoit-Wolf"
        return [
            model,
            f"{assets:,}",
            int(dates),
            f"{trials:,.0f}",
            f"{seconds:.1f} s",
            f"{peak:,.0f} MB",
        ]

    header = ["risk model", "assets", "decisions", "trials", "time", "peak memory"]
    print_table(header, (row(*size) for size in [(500, 0), (500, 15), (5000, 15)]))
