"""How a default study grows with assets and dates. The prices are simulated."""

import argparse

from comparisons.common import print_table, run_alone

STUDY = """
import sys, time, warnings, numpy as np, pandas as pd, gpfin
assets, years = map(int, sys.argv[1:])
dates = pd.bdate_range("2000-01-01", f"{1999 + years}-12-31")
shocks = np.random.default_rng(0).normal(0, 0.008, (len(dates), assets + 1))
prices = pd.DataFrame(100 * np.cumprod(1 + shocks[:, 1:] + shocks[:, :1], axis=0), dates)
warnings.simplefilter("ignore")
walk_forward, began = gpfin.walk_forward, time.perf_counter()
study = walk_forward(prices, gpfin.TrendStrategy(shrinkage="ledoit-wolf"), n_jobs=-1)
print(len(study.weights), time.perf_counter() - began)
"""


def run(arguments: argparse.Namespace) -> None:
    def row(assets: int, years: int) -> list[object]:
        lines, peak = run_alone(STUDY, assets, years)
        dates, seconds = map(float, lines[0].split())
        return [assets, years, int(dates), f"{seconds:.1f} s", f"{peak:,.0f} MB"]

    sizes = [(50, 8), (50, 20), (125, 20), (250, 20), (500, 20)]
    header = ["assets", "years", "decisions", "time", "peak memory"]
    print_table(header, (row(*size) for size in sizes))
