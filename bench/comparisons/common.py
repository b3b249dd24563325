"""Timing, tables and input for the comparisons."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

import gpfin

Result = TypeVar("Result")


def seconds_each(
    calls: Sequence[Callable[[], object]], rounds: int = 9, settle: float = 0.0
) -> list[float]:
    """Return each call's median time. They take turns, so a slow spell slows them all.

    A pause of ``settle`` seconds lets one library's idle threads stop spinning before the next.
    """

    def mean_seconds(call: Callable[[], object], repeats: int) -> float:
        time.sleep(settle)
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        return (time.perf_counter() - start) / repeats

    repeats = [
        max(1, int(0.03 / min(mean_seconds(call, 1), mean_seconds(call, 1)))) for call in calls
    ]
    times = [list(map(mean_seconds, calls, repeats)) for _ in range(rounds)]
    return np.median(times, axis=0).tolist()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.0f} ms" if seconds >= 0.1 else f"{1e3 * seconds:.3g} ms"


def study_prices(arguments: argparse.Namespace) -> pd.DataFrame:
    if arguments.prices:
        return gpfin.read_prices(arguments.prices)
    prices = gpfin.sample_prices()
    print(f"Data: {prices.attrs['source']}\n")
    return prices.iloc[:, :13]


def study_yields(arguments: argparse.Namespace) -> tuple[pd.DataFrame, list[str]]:
    """Return the yields, and the years to forecast."""
    if arguments.yields:
        return gpfin.read_yields(arguments.yields), ["2016", "2008", "2020", "2022"]
    print("Data: SIMULATED yields\n")
    return gpfin.sample_yields(), ["2022"]


def timed(call: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return call(), time.perf_counter() - began


def run_alone(source: str, *arguments: object) -> tuple[list[str], float]:
    """Return the lines that a new interpreter prints, and its peak memory in MB (Linux only)."""
    peak = "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    command = [sys.executable, "-c", f"{source}\n{peak}", *map(str, arguments)]
    *lines, kilobytes = subprocess.check_output(
        command, text=True, cwd=Path(__file__).parents[1]
    ).splitlines()
    return lines, int(kilobytes) / 1024
