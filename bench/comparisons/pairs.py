"""Searches of two objectives, beside Optuna's GPSampler: the front's hypervolume, and the time."""

import argparse
from functools import partial
from typing import Any

import numpy as np
from optuna._hypervolume import compute_hypervolume

import gpfin
from comparisons.common import milliseconds, print_table, timed
from comparisons.hard_problems import PAIRS
from comparisons.kept import PAIR_BUDGET, SEEDS, kept_pairs, optuna_pairs, version
from comparisons.search_speed import THREADS, on_threads


def gpfin_pairs(name: str, seed: int) -> Any:
    function, size, _ = PAIRS[name]
    return (
        gpfin.minimize(
            lambda **params: function(list(params.values())),
            {f"x{at}": gpfin.Real(0, 1) for at in range(size)},
            n_evals=PAIR_BUDGET,
            n_objectives=2,
            random_state=seed,
        )
        .trials[["value_0", "value_1"]]
        .to_numpy()
    )


def row(name: str) -> list[str]:
    corner = np.array(PAIRS[name][2])

    def area(values: Any) -> float:
        return compute_hypervolume(values[(values < corner).all(axis=1)], corner)

    searches = [partial(gpfin_pairs, name), partial(kept_pairs, version("optuna"), name)]
    areas = [np.median([area(search(seed)) for seed in range(SEEDS)]) for search in searches]
    our_time = np.median([timed(partial(gpfin_pairs, name, seed))[1] for seed in range(5)])
    peer = min(on_threads(count, partial(optuna_pairs, name, 0)) for count in THREADS)
    times = [milliseconds(our_time), milliseconds(peer), f"{peer / our_time:.0f}"]
    return [name, *(f"{value:.4g}" for value in areas), *times]


def run(arguments: argparse.Namespace) -> None:
    optuna_pairs(next(iter(PAIRS)), 0)  # This pays for the imports.
    header = ["problem", "hypervolume: gpfin", "Optuna", "time: gpfin", "Optuna", "ratio"]
    print_table(header, map(row, PAIRS))
