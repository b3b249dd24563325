"""Searches of three and four objectives, through Optuna, beside its GPSampler and NSGA-II."""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
from optuna._hypervolume import compute_hypervolume

import gpfin
from comparisons.common import print_table
from comparisons.kept import keep, version

TRIALS, SEEDS = 150, 10
# One search of GPSampler takes from two to ten minutes.
PEER_SEEDS = {"GPSampler": 1, "NSGAIISampler": SEEDS}
#: It was stopped after 19 minutes, when it held 15 GB.
UNFINISHED = {("GPSampler", "Fund, 4 objectives")}


def sphere(x: np.ndarray, count: int) -> np.ndarray:
    """DTLZ2, with its best distance off the centre."""
    angles, radius = x[: count - 1] * np.pi / 2, 1 + ((x[count - 1 :] - 0.35) ** 2).sum()
    return radius * np.append(1, np.cumprod(np.cos(angles))) * np.append(np.sin(angles), 1)


def islands(x: np.ndarray) -> np.ndarray:
    """DTLZ7, whose front is in four pieces."""
    height = 2 + 9 * x[2:].mean()
    return np.append(x[:2], 3 * height - (x[:2] * (1 + np.sin(3 * np.pi * x[:2]))).sum())


def fund(x: np.ndarray) -> np.ndarray:
    """Minus the return, the risk, the turnover and the concentration of six simulated assets."""
    held, deviations = (x + 1e-3) / (x.sum() + 6e-3), np.array([4, 7, 10, 15, 20, 26]) / 100
    covariance = np.outer(deviations, deviations) * (0.25 + 0.75 * np.eye(6))
    turnover = np.abs(held - [0.4, 0.0, 0.3, 0.0, 0.3, 0.0]).sum()
    earned = held @ [0.02, 0.04, 0.045, 0.07, 0.075, 0.1]
    return np.array([-earned, np.sqrt(held @ covariance @ held), turnover, held @ held])


#: The losses on the unit cube, its dimension, and the corner from which hypervolume is measured.
PROBLEMS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], int, tuple[float, ...]]] = {
    "Sphere, 3 objectives": (lambda x: sphere(x, 3), 6, (1.1,) * 3),
    "Islands, 3 objectives": (islands, 5, (1.1, 1.1, 7.0)),
    "Sphere, 4 objectives": (lambda x: sphere(x, 4), 6, (1.1,) * 4),
    "Fund, 4 objectives": (fund, 6, (-0.015, 0.28, 2.1, 1.05)),
}


def searched(sampler: Any, name: str, seed: int) -> tuple[float, float]:
    """Return the hypervolume, and the processor's seconds."""
    function, size, corner = PROBLEMS[name]

    def objective(trial: Any) -> list[float]:
        return function(
            np.array([trial.suggest_float(f"x{k}", 0, 1) for k in range(size)])
        ).tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        study = optuna.create_study(
            sampler=sampler(seed=seed), directions=["minimize"] * len(corner)
        )
        began = time.process_time()
        study.optimize(objective, n_trials=TRIALS)
        seconds = time.process_time() - began
    values = np.array([trial.values for trial in study.trials])
    return compute_hypervolume(values[(values < corner).all(axis=1)], np.array(corner)), seconds


@keep
def kept_search(peer: str, version: str, name: str, seed: int) -> tuple[float, float]:
    return searched(getattr(optuna.samplers, peer), name, seed)


def peer_mean(peer: str, name: str) -> np.ndarray:
    if (peer, name) in UNFINISHED:
        return np.full(2, np.nan)
    seeds = range(PEER_SEEDS[peer])
    return np.mean([kept_search(peer, version("optuna"), name, seed) for seed in seeds], axis=0)


def run(arguments: argparse.Namespace) -> None:
    rows = []
    for name in PROBLEMS:
        ours = np.mean([searched(gpfin.OptunaSampler, name, seed) for seed in range(SEEDS)], axis=0)
        process, genetic = (peer_mean(peer, name) for peer in PEER_SEEDS)
        volumes = (f"{means[0]:.4g}" for means in (ours, process, genetic))
        times = f"{ours[1]:.2g}", f"{process[1]:.3g}", f"{process[1] / ours[1]:.0f}"
        rows.append([name, *volumes, *times])
    print_table(["hypervolume", "gpfin", *PEER_SEEDS, "our seconds", "its", "ratio"], rows)
