"""A search's regret and overhead beside those of release 0.1.0, each in processes of its own."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from comparisons.common import milliseconds, print_table
from comparisons.kept import FLOOR
from comparisons.regret import PROBLEMS
from comparisons.search_speed import NAMES

ROUNDS = 5
SOURCE = """
import json, sys
from comparisons.common import timed
from comparisons.regret import PROBLEMS, SEEDS, own_regret
own_regret(PROBLEMS["Branin"], 1)
runs = [timed(lambda: own_regret(PROBLEMS[name])) for name in sys.argv[1:]]
print(json.dumps([(regret, seconds / SEEDS) for regret, seconds in runs]))
"""


def measured(python: str, *names: str) -> Any:
    """Return each problem's median regret, and the mean seconds of one search."""
    printed = subprocess.check_output([python, "-c", SOURCE, *names], cwd=Path(__file__).parents[1])
    return np.array(json.loads(printed)).T


def run(arguments: argparse.Namespace) -> None:
    if arguments.released is None:
        print("Skipped: give --released.")
        return
    both = arguments.released, sys.executable
    old, new = (measured(python, *PROBLEMS)[0] for python in both)
    ratios = np.maximum(new, FLOOR) / np.maximum(old, FLOOR)
    each = zip(PROBLEMS, old, new, ratios, strict=True)
    rows = [[name, *(f"{value:.2g}" for value in figures)] for name, *figures in each]
    rows.append(["all", "", "", f"{geometric_mean(ratios):.2g}"])
    print_table(["regret", "0.1.0", "now", "ratio"], rows)
    print()
    turns = [[measured(python, *NAMES)[1] for python in both] for _ in range(ROUNDS)]
    times = np.median(turns, axis=0) / [PROBLEMS[name].budget for name in NAMES]
    rows = [
        [name, milliseconds(then), milliseconds(now), f"{now / then:.2f}"]
        for name, then, now in zip(NAMES, *times, strict=True)
    ]
    print_table(["time of an evaluation", "0.1.0", "now", "ratio"], rows)
