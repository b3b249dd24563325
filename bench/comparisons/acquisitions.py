"""Regret and time for each acquisition function, and the time of a step late in a long search."""

import argparse
import copy
import functools

import numpy as np

import gpfin
from comparisons.common import milliseconds, print_table, timed
from comparisons.problems import hartmann6
from comparisons.regret import FLOOR, PROBLEMS, SEEDS, own_regret
from gpfin.bayesopt.acquisitions import ACQUISITIONS

SHOWN = ("Branin", "Hartmann 6", "Levy 4", "Hartmann 3, noise 0.2", "Windows")


def late_step_seconds(acquisition: str, count: int = 800) -> float:
    """Return the time of the first suggestion after ``count`` evaluations, with no earlier fit."""
    space = {f"x{at}": gpfin.Real(0, 1) for at in range(6)}
    optimizer = gpfin.Optimizer(space, acquisition=acquisition)
    for point in np.random.default_rng(0).uniform(size=(count, 6)):
        optimizer.tell(dict(zip(space, point, strict=True)), hartmann6(point))
    return np.median([timed(copy.deepcopy(optimizer).ask)[1] for _ in range(3)])


def run(arguments: argparse.Namespace) -> None:
    def row(acquisition: str) -> list[str]:
        late = late_step_seconds(acquisition)
        results = {
            name: timed(functools.partial(own_regret, problem, acquisition=acquisition))
            for name, problem in PROBLEMS.items()
        }
        overall = np.exp(np.mean([np.log(max(value, FLOOR)) for value, _ in results.values()]))
        regrets = [f"{results[name][0]:.2g}" for name in SHOWN]
        times = map(milliseconds, [results["Branin"][1] / SEEDS, late])
        return [f'`"{acquisition}"`', *regrets, f"{overall:.2g}", *times]

    header = ["acquisition", *SHOWN, f"all {len(PROBLEMS)}", "a Branin search", "a step after 800"]
    print_table(header, map(row, ACQUISITIONS))
