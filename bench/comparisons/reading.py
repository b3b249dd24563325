"""`read_prices` beside `pandas.read_csv`, on clean files of simulated prices."""

import argparse
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, run_alone, seconds_each

# Both processes import the same modules, so that the difference in memory is the reading's.
ALONE = """
import sys
from comparisons import reading
if sys.argv[1] != "nothing":
    getattr(reading, sys.argv[1])(sys.argv[2])
"""
ours = gpfin.read_prices


def wide(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def long(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, parse_dates=["date"])
    return table.pivot(index="date", columns="ticker", values="close")


def prices(rows: int, assets: int) -> pd.DataFrame:
    logs = np.random.default_rng(0).normal(0, 0.01, (rows, assets)).cumsum(axis=0)
    names = pd.Index([f"A{at:03d}" for at in range(assets)], name="ticker")
    return pd.DataFrame(
        100 * np.exp(logs), pd.bdate_range("2000", periods=rows, name="date"), names
    )


def traced(read: Callable[[Path], object], path: Path) -> float:
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(
    name: str, table: pd.DataFrame | pd.Series, peer: Callable[[Path], pd.DataFrame]
) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "prices.csv"))
        np.testing.assert_allclose(ours(path), peer(path), rtol=1e-14)
        peer_time, our_time = seconds_each([lambda: peer(path), lambda: ours(path)], rounds=7)
        idle, *peaks = (
            run_alone(ALONE, job, path)[1] for job in ("nothing", peer.__name__, "ours")
        )
        arrays = traced(ours, path) / traced(peer, path)
    times = [milliseconds(peer_time), milliseconds(our_time), f"{our_time / peer_time:.1f}"]
    memory = [f"{peak - idle:.0f} MB" for peak in peaks]
    return [name, *times, *memory, f"{(peaks[1] - idle) / (peaks[0] - idle):.1f}", f"{arrays:.1f}"]


def run(arguments: argparse.Namespace) -> None:
    cases = [
        ("4,000 dates by 400 assets, 2 decimals", prices(4000, 400).round(2), wide),
        ("The same, 17 digits", prices(4000, 400), wide),
        ("A million rows, long", prices(5000, 200).round(4).stack().rename("close"), long),
    ]
    header = ["file", "pandas", "gpfin", "ratio", "pandas' memory", "gpfin's", "ratio"]
    print_table([*header, "ratio by tracemalloc"], (row(*case) for case in cases))
