"""Time and memory at a usual size and at ten times it. The data is simulated."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from comparisons.common import print_table, run_alone

MEASURE = """
import functools, operator, time, warnings, numpy as np, gpfin
read, k = gpfin.read_prices, gpfin.kernels
warnings.simplefilter("ignore")
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
began = time.perf_counter()
{}
print(time.perf_counter() - began)
"""


def prices_file(path: Path, assets: int, long: bool) -> str:
    steps = np.random.default_rng(0).normal(0, 0.01, (2500, assets))
    dates = pd.bdate_range("2000", periods=2500, name="date")
    table = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates).round(4).add_prefix("A")
    table = table.rename_axis(columns="ticker").stack().rename("close") if long else table
    (table.to_excel if path.suffix == ".xlsx" else table.to_csv)(path)
    return f"read({str(path)!r})"


def run(arguments: argparse.Namespace) -> None:
    def cost(source: str) -> str:
        (before, seconds), peak = run_alone(MEASURE.format(source))
        return f"{float(seconds):.2g} s, {peak - int(before) / 1024:,.0f} MB"

    with tempfile.TemporaryDirectory() as name:
        text, book = Path(name, "a.csv"), Path(name, "a.xlsx")
        jobs = {
            "A wide file of 2,500 dates, 50 assets": lambda by: prices_file(text, 50 * by, False),
            "The same, long": lambda by: prices_file(text, 50 * by, True),
            "A workbook of 2,500 dates, 10 assets": lambda by: prices_file(book, 10 * by, False),
            "A sum of 5 kernels on 2,000 points": lambda by: (
                f"functools.reduce(operator.add, [k.Matern()] * {5 * by})(np.arange(2000.0))"
            ),
            "A kernel matrix of 2,000 by 2,000": lambda by: (
                f"k.Matern()(np.arange(2000.0), np.arange({2000 * by}.0))"
            ),
        }
        rows = ([job, cost(source(1)), cost(source(10))] for job, source in jobs.items())
        print_table(["job", "as stated", "ten times the size"], rows)
