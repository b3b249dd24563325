"""Regret on real tuning jobs through Optuna, beside its default sampler and its GPSampler.

The jobs' tables and the peers' answers take an hour, so they are kept in build/regrets.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import optuna

import gpfin
from comparisons.common import print_table
from comparisons.job_tables import Job
from comparisons.kept import keep, version
from comparisons.model_jobs import HELD_OUT_MODELS, MODELS, model_table
from comparisons.strategy_jobs import HELD_OUT_STRATEGIES, STRATEGIES, strategy_table

TRIALS, SEEDS, PEER_SEEDS = 100, 40, {"TPESampler": 40, "GPSampler": 10}
DESIGN, HELD_OUT = MODELS | STRATEGIES, HELD_OUT_MODELS | HELD_OUT_STRATEGIES
JOBS = DESIGN | HELD_OUT


@keep
def kept_table(name: str, tables: Path, futures: Path) -> dict[tuple, np.ndarray]:
    if name in MODELS | HELD_OUT_MODELS:
        return model_table(JOBS[name], tables)
    return strategy_table(JOBS[name], futures)


def regret(job: Job, sampler: Callable[..., Any], seed: int) -> float:
    """Return how far above the minimum the trial that looked best truly lies."""
    generator, seen = np.random.default_rng(seed), []

    def objective(trial: Any) -> float:
        seen.append(job.run(trial, generator))
        return seen[-1][0]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        study = optuna.create_study(sampler=sampler(seed=seed))
        study.optimize(objective, n_trials=TRIALS)
    return seen[study.best_trial.number][1] - job.minimum


@keep
def kept_regret(peer: str, version: str, name: str, seed: int, *folders: Path) -> float:
    job = Job(JOBS[name].axes, kept_table(name, *folders))
    return regret(job, getattr(optuna.samplers, peer), seed)


def run(arguments: argparse.Namespace) -> None:
    if None in (folders := (arguments.tables, arguments.futures)):
        print("Skipped: give --tables and --futures.")
        return
    rows, ratios = [], {}
    for name, spec in JOBS.items():
        job = Job(spec.axes, kept_table(name, *folders))
        ours = np.mean([regret(job, gpfin.OptunaSampler, seed) for seed in range(SEEDS)])
        peers = [
            np.mean(
                [kept_regret(peer, version("optuna"), name, at, *folders) for at in range(count)]
            )
            for peer, count in PEER_SEEDS.items()
        ]
        # A regret of zero would make any ratio meaningless.
        floor = 1e-3 * (np.median([row.mean() for row in job.table.values()]) - job.minimum)
        ratios[name] = [max(ours, floor) / max(peer, floor) for peer in peers]
        rows.append([name, *(f"{value:.2g}" for value in (ours, *peers, *ratios[name]))])
    for group, names in {"design": DESIGN, "held out": HELD_OUT, "all": JOBS}.items():
        means = map(geometric_mean, zip(*(ratios[name] for name in names), strict=True))
        rows.append([group, "", "", "", *(f"{mean:.2f}" for mean in means)])
    print_table(["job", "gpfin", *PEER_SEEDS, "over TPE", "over GP"], rows)
