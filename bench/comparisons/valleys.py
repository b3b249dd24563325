"""Regret on turned, ill-conditioned and rugged problems, beside the best of three peers."""

import argparse
from statistics import geometric_mean

import numpy as np

from comparisons import optimisers
from comparisons.common import print_table
from comparisons.hard_problems import HELD_OUT, SHAPES, turned
from comparisons.kept import FLOOR, SEEDS, turned_regret, version

PEERS = {"Optuna": "optuna", "COBYQA": "cobyqa", "CMA-ES": "cma"}


def regrets(name: str, size: int, budget: int) -> list[float]:
    """Return gpfin's median, then each peer's."""

    def of_seed(seed: int) -> list[float]:
        ours = optimisers.regret(optimisers.with_gpfin, turned(name, size, budget, seed), seed)
        return [
            ours,
            *(turned_regret(p, version(p), name, size, budget, seed) for p in PEERS.values()),
        ]

    return np.median([of_seed(seed) for seed in range(SEEDS)], axis=0).tolist()


def run(arguments: argparse.Namespace) -> None:
    for size, budget in [(3, 50), (10, 100)]:
        rows, design, held_out = [], [], []
        for name, shape in SHAPES.items():
            ours, *peers = regrets(name, size, budget)
            ratio = max(ours, FLOOR) / max(min(peers), FLOOR)
            (held_out if shape in HELD_OUT else design).append(ratio)
            rows.append(
                [name, *(f"{float(format(value, '.2g')):,g}" for value in (ours, *peers, ratio))]
            )
        groups = {"design": design, "held out": held_out, "all": design + held_out}
        rows += [
            [name, *[""] * 4, f"{geometric_mean(ratios):.2g}"] for name, ratios in groups.items()
        ]
        print_table([f"{size} inputs, {budget} evaluations", "gpfin", *PEERS, "ratio"], rows)
        print()
