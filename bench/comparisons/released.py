"""This version beside release 0.1.0, each in processes of its own, taking turns."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from comparisons.common import print_table, study_prices

ROUNDS = 7
# A short run first, so that imports are not charged.
SOURCE = """
import sys, time, warnings, gpfin
warnings.simplefilter("ignore")
file, start, end, job, n_jobs = sys.argv[1:]
prices = gpfin.read_prices(file)
getattr(gpfin, job)(prices, start=end, end=end)
began = time.perf_counter()
run = getattr(gpfin, job)(prices, start=start, end=end, n_jobs=int(n_jobs))
print(time.perf_counter() - began, run.fixed.weights.abs().to_numpy().sum())
"""
JOBS = {"The default study": "walk_forward", "The default blend": "blend"}


def run(arguments: argparse.Namespace) -> None:
    if arguments.released is None:
        print("Skipped: give --released.")
        return

    def timed(python: str, job: str, n_jobs: int) -> list[float]:
        given = [file, arguments.start, arguments.end, job, n_jobs]
        printed = subprocess.check_output([python, "-c", SOURCE, *map(str, given)], text=True)
        return [float(word) for word in printed.split()]

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        study_prices(arguments).to_csv(file := Path(folder, "prices.csv"))
        turns = [
            (arguments.released, "walk_forward"),
            *((sys.executable, j) for j in JOBS.values()),
        ]
        for n_jobs in (1, 2):
            figures = np.array([[timed(*turn, n_jobs) for turn in turns] for _ in range(ROUNDS)])
            np.testing.assert_allclose(figures[..., 1], figures[0, 0, 1], rtol=1e-9)
            old, *new = np.median(figures[..., 0], axis=0)
            rows += [
                [name, n_jobs, f"{old:.2f} s", f"{own:.2f} s", f"{own / old:.2f}"]
                for name, own in zip(JOBS, new, strict=True)
            ]
    print_table(["work", "threads", "0.1.0's default study", "now", "share of its time"], rows)
