"""The blend and the calibrated ceiling on real prices, after 5 bp of costs."""

import argparse
import warnings

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import print_table, study_prices

COST_BPS, SEEDS = 5, 5


def sharpe_and_turnover(prices: pd.DataFrame, seed: int) -> list[float]:
    study = gpfin.walk_forward(prices, cost_bps=COST_BPS, n_jobs=-1, random_state=seed)
    runs = study.fixed, study, study.blended
    years = (study.equity.index[-1] - study.equity.index[0]).days / 365.25
    return [years, *(run.stats[key] for key in ("sharpe", "turnover") for run in runs)]


def volatilities(prices: pd.DataFrame) -> list[float]:
    strategies = (
        gpfin.TrendStrategy(risk_months=months, calibrate_risk=calibrated)
        for months in (3, 12)
        for calibrated in (False, True)
    )
    return [
        gpfin.backtest(prices, strategy, cost_bps=COST_BPS).stats["volatility"]
        for strategy in strategies
    ]


def print_with_mean(header: list[str], forms: list[str], rows: dict[str, list[float]]) -> None:
    rows = rows | {"mean": np.mean(list(rows.values()), axis=0).tolist()}
    print_table(header, ([name, *map(format, row, forms)] for name, row in rows.items()))
    print()


def run(arguments: argparse.Namespace) -> None:
    with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
        universes = {"prices": study_prices(arguments), "sample": gpfin.sample_prices()}
        universes |= {path.stem: gpfin.read_prices(path) for path in arguments.universes}
        names = [
            f"{key}, {run}" for key in ("Sharpe", "turnover") for run in ("fixed", "tuned", "blend")
        ]
        seeded = {
            name: np.array([sharpe_and_turnover(prices, seed) for seed in range(SEEDS)])
            for name, prices in universes.items()
        }
        print(f"Means over {SEEDS} seeds\n")
        print_with_mean(
            ["universe", "years", *names],
            [".0f", *[".3f"] * 3, *[".0%"] * 3],
            {name: by_seed.mean(axis=0).tolist() for name, by_seed in seeded.items()},
        )
        seeded["mean"] = np.mean(list(seeded.values()), axis=0)
        print_table(
            ["Sharpe, from seed to seed", "tuned", "blend"],
            (
                [name, *(f"{min(sharpes):.2f} to {max(sharpes):.2f}" for sharpes in by_seed.T[2:4])]
                for name, by_seed in seeded.items()
            ),
        )
        print()
        print_with_mean(
            ["universe", "3 months", "calibrated", "12 months", "calibrated"],
            [".2%"] * 4,
            {name: volatilities(prices) for name, prices in universes.items()},
        )
