"""A sparse fit with 200 inducing points on simulated data: beside GPy, and against the rows."""

import argparse
import contextlib
import os
import sys
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import gpfin
from comparisons.common import print_table, run_alone, timed

# The peer is stopped when it matches our test error, or has had this many times our time.
PATIENCE = 8


def data(rows: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    generator = np.random.default_rng(seed)
    x = generator.uniform(-2, 2, (rows, 4))
    truth = np.sin(2 * x[:, 0]) * np.cos(x[:, 1]) + 0.3 * x[:, 2] ** 2 + 0.2 * x[:, 3]
    return x, truth + 0.3 * generator.normal(size=rows)


def fit(rows: int) -> tuple[float, float]:
    """Return the time of our fit, and its test error."""
    model, (x, y) = gpfin.SparseGPRegressor(), data(20_000, seed=1)
    _, seconds = timed(partial(model.fit, *data(rows)))
    return seconds, float(np.sqrt(np.mean((model.predict(x) - y) ** 2)))


def fit_peer(rows: int, target: float, limit: float) -> tuple[float, float]:
    """Return GPy's time and best test error. Measuring that error is off its clock."""
    import GPy

    (x, y), (points, truth) = data(rows), data(20_000, seed=1)
    began, excused, best = time.perf_counter(), 0.0, np.inf
    model = GPy.models.SparseGPRegression(
        x, y[:, None], GPy.kern.Matern52(4, ARD=True), Z=x[:200].copy(), normalizer=True
    )
    objective = model._objective_grads

    def watched(parameters: np.ndarray) -> object:
        nonlocal excused, best
        value = objective(parameters)
        mean, seconds = timed(lambda: model.predict(points)[0][:, 0])
        excused, best = excused + seconds, min(best, float(np.sqrt(np.mean((mean - truth) ** 2))))
        if best <= target or time.perf_counter() - began - excused > limit:
            raise StopIteration
        return value

    model._objective_grads = watched
    with contextlib.suppress(StopIteration):
        model.optimize()
    return time.perf_counter() - began - excused, best


def run(arguments: argparse.Namespace) -> None:
    seconds, error = fit(100_000)
    rows = [["gpfin", f"{seconds:.1f} s", "", f"{error:.5f}"]]
    for threads in (1, os.cpu_count()):
        with threadpool_limits(threads):
            peer_time, its_error = fit_peer(100_000, 1.001 * error, PATIENCE * seconds)
        rows.append(
            [
                f"GPy, {threads} threads",
                f"{peer_time:.1f} s",
                f"{peer_time / seconds:.1f}x",
                f"{its_error:.5f}",
            ]
        )
    print_table(["100,000 rows", "fit", "ratio", "test RMSE"], rows)
    if sys.platform == "linux":
        print()
        rows = []
        for size in (100_000, 300_000, 1_000_000):
            lines, peak = run_alone(f"from comparisons.sparse import fit; print(*fit({size}))")
            seconds, error = map(float, lines[-1].split())
            rows.append([f"{size:,}", f"{seconds:.1f} s", f"{peak:.0f} MB", f"{error:.5f}"])
        print_table(["rows", "fit", "peak memory", "test RMSE"], rows)
