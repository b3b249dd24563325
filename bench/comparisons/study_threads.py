"""What a second thread gains in a study, beside what a second process gains on this machine."""

import argparse
import functools
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import gpfin
from comparisons.common import print_table, study_prices, timed

ROUNDS = 9


def seconds(study: Any, n_jobs: int) -> float:
    with warnings.catch_warnings(action="ignore"):
        return timed(lambda: study(n_jobs=n_jobs))[1]


def run(arguments: argparse.Namespace) -> None:
    prices = study_prices(arguments)
    study = functools.partial(gpfin.walk_forward, prices, start=arguments.start, end=arguments.end)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:

        def turn() -> list[float]:
            both = np.mean(list(pool.map(seconds, [study] * 2, [1] * 2)))
            return [seconds(study, 1), seconds(study, 2), both / 2]

        turn()  # Imports are not charged.
        one, threads, processes = np.median([turn() for _ in range(ROUNDS)], axis=0)
    print_table(
        ["one thread", "gain of two threads", "of two processes", "share"],
        [
            [
                f"{one:.2f} s",
                f"{one / threads:.2f}",
                f"{one / processes:.2f}",
                f"{processes / threads:.0%}",
            ]
        ],
    )
