"""How near the minimum each optimiser gets for a budget."""

import argparse
from statistics import geometric_mean

import numpy as np

from comparisons import optimisers
from comparisons.common import print_table
from comparisons.kept import FLOOR, SEEDS, keep, version
from comparisons.problems import DESIGN, HELD_OUT, STANDARD, Problem

GROUPS = {"standard": STANDARD, "design": DESIGN, "held out": HELD_OUT}
PROBLEMS = {problem.name: problem for group in GROUPS.values() for problem in group}


@keep
def kept_regret(peer: str, version: str, name: str, seed: int) -> float:
    return optimisers.regret(getattr(optimisers, f"with_{peer}"), PROBLEMS[name], seed)


def peer_regret(peer: str, problem: Problem) -> float:
    if peer == "botorch" and not all(isinstance(axis, tuple) for axis in problem.axes):
        return np.nan
    return np.median([kept_regret(peer, version(peer), problem.name, at) for at in range(SEEDS)])


def gpfin_regret(problem: Problem, seeds: int = SEEDS, **options: object) -> float:
    search = optimisers.with_gpfin
    return np.median([optimisers.regret(search, problem, seed, **options) for seed in range(seeds)])


def run(arguments: argparse.Namespace) -> None:
    rows, ratios = [], {group: [] for group in GROUPS}
    for group, problems in GROUPS.items():
        for problem in problems:
            ours = gpfin_regret(problem)
            peers = [peer_regret(peer, problem) for peer in ("optuna", "botorch")]
            ratios[group].append(max(ours, FLOOR) / max(np.nanmin(peers), FLOOR))
            figures = ["" if np.isnan(value) else f"{value:.2g}" for value in (ours, *peers)]
            kind = problem.kind if group != "held out" else f"{problem.kind}, held out"
            rows.append([problem.name, kind, problem.budget, *figures, f"{ratios[group][-1]:.2g}"])
    print_table(["problem", "kind", "evaluations", "gpfin", "Optuna", "BoTorch", "ratio"], rows)
    print()
    ratios["all"] = [ratio for by_problem in ratios.values() for ratio in by_problem]
    print_table(
        ["problems", "geometric mean of the ratio"],
        ([group, f"{geometric_mean(by_problem):.2g}"] for group, by_problem in ratios.items()),
    )
