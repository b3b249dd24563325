"""The best scores of a study that shares its trials, beside 50 fresh trials on every date."""

import argparse
from typing import Any

import joblib
import pandas as pd

import gpfin
from comparisons.common import print_table
from comparisons.futures import RULE, SPACE, TEN_YEARS, futures

_SEEDS = range(3)


class LookedUp:
    """The rule as a function of the past, whose dates share nothing. It keeps its last table."""

    def __init__(self, prices: pd.DataFrame, carry: pd.DataFrame) -> None:
        self._inputs = prices.ffill(), carry.reindex(prices.index, method="ffill")
        self._last: tuple[Any, Any] = None, None

    def __call__(self, past, fast=16, ratio=4.0, vol_days=60, carry_share=0.3):
        if self._last[0] != (params := (fast, ratio, vol_days, carry_share)):
            self._last = params, RULE(*self._inputs, *params).fillna(0)
        return self._last[1].iloc[len(past) - 1][past.columns]


def run(arguments: argparse.Namespace) -> None:
    prices, options = futures(arguments)
    prices, options = prices.loc["2008":], options | TEN_YEARS | {"space": SPACE, "n_jobs": 2}
    looked_up = gpfin.Strategy(LookedUp(prices, options["data"]["carry"]))
    with joblib.parallel_config(backend="loky"):
        fresh = gpfin.walk_forward(prices, looked_up, **options | {"data": None})
    strategy = gpfin.Strategy(RULE, whole_history=True)
    rows = [
        [
            "50 fresh trials a date",
            f"{len(fresh.trials):,}",
            f"{fresh.scores['seen'].mean():.4f}",
            "",
        ]
    ]
    for seed in _SEEDS:
        shared = gpfin.walk_forward(prices, strategy, **options, random_state=seed)
        assert (shared.fixed.equity - fresh.fixed.equity).abs().max() < 1e-10
        sets, seen = len(shared.trials.drop_duplicates(list(SPACE))), shared.scores["seen"]
        worst = f"{(seen - fresh.scores['seen']).min():+.3f}"
        rows.append([f"shared, seed {seed}", sets, f"{seen.mean():.4f}", worst])
    print_table(["search", "sets tried", "mean best Sharpe ratio", "worst date, less fresh"], rows)
