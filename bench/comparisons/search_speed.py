"""A whole `minimize`, beside Optuna's GPSampler. The objectives cost next to nothing."""

import argparse
import os
from functools import partial

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from comparisons import optimisers
from comparisons.common import milliseconds, print_table, timed
from comparisons.regret import PROBLEMS

SEEDS = 5


def row(name: str) -> list[object]:
    problem = PROBLEMS[name]

    def seconds(search: object, seed: int, threads: int) -> float:
        with threadpool_limits(threads):
            torch.set_num_threads(threads)
            return timed(partial(optimisers.regret, search, problem, seed))[1] / problem.budget

    ways = [(optimisers.with_gpfin, 1)]
    ways += [(optimisers.with_optuna, threads) for threads in {1, os.cpu_count() or 1}]
    times = [[seconds(way, seed, threads) for way, threads in ways] for seed in range(SEEDS + 1)]
    own, *peer = np.median(times[1:], axis=0)  # The first round pays for the imports.
    return [name, problem.budget, *map(milliseconds, [min(peer), own]), f"{min(peer) / own:.0f}"]


def run(arguments: argparse.Namespace) -> None:
    header = ["problem", "evaluations", "Optuna, an evaluation", "gpfin", "ratio"]
    print_table(header, map(row, ("Branin", "Hartmann 6")))
