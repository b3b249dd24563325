"""The likelihood and predictions of an exact Gaussian process, beside four peers and LAPACK."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController, threadpool_limits

import gpfin
from comparisons import gp_peers
from comparisons.common import milliseconds, print_table, seconds_each

SIZES, POINTS = (30, 100, 250, 500, 1000), 2000
THREADS = sorted({1, os.cpu_count() or 1})
Times = dict[str, float]


def by_threads(calls: Mapping[str, Callable[[], object]]) -> list[Times]:
    """Return each call's time on one thread, then on all."""
    times = []
    for threads in THREADS:
        with threadpool_limits(threads):
            seconds = seconds_each(list(calls.values()), rounds=11, settle=0.15 * (threads > 1))
        times.append(dict(zip(calls, seconds, strict=True)))
    return times


def checked_times(calls: Mapping[str, Callable[[], tuple]]) -> list[Times]:
    ours = np.hstack(calls["gpfin"]())
    for name, call in calls.items():
        np.testing.assert_allclose(np.hstack(call()), ours, rtol=1e-5, atol=1e-5, err_msg=name)
    return by_threads(calls)


def best(times: list[Times]) -> Times:
    return {name: min(timing[name] for timing in times) for name in times[0]}


def print_work(title: str, results: Mapping[int, list[Times]]) -> None:
    def row(size: int, times: list[Times]) -> list[object]:
        peers = [best(times)[name] for name in gp_peers.PEERS]
        ours = [timing["gpfin"] for timing in times]
        return [size, *map(milliseconds, peers + ours), f"{min(peers) / min(ours):.1f}"]

    ours = [f"gpfin, {threads} thread{'s' * (threads > 1)}" for threads in THREADS]
    print(f"{title}\n")
    print_table(["n", *gp_peers.PEERS, *ours, "ratio"], (row(*case) for case in results.items()))
    print()


def beside_lapack(size: int) -> list[object]:
    x, y = gp_peers.observations(size)
    kernel = gpfin.kernels.Matern(length_scale=gp_peers.LENGTHS)
    matrix = np.asfortranarray(kernel(x) + gp_peers.NOISE * np.eye(size))
    work = matrix.copy(order="F")

    def factor_and_invert() -> None:
        np.copyto(work, matrix)
        factor, _ = lapack.dpotrf(work, lower=True, clean=False, overwrite_a=True)
        lapack.dpotri(factor, lower=True, overwrite_c=True)

    calls = {"copy": partial(np.copyto, work, matrix), "LAPACK": factor_and_invert}
    times = best(by_threads(calls | {"gpfin": gp_peers.with_gpfin(x, y).likelihood}))
    alone = times["LAPACK"] - times["copy"]
    return [
        size,
        milliseconds(alone),
        milliseconds(times["gpfin"]),
        f"{times['gpfin'] / alone:.2f}",
    ]


def beside_triangular_solve(size: int, points: np.ndarray) -> list[object]:
    x, y = gp_peers.observations(size)
    kernel = gpfin.kernels.Matern(length_scale=gp_peers.LENGTHS)
    factor = np.asfortranarray(np.linalg.cholesky(kernel(x) + gp_peers.NOISE * np.eye(size)))
    cross = np.asfortranarray(kernel(x, points))
    work = cross.copy(order="F")

    def solve() -> None:
        np.copyto(work, cross)
        blas.dtrsm(1.0, factor, work, lower=True, overwrite_b=True)

    predict = partial(gp_peers.with_gpfin(x, y).predict, points)
    times = best(
        by_threads({"copy": partial(np.copyto, work, cross), "BLAS": solve, "gpfin": predict})
    )
    alone = times["BLAS"] - times["copy"]
    return [
        size,
        milliseconds(alone),
        milliseconds(times["gpfin"]),
        f"{times['gpfin'] / alone:.2f}",
    ]


def beside_a_busy_process(size: int, points: np.ndarray) -> list[object]:
    predict = partial(gp_peers.with_gpfin(*gp_peers.observations(size)).predict, points)

    def on(threads: int) -> None:
        with limits.limit(limits=threads):
            predict()

    limits = ThreadpoolController()
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            one, every = seconds_each([partial(on, 1), partial(on, THREADS[-1])], rounds=21)
        finally:
            busy.kill()
    return [size, milliseconds(one), milliseconds(every), f"{every / one:.2f}"]


def plot(results: Mapping[str, Mapping[int, list[Times]]], path: os.PathLike[str]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (title, work) in zip(figure.subplots(1, 2), results.items(), strict=True):
        for name in ("gpfin", *gp_peers.PEERS):
            times = [1e3 * best(timings)[name] for timings in work.values()]
            axes.loglog(SIZES, times, "o-", label=name, lw=2.5 if name == "gpfin" else 1, ms=3)
        axes.set(title=title, xlabel="observations (simulated)", ylabel="milliseconds")
        axes.set_xticks(SIZES, map(str, SIZES))
        axes.tick_params(which="minor", bottom=False, labelbottom=False)
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(path, dpi=100)


def run(arguments: argparse.Namespace) -> None:
    points, _ = gp_peers.observations(POINTS)
    likelihood, prediction = {}, {}
    for size in SIZES:
        builders = {"gpfin": gp_peers.with_gpfin} | gp_peers.PEERS
        models = {name: build(*gp_peers.observations(size)) for name, build in builders.items()}
        likelihood[size] = checked_times({name: model.likelihood for name, model in models.items()})
        prediction[size] = checked_times(
            {name: partial(model.predict, points) for name, model in models.items()}
        )
    results = {
        "Likelihood with gradient": likelihood,
        f"Mean and deviation at {POINTS:,} points": prediction,
    }
    for title, work in results.items():
        print_work(title, work)
    header = ["n", "LAPACK's factor and inverse", "likelihood with gradient", "ratio"]
    print_table(header, map(beside_lapack, (1000, 3000)))
    print()
    header = ["n", "the triangular solve alone", "predictions", "ratio"]
    print_table(header, [beside_triangular_solve(1000, points)])
    print()
    header = ["n", "predictions beside a busy process, one thread", "all threads", "ratio"]
    print_table(header, [beside_a_busy_process(1000, points)])
    if arguments.plot:
        plot(results, arguments.plot)
