"""Regret at the point that a noisy search recommends, beside BoTorch; and with noise undeclared."""

import argparse
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

import numpy as np

from comparisons.common import print_table
from comparisons.hard_problems import NOISY, NOISY_HELD_OUT
from comparisons.kept import FLOOR, SEEDS, botorch_noisy_regret, version
from comparisons.optimisers import recommended_regret, regret, with_gpfin, with_noisy_gpfin
from comparisons.problems import Problem

UNDECLARED_SEEDS = 100


def undeclared_over_declared(problem: Callable[[int], Problem]) -> np.ndarray:
    """Return the ratio of median regrets, at the best trial seen and at the predicted point."""

    def medians(noisy: bool) -> np.ndarray:
        def predicted(*search: Any) -> list[Any]:
            return list(with_gpfin(*search, noisy=noisy).predicted_params.values())

        runs = [
            [
                regret(with_gpfin, problem(at), at, noisy=noisy),
                recommended_regret(predicted, problem(at), at),
            ]
            for at in range(UNDECLARED_SEEDS)
        ]
        return np.maximum(np.median(runs, axis=0), FLOOR)

    return medians(False) / medians(True)


def undeclared() -> None:
    ratios = {
        name: undeclared_over_declared(problem)
        for name, problem in (NOISY | NOISY_HELD_OUT).items()
    }
    ratios["all"] = np.exp(np.log(list(ratios.values())).mean(axis=0))
    rows = ([name, *(f"{ratio:.2f}" for ratio in pair)] for name, pair in ratios.items())
    print_table(["undeclared over declared", "best seen", "predicted"], rows)


def run(arguments: argparse.Namespace) -> None:
    undeclared()
    print()
    rows, ratios = [], []
    for name, problem in (NOISY | NOISY_HELD_OUT).items():
        ours = np.median(
            [recommended_regret(with_noisy_gpfin, problem(at), at) for at in range(SEEDS)]
        )
        peer = np.median(
            [botorch_noisy_regret(version("botorch"), name, at) for at in range(SEEDS)]
        )
        ratios.append(max(ours, FLOOR) / max(peer, FLOOR))
        rows.append([name, problem(0).budget, *(f"{at:.2g}" for at in (ours, peer, ratios[-1]))])
    groups = {"design": ratios[: len(NOISY)], "held out": ratios[len(NOISY) :], "all": ratios}
    rows += [[name, *[""] * 3, f"{geometric_mean(group):.2g}"] for name, group in groups.items()]
    print_table(["problem", "evaluations", "gpfin", "BoTorch", "ratio"], rows)
