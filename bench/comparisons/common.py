"""Timing, tables and input for the comparisons."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

import gpfin


def seconds_each(calls: Sequence[Callable[[], object]], rounds: int = 9) -> list[float]:
    """Return each call's median time. They take turns, so a slow spell slows them all."""

    def timed(call: Callable[[], object], repeats: int) -> float:
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        return (time.perf_counter() - start) / repeats

    repeats = [max(1, int(0.03 / min(timed(call, 1), timed(call, 1)))) for call in calls]
    times = [list(map(timed, calls, repeats)) for _ in range(rounds)]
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
