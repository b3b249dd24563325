"""Regret at the point that a search of a noisy function recommends, beside BoTorch."""

import argparse
from statistics import geometric_mean

import numpy as np

from comparisons.common import print_table
from comparisons.hard_problems import NOISY, NOISY_HELD_OUT
from comparisons.kept import FLOOR, SEEDS, botorch_noisy_regret, version
from comparisons.optimisers import recommended_regret, with_noisy_gpfin


def run(arguments: argparse.Namespace) -> None:
    rows, ratios = [], []
    for name, problem in (NOISY | NOISY_HELD_OUT).items():
        own = np.median(
            [recommended_regret(with_noisy_gpfin, problem(at), at) for at in range(SEEDS)]
        )
        peer = np.median(
            [botorch_noisy_regret(version("botorch"), name, at) for at in range(SEEDS)]
        )
        ratios.append(max(own, FLOOR) / max(peer, FLOOR))
        rows.append([name, problem(0).budget, *(f"{at:.2g}" for at in (own, peer, ratios[-1]))])
    groups = {"design": ratios[: len(NOISY)], "held out": ratios[len(NOISY) :], "all": ratios}
    rows += [[name, *[""] * 3, f"{geometric_mean(own):.2g}"] for name, own in groups.items()]
    print_table(["problem", "evaluations", "gpfin", "BoTorch", "ratio"], rows)
