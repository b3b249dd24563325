"""The trend and carry rule of the examples, and the futures that it is measured on."""

import argparse
import logging
import runpy
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "trend_and_carry.py"))
RULE, SPACE = _EXAMPLE["trend_and_carry"], _EXAMPLE["SPACE"]
TEN_YEARS = {"start": "2013-09", "end": "2023-08", "objective": "sharpe", "n_evals": 50}


class Timed:
    """The rule, with a count of its calls and of the seconds inside them."""

    def __init__(self) -> None:
        self.calls, self.seconds = 0, 0.0

    def __call__(self, prices, carry, fast=16, ratio=4.0, vol_days=60, carry_share=0.3):
        began = time.perf_counter()
        weights = RULE(prices, carry, fast, ratio, vol_days, carry_share)
        self.calls, self.seconds = self.calls + 1, self.seconds + time.perf_counter() - began
        return weights


def futures(arguments: argparse.Namespace) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the prices, and the options of a run.

    The folder has close.parquet, carry.parquet, and costs.csv with a column half_spread_bp.
    """
    logging.getLogger("gpfin.notices").setLevel(logging.ERROR)
    if (folder := arguments.futures) is not None:
        prices, carry = (
            pd.read_parquet(folder / f"{name}.parquet").astype(float) for name in ("close", "carry")
        )
        costs = pd.read_csv(folder / "costs.csv", index_col=0)["half_spread_bp"][prices.columns]
    else:
        print("Data: SIMULATED futures\n")
        dates, generator = pd.bdate_range("1990", "2023-08-30"), np.random.default_rng(0)
        steps, drifts = (
            pd.DataFrame(draws, dates).add_prefix("F")
            for draws in generator.normal(0, 0.01, (2, len(dates), 40))
        )
        carry = 30 * drifts.ewm(span=200).mean()
        prices, costs = 100 * np.exp((steps + carry.shift(fill_value=0) / 252).cumsum()), 2.0
    # The markets close at different hours.
    return prices, {"data": {"carry": carry}, "cost_bps": costs, "funded": False, "lag": 2}
