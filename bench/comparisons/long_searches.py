"""Thousands of trials through Optuna: the time of a step, and the best value, beside TPE's."""

import argparse
import time
from typing import Any

import numpy as np
import optuna

import gpfin
from comparisons.common import milliseconds, print_table
from comparisons.hard_problems import turned
from comparisons.problems import Problem

INPUTS, TRIALS, SEEDS = 6, 3000, 10
EARLY, LATE = slice(250, 350), slice(TRIALS - 100, TRIALS)
#: Each shape's noise. The ripples were kept out of the design.
SHAPES = {"egg_crate": 0.0, "hills": 0.0, "banana": 0.0, "ripples": 0.0, "bowl": 300.0}


def searched(sampler: Any, problem: Problem, seed: int) -> list[float]:
    """Return a step's seconds, early and late, and then the regret at those times."""
    generator, truths, clock = np.random.default_rng(seed), [], [time.process_time()]

    def objective(trial: Any) -> float:
        point = [trial.suggest_float(f"x{at}", *axis) for at, axis in enumerate(problem.axes)]
        truths.append(problem.function(point))
        clock.append(time.process_time())
        return truths[-1] + problem.noise * generator.standard_normal()

    study = optuna.create_study(sampler=sampler(seed=seed))
    study.optimize(objective, n_trials=TRIALS)
    seen, steps = [trial.value for trial in study.trials], np.diff(clock)
    regrets = (truths[np.argmin(seen[:end])] for end in (300, TRIALS))
    return [steps[EARLY].mean(), steps[LATE].mean(), *regrets]


def run(arguments: argparse.Namespace) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rows = []
    for name, noise in SHAPES.items():
        problems = [turned(name, INPUTS, TRIALS, seed, noise) for seed in range(SEEDS)]
        runs = [
            searched(gpfin.OptunaSampler, problem, seed) for seed, problem in enumerate(problems)
        ]
        early, late, *regrets = np.median(runs, axis=0)
        # Its time hardly depends on the seed, and one search takes as long as several of ours.
        _, peers_step, _, peers_regret = searched(optuna.samplers.TPESampler, problems[0], 0)
        times = map(milliseconds, (early, late, peers_step))
        rows.append([name, *times, *(f"{regret:.2g}" for regret in (*regrets, peers_regret))])
    steps = "step near 300", "near 3,000", "TPE's there"
    print_table(["shape", *steps, "regret at 300", "at 3,000", "TPE's, one seed"], rows)
