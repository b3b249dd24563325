"""A whole `minimize`, beside Optuna's GPSampler. The objectives cost next to nothing."""

import argparse
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import gpfin
from comparisons import optimisers
from comparisons.common import milliseconds, print_table, seconds_each, timed
from comparisons.regret import PROBLEMS

SEEDS, THREADS = 5, {1, os.cpu_count() or 1}
NAMES = ("Branin", "Hartmann 6")


def on_threads(count: int, call: Callable[[], object]) -> float:
    """Return the seconds that a call takes."""
    import torch

    with threadpool_limits(count):
        torch.set_num_threads(count)
        return timed(call)[1]


def row(name: str) -> list[object]:
    problem = PROBLEMS[name]

    def seconds(search: Callable[..., object], seed: int, threads: int) -> float:
        return (
            on_threads(threads, partial(search, problem, problem.function, seed)) / problem.budget
        )

    inside = partial(optimisers.with_optuna, sampler=gpfin.OptunaSampler)
    ways = [(optimisers.with_gpfin, 1), (inside, 1)]
    ways += [(optimisers.with_optuna, threads) for threads in THREADS]
    times = [
        [seconds(search, seed, threads) for search, threads in ways] for seed in range(SEEDS + 1)
    ]
    our_time, sampler, *peer = np.median(times[1:], axis=0)  # The first round pays for the imports.
    beside = [f"{milliseconds(time)} ({min(peer) / time:.0f}x)" for time in (our_time, sampler)]
    return [name, problem.budget, milliseconds(min(peer)), *beside]


def searches(name: str) -> None:
    for seed in range(20):
        optimisers.with_gpfin(PROBLEMS[name], PROBLEMS[name].function, seed)


def parallel_row(name: str) -> list[str]:
    with ProcessPoolExecutor(2) as processes, ThreadPoolExecutor(2) as threads:
        ways = [processes.map, threads.map, map]
        times = seconds_each(
            [lambda mapper=mapper: list(mapper(searches, [name] * 2)) for mapper in ways]
        )
    return [name, *map(milliseconds, times), f"{times[0] / times[1]:.2f}"]


def run(arguments: argparse.Namespace) -> None:
    header = ["twice 20 searches", "two processes", "two threads", "one", "threads' relative speed"]
    print_table(header, map(parallel_row, NAMES))
    print()
    header = ["problem", "evaluations", "`GPSampler`", "`minimize`", "`OptunaSampler`"]
    print_table(header, map(row, NAMES))
