"""One allocation, beside Clarabel called directly. The returns are simulated."""

import argparse
from functools import partial

import clarabel
import numpy as np
import pandas as pd
from scipy import sparse

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each

RIDGE, MAX_VOL = 0.1, 0.05


def clarabel_solver(mu: np.ndarray, cov: np.ndarray, method: str, threads: int) -> partial:
    """Return a call that sets up and solves. Its matrices are built beforehand, off the clock."""
    size = len(mu)
    quadratic = sparse.csc_matrix(2 * RIDGE * np.eye(size))
    rows = sparse.csc_matrix(np.vstack([np.zeros(size), -np.linalg.cholesky(cov).T]))
    limits, cones = np.append(MAX_VOL, np.zeros(size)), [clarabel.SecondOrderConeT(size + 1)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.max_threads = False, method, threads
    return partial(
        lambda *problem: np.array(clarabel.DefaultSolver(*problem).solve().x),
        *(quadratic, -mu, rows, limits, cones, settings),
    )


def measure(size: int) -> list[str]:
    generator = np.random.default_rng(size)
    days = max(252, 2 * size)
    returns = generator.normal(size=(days, size)) + generator.normal(size=(days, 1))
    cov = 252 * np.cov(returns * generator.uniform(0.003, 0.015, size), rowvar=False)
    mu = generator.normal(0, 0.15, size)
    names = pd.Index([f"A{at}" for at in range(size)])
    solve = partial(gpfin.allocate, ridge=RIDGE, max_vol=MAX_VOL)
    ours = [
        partial(solve, mu, cov),
        partial(solve, pd.Series(mu, names), pd.DataFrame(cov, names, names)),
        partial(solve, mu, cov, method="admm"),
    ]
    peers = [
        clarabel_solver(mu, cov, *setting) for setting in [("qdldl", 1), ("faer", 1), ("faer", 2)]
    ]

    exact, admm = ours[0](), ours[2]()
    for peer in peers:
        np.testing.assert_allclose(peer(), exact.weights, atol=1e-4)
    times = seconds_each(ours + peers)
    best = min(times[len(ours) :])
    return [
        str(size),
        milliseconds(best),
        *(f"{milliseconds(seconds)} ({best / seconds:.1f}x)" for seconds in times[: len(ours)]),
        str(admm.iterations),
        f"{np.abs(admm.weights - exact.weights).max():.0e}",
    ]


def run(arguments: argparse.Namespace) -> None:
    header = ["assets", "Clarabel", "exact", "exact, pandas in and out", "ADMM", "its iterations"]
    print_table([*header, "ADMM - exact"], map(measure, (13, 50, 200, 500)))
