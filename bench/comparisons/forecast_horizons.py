"""GP-ARX a month and a quarter ahead, on simulated series and on yields since 2005."""

import argparse

import numpy as np
import pandas as pd
from scipy import signal

import gpfin
from comparisons.common import print_table, study_yields

ROWS = 1250


def simulated(kept: float, count: int) -> pd.DataFrame:
    """Each day keeps so much of the distance from the mean."""
    shocks = np.random.default_rng(2024).normal(0, 0.05, (count, ROWS))
    return pd.DataFrame(
        signal.lfilter([1], [1, -kept], shocks).T, pd.bdate_range("2010", periods=ROWS)
    )


def run(arguments: argparse.Namespace) -> None:
    yields = study_yields(arguments)[0]
    start = "2005" if arguments.yields else None
    cases = {
        "20 SIMULATED random walks": (simulated(1, 20), {}),
        "6 SIMULATED series, half-life of 14 rows": (simulated(0.95, 6), {}),
        "6 SIMULATED series, half-life of 34 rows": (simulated(0.98, 6), {}),
        "2Y": (yields[["2Y"]], {"start": start}),
        "2Y, with the 3M": (yields[["2Y"]], {"start": start, "exog": yields["3M"]}),
        "3M": (yields[["3M"]], {"start": start}),
        "10Y": (yields[["10Y"]], {"start": start}),
    }

    def row(name: str, horizon: int) -> list[object]:
        y, options = cases[name]
        result = gpfin.forecast(y, horizon=horizon, refit_every=21, n_jobs=-1, **options)
        ratio = np.sqrt((result.rmse**2).sum() / (result.persistence_rmse**2).sum())
        worst = (result.rmse / result.persistence_rmse).max()
        shares = (f"{share.mean():.1%}" for share in (result.coverage, result.trust))
        return [name, horizon, f"{ratio:.3f}", f"{worst:.3f}", *shares]

    header = ["series", "rows ahead", "RMSE over persistence's", "the worst", "coverage", "trust"]
    print_table(header, (row(name, horizon) for name in cases for horizon in (21, 63)))
