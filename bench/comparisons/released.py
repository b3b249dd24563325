"""This version beside an earlier release, each in processes of its own, taking turns."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from comparisons.common import milliseconds, print_table, run_alone, study_prices, timed

ROUNDS = 7
# Each source prints its seconds, and a number on which the versions must agree.
STUDY = """
import sys, time, warnings, gpfin
warnings.simplefilter("ignore")
file, start, end, n_jobs = sys.argv[1:]
prices = gpfin.read_prices(file)
gpfin.walk_forward(prices, start=end, end=end)  # So that imports are not charged.
began = time.perf_counter()
run = gpfin.walk_forward(prices, start=start, end=end, n_jobs=int(n_jobs))
print(time.perf_counter() - began, run.fixed.weights.abs().to_numpy().sum())
"""
PREDICTIONS = """
import sys, timeit, threadpoolctl
from comparisons import gp_peers
model, points = gp_peers.with_gpfin(*gp_peers.observations(100)), gp_peers.observations(2000)[0]
with threadpoolctl.threadpool_limits(int(sys.argv[1])):
    times = timeit.repeat(lambda: model.predict(points), number=20, repeat=15)
print(sorted(times)[7] / 20, sum(model.predict(points)).sum())
"""
FITS = """
import sys, timeit, gpfin
from comparisons import gp_peers
model, (x, y) = gpfin.GPRegressor(), gp_peers.observations(int(sys.argv[1]))
times = timeit.repeat(lambda: model.fit(x, y), number=1, repeat=5)
print(sorted(times)[2], round(model.log_marginal_likelihood(), 2))
"""
COMMAND = """
import io, sys, gpfin.cli.main as cli
sys.stderr = io.StringIO()
assert cli.main(sys.argv[1:]) == 0
"""


def printed(python: str, source: str, *given: object) -> list[float]:
    return [float(word) for word in run_alone(source, *given, python=python)[0][0].split()]


def whole(python: str, *given: object) -> list[float]:
    return [timed(lambda: run_alone(COMMAND, *given, python=python))[1], 0.0]


def run(arguments: argparse.Namespace) -> None:
    if arguments.released is None:
        print("Skipped: give --released.")
        return

    def row(name: str, measure: Callable[..., list[float]], *given: object) -> list[str]:
        both = arguments.released, sys.executable
        figures = np.array([[measure(python, *given) for python in both] for _ in range(ROUNDS)])
        np.testing.assert_allclose(figures[..., 1], figures[0, 0, 1], rtol=1e-9)
        old, new = np.median(figures[..., 0], axis=0)
        return [name, milliseconds(old), milliseconds(new), f"{old / new:.2f}"]

    with tempfile.TemporaryDirectory() as folder:
        study_prices(arguments).to_csv(file := Path(folder, "prices.csv"))
        start, end = arguments.start, arguments.end
        work = [
            ("The default study, one thread", printed, STUDY, file, start, end, 1),
            ("The same, two threads", printed, STUDY, file, start, end, 2),
            (
                "The whole command",
                whole,
                "backtest",
                file,
                "--quiet",
                "--start",
                start,
                "--end",
                end,
            ),
            ("2,000 predictions at n = 100, one thread", printed, PREDICTIONS, 1),
            ("The same, two threads", printed, PREDICTIONS, 2),
            ("A fit to 50 rows", printed, FITS, 50),
            ("A fit to 500 rows", printed, FITS, 500),
        ]
        print_table(["work", "released", "now", "times faster"], (row(*each) for each in work))
