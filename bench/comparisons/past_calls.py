"""What a call of a function of the past costs, when the function itself does nothing."""

import argparse
import functools

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each
from comparisons.futures import futures

IDLE = gpfin.Strategy(lambda past: {})


def run(arguments: argparse.Namespace) -> None:
    daily = functools.partial(gpfin.backtest, strategy=IDLE, rebalance="daily")
    steps = np.random.default_rng(0).normal(0, 0.01, (20_000, 500))
    walks = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), pd.bdate_range("1940", periods=20_000))
    tables = {"40 futures": futures(arguments)[0]}
    tables |= {
        f"500 SIMULATED assets, {rows:,} rows": walks[:rows]
        for rows in (2500, 5000, 10_000, 20_000)
    }
    times = seconds_each([functools.partial(daily, table) for table in tables.values()], rounds=7)
    rows = [
        [name, f"{seconds:.2f} s", milliseconds(seconds / len(daily(table).weights))]
        for (name, table), seconds in zip(tables.items(), times, strict=True)
    ]
    print_table(["prices", "daily backtest", "for each call"], rows)
