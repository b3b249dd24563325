"""Regret and time for each acquisition function, and the time of a step late in a long search."""

import argparse
import copy
import functools
from statistics import geometric_mean

import numpy as np

import gpfin
from comparisons.common import milliseconds, print_table, timed
from comparisons.problems import hartmann6
from comparisons.regret import FLOOR, PROBLEMS, gpfin_regret
from gpfin.bayesopt.options import ACQUISITIONS

SEEDS = 7
SHOWN = ("Branin", "Hartmann 6", "Levy 4", "Hartmann 3, noise 0.2", "Windows")


def late_step_seconds(acquisition: str, count: int = 800) -> float:
    """Return the time of the first suggestion after ``count`` evaluations, with no earlier fit."""
    space = {f"x{at}": gpfin.Real(0, 1) for at in range(6)}
    optimizer = gpfin.Optimizer(space, acquisition=acquisition)
    for point in np.random.default_rng(0).uniform(size=(count, 6)):
        optimizer.tell(dict(zip(space, point, strict=True)), hartmann6(point))
    twin = optimizer.ask()  # The test for noise comes first, and needs no model.
    optimizer.tell(twin, hartmann6(list(twin.values())))
    return np.median([timed(copy.deepcopy(optimizer).ask)[1] for _ in range(3)])


def regrets(acquisition: str) -> list[str]:
    by_problem = {
        name: gpfin_regret(problem, SEEDS, acquisition=acquisition)
        for name, problem in PROBLEMS.items()
    }
    overall = geometric_mean(max(value, FLOOR) for value in by_problem.values())
    return [f"{value:.2g}" for value in [*map(by_problem.get, SHOWN), overall]]


def times(acquisition: str) -> list[str]:
    search = functools.partial(gpfin_regret, PROBLEMS["Branin"], SEEDS, acquisition=acquisition)
    late = late_step_seconds(acquisition)
    return [milliseconds(timed(search)[1] / SEEDS), milliseconds(late)]


def run(arguments: argparse.Namespace) -> None:
    header = ["acquisition", *SHOWN, f"all {len(PROBLEMS)}", "a Branin search", "a step after 800"]
    print_table(header, ([f'`"{name}"`', *regrets(name), *times(name)] for name in ACQUISITIONS))
