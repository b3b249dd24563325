"""Constrained allocations, beside Clarabel called directly. The returns are simulated."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import clarabel
import numpy as np
from scipy import linalg, sparse

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each

RIDGE, DAYS, MONTH = 0.1, 252, 21


def problems(size: int) -> dict[str, dict[str, Any]]:
    sectors = {f"S{at}": (list(range(at, size, 4)), -0.1, 0.1) for at in range(4)}
    return {
        "long only": {"max_vol": 0.15, "bounds": (0, 3 / size**0.75), "budget": 1},
        "long-short": {
            "max_vol": 0.05,
            "bounds": (-5 / size, 5 / size),
            "budget": 0,
            "max_leverage": 2,
            "groups": sectors,
            "trade_penalty": 0.01,
        },
    }


def two_months(size: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the trend and covariance of two years that are a month apart."""
    generator = np.random.default_rng(size)
    returns = generator.normal(size=(DAYS + MONTH, size)) + generator.normal(size=(DAYS + MONTH, 1))
    returns *= generator.uniform(0.003, 0.012, size)
    return [(year.sum(axis=0), 252 * np.cov(year.T)) for year in (returns[:DAYS], returns[MONTH:])]


def clarabel_calls(
    mu: np.ndarray, cov: np.ndarray, previous: np.ndarray, options: dict[str, Any]
) -> list[Callable[[], np.ndarray]]:
    """Return calls that set up and solve. The matrices are built beforehand, off the clock."""
    size, eye = len(mu), sparse.identity(len(mu))
    variances, axes = np.linalg.eigh(cov)
    kept = variances > 1e-12 * variances.max()
    root = linalg.qr((axes[:, kept] * np.sqrt(variances[kept])).T, mode="r")[0]  # Half of it is 0.
    # After the weights come their absolute values and the absolute trades, if they are needed.
    count = 3 if "max_leverage" in options else 1
    ones, (low, high) = np.ones((1, size)), options["bounds"]
    rows: list[tuple[dict[int, Any], Any]] = [({0: ones}, options["budget"])]
    rows += [({0: -eye}, -low), ({0: eye}, high)]
    for assets, lowest, highest in options.get("groups", {}).values():
        members = np.isin(np.arange(size), assets)[None] * 1.0
        rows += [({0: -members}, -lowest), ({0: members}, highest)]
    if count == 3:
        rows += [({0: sign * eye, 1: -eye}, 0) for sign in (1, -1)]
        rows += [({0: sign * eye, 2: -eye}, sign * previous) for sign in (1, -1)]
        rows += [({1: ones}, options["max_leverage"])]
    rows += [({0: 0 * ones}, options["max_vol"]), ({0: -root}, 0)]
    blocks = [
        [sparse.csc_matrix(by_block[at]) if at in by_block else None for at in range(count)]
        for by_block, _ in rows
    ]
    limits = np.concatenate(
        [np.broadcast_to(limit, next(iter(by_block.values())).shape[0]) for by_block, limit in rows]
    )
    quadratic = sparse.block_diag([2 * RIDGE * eye, 0 * eye, 0 * eye][:count], format="csc")
    quadratic.eliminate_zeros()
    linear = [-mu - 2 * RIDGE * previous, 0 * mu, 0 * mu + options.get("trade_penalty", 0)]
    cones = [
        clarabel.ZeroConeT(1),
        clarabel.NonnegativeConeT(len(limits) - len(root) - 2),
        clarabel.SecondOrderConeT(len(root) + 1),
    ]
    problem = quadratic, np.concatenate(linear[:count]), sparse.bmat(blocks, "csc"), limits, cones

    def solve(method: str, threads: int) -> np.ndarray:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method, settings.max_threads = (
            False,
            method,
            threads,
        )
        return np.array(clarabel.DefaultSolver(*problem, settings).solve().x[:size])

    return [partial(solve, *setting) for setting in [("qdldl", 1), ("faer", 1), ("faer", 2)]]


def measure(size: int, name: str, options: dict[str, Any]) -> list[object]:
    earlier, (mu, cov) = two_months(size)
    last = gpfin.allocate(*earlier, ridge=RIDGE, **options)
    cold = partial(gpfin.allocate, mu, cov, ridge=RIDGE, previous=last.weights, **options)
    ours, peers = (
        [cold, partial(cold, warm_start=last)],
        clarabel_calls(mu, cov, last.weights, options),
    )

    def loss(weights: np.ndarray) -> float:
        moved = weights - last.weights
        penalty = options.get("trade_penalty", 0) * np.abs(moved).sum()
        return -mu @ weights + RIDGE * moved @ moved + penalty

    answers = [call() for call in ours]
    gap = max(abs(loss(answer.weights) - loss(peer())) for answer in answers for peer in peers)
    assert gap < 1e-6
    times = seconds_each(ours + peers, rounds=5)
    best = min(times[2:])
    return [
        name,
        size,
        milliseconds(best),
        *(f"{milliseconds(seconds)} ({best / seconds:.1f}x)" for seconds in times[:2]),
        " / ".join(str(answer.iterations) for answer in answers),
        f"{gap:.0e}",
    ]


def run(arguments: argparse.Namespace) -> None:
    header = ["problem", "assets", "Clarabel", "`allocate`", "warm-started", "iterations", "gap"]
    sizes = (13, 50, 200, 500)
    print_table(
        header, (measure(n, name, problems(n)[name]) for name in problems(13) for n in sizes)
    )
