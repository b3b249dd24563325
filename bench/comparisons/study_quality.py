"""How well each search finds the best parameters, and how the strategy then fares."""

import argparse
import functools

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import print_table, study_prices

SEEDS = 10


def best_scores(study: gpfin.WalkForwardResult) -> pd.Series:
    return study.trials.groupby("date")["value"].max()


def figures(run: gpfin.BacktestResult) -> list[str]:
    shares = (f"{run.stats[key]:.2%}" for key in ("annual_return", "volatility", "max_drawdown"))
    return [f"{run.stats['sharpe']:.2f}", *shares, f"{run.stats['turnover']:.0%}"]


def run(arguments: argparse.Namespace) -> None:
    study = functools.partial(
        gpfin.walk_forward,
        study_prices(arguments),
        start=arguments.start,
        end=arguments.end,
        n_jobs=-1,
    )
    grid = study(search="grid")
    runs = {
        search: [study(search=search, random_state=seed) for seed in range(SEEDS)]
        for search in ("bayes", "random")
    }
    shown = {
        "fixed": grid.fixed,
        **{name: results[0] for name, results in runs.items()},
        "grid": grid,
    }
    print_table(
        ["strategy", "Sharpe", "return", "volatility", "drawdown", "turnover"],
        ([name, *figures(result)] for name, result in shown.items()),
    )
    print()
    rows = []
    for name, results in runs.items():
        gaps = [(best_scores(grid) - best_scores(result)).mean() for result in results]
        sharpes = [result.stats["sharpe"] for result in results]
        spread = f"{np.mean(sharpes):.2f} ({min(sharpes):.2f} to {max(sharpes):.2f})"
        rows.append([name, f"{gaps[0]:.4f}", f"{np.mean(gaps):.4f}", spread])
    over = f"over {SEEDS} seeds"
    print_table(
        ["search", "grid's best - its best, seed 0", f"the same {over}", f"Sharpe {over}"], rows
    )
