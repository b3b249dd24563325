"""One cold solve with a factor covariance, beside Clarabel's own solve time. All is simulated."""

import argparse
from functools import partial
from typing import Any

import numpy as np

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each
from support import allocations


def problems(size: int) -> dict[str, dict[str, Any]]:
    generator = np.random.default_rng(99)
    common = {"ridge": 0, "impact": generator.uniform(0.02, 0.2, size), "max_vol": None}
    books = {
        "Long only": {"bounds": (0, 10 / size), "budget": 1, "previous": np.full(size, 1 / size)},
        "Long-short": {
            "bounds": (-5 / size, 5 / size),
            "budget": 0,
            "previous": generator.normal(0, 1 / size, size),
        },
    }
    exposures = {f"E{at}": (generator.normal(size=size), -0.02, 0.02) for at in range(10)}
    more, cases = {"exposures": exposures, "max_turnover": 0.8}, {}
    for (name, book), ceiling in zip(books.items(), (0.135, 0.4 / size**0.5), strict=True):
        cases[name] = common | book | {"risk_aversion": 5}
        cases[f"{name}, with more limits"] = common | book | more | {"max_vol": ceiling}
    return cases


def measure(size: int, factors: int, name: str) -> list[object]:
    (mu, cov), options = allocations.factor_moments(size, factors), problems(size)[name]
    ours = partial(gpfin.allocate, mu, cov, **options)
    ways = [{"direct_solve_method": "qdldl"}]
    ways += [{"direct_solve_method": "faer", "max_threads": count} for count in (1, 2)]
    times = []
    for _ in range(3):  # In turns, so that a slow spell slows both.
        solved = [allocations.solved(mu, cov, options, **setting)[1] for setting in ways]
        times.append(
            [*(problem.solver_stats.solve_time for problem in solved), *seconds_each([ours], 3)]
        )
    *peers, our_time = np.median(times, axis=0)
    loss, breach = allocations.objective_and_breach(mu, cov, options, ours().weights)
    gap = abs(loss - solved[0].value)
    assert gap < 1e-7
    assert breach < 1e-9
    speed = f"{milliseconds(our_time)} ({min(peers) / our_time:.0f}x)"
    return [
        name,
        f"{size:,} by {factors}",
        milliseconds(min(peers)),
        speed,
        ours().iterations,
        f"{gap:.0e}",
    ]


def run(arguments: argparse.Namespace) -> None:
    header = ["problem", "assets by factors", "Clarabel", "`allocate`", "steps", "gap"]
    sizes = (500, 15), (3000, 50)
    print_table(header, (measure(*size, name) for name in problems(10) for size in sizes))
