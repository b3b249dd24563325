"""Start-up time and peak memory, and what AVX2 and a second core bring. Linux only."""

import argparse
import os
from unittest import mock

import numpy as np

from comparisons.common import milliseconds, print_table, run_alone, timed

STARTS = {
    "Python alone": "",
    "`import gpfin`": "import gpfin",
    "`gpfin --help`": (
        "import contextlib, gpfin.cli.main as cli\n"
        "with contextlib.suppress(SystemExit): cli.main(['--help'])"
    ),
    "`import pandas`": "import pandas",
    "A first `minimize`, of 20 evaluations": (
        "import gpfin; gpfin.minimize(lambda x: x * x, {'x': gpfin.Real(-1, 2)}, n_evals=20)"
    ),
    "The same, with its table of trials": (
        "import gpfin; gpfin.minimize(lambda x: x * x, {'x': gpfin.Real(-1, 2)}, n_evals=20).trials"
    ),
    "A first `allocate`": "import gpfin; gpfin.allocate([1.0], [[1.0]])",
    "A first GP fit": "import gpfin; gpfin.GPRegressor().fit([[0], [1], [3]], [1, 2, 2])",
}
SET_UP = """
import sys, timeit, warnings, numpy as np, pandas as pd, gpfin
from comparisons import gp_peers
warnings.simplefilter("ignore")
cores = int(sys.argv[1])
gp = lambda n: gp_peers.with_gpfin(*gp_peers.observations(n))
steps = np.random.default_rng(0).normal(0, 0.008, (1500, 13))
prices = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), pd.bdate_range("2000", periods=1500))
call = {}
repeats = max(3, round(3 / timeit.timeit(call, number=1)))
print(min(timeit.repeat(call, number=1, repeat=repeats)))
"""
JOBS = {
    "Likelihood with gradient, n = 250": "gp(250).likelihood",
    "The same, n = 3,000": "gp(3000).likelihood",
    "2,000 predictions, n = 1,000": "lambda model=gp(1000): model.predict(np.ones((2000, 6)))",
    "A study of 13 assets, 12 dates": (
        "lambda: gpfin.walk_forward(prices, start='2004-10', end='2005-09', n_jobs=cores)"
    ),
}


def start_rows() -> list[list[str]]:
    def once(source: str) -> tuple[float, float]:
        (_, peak), seconds = timed(lambda: run_alone(source))
        return seconds, peak

    turns = [list(map(once, STARTS.values())) for _ in range(9)]
    figures = dict(zip(STARTS, np.median(turns, axis=0), strict=True))
    pandas, _ = figures["`import pandas`"]
    return [
        [name, milliseconds(seconds), f"{seconds / pandas:.2f}", f"{peak:.0f} MB"]
        for name, (seconds, peak) in figures.items()
    ]


def job_row(name: str, source: str) -> list[str]:
    def once(isa: str, cores: int) -> tuple[float, float]:
        with mock.patch.dict(os.environ, GPFIN_ISA=isa, OPENBLAS_NUM_THREADS=str(cores)):
            (seconds,), peak = run_alone(SET_UP.format(source), cores)
        return float(seconds), peak

    # The builds take turns, so that a slow spell of the machine does not fall on one alone.
    turns = [[once("baseline", 1), once("avx2", 1), once("avx2", 2)] for _ in range(3)]
    times, peaks = np.min(turns, axis=0).T
    return [name, *map(milliseconds, times), f"{peaks[-1]:.0f} MB"]


def run(arguments: argparse.Namespace) -> None:
    print_table(["in a new process", "time", "over pandas'", "peak memory"], start_rows())
    print()
    header = ["simulated data", "baseline", "AVX2", "AVX2, two cores", "peak memory"]
    print_table(header, map(job_row, JOBS, JOBS.values()))
