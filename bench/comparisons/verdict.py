"""How often the verdict is right, on simulated prices whose truth is known."""

import argparse
import warnings
from collections import Counter
from functools import partial

import gpfin
from comparisons.common import print_table
from support.markets import changing_trends, random_walks

OUTCOMES = ("helped", "inconclusive", "hurt")
SEARCHES = {
    "a grid of `trend_months`, 1 to 12": (
        {"space": {"trend_months": gpfin.Integer(1, 12)}, "search": "grid", "lookback_months": 12},
        (300, 100, 100),
    ),
    "the default space, 20 Bayesian trials": ({"n_evals": 20}, (40, 20, 20)),
}


def run(arguments: argparse.Namespace) -> None:
    def row(prices: str, make: object, search: str, runs: int) -> list[object]:
        with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
            outcomes = Counter(
                gpfin.walk_forward(
                    make(seed), random_state=seed, n_jobs=-1, **SEARCHES[search][0]
                ).verdict.outcome
                for seed in range(1000, 1000 + runs)
            )
        return [prices, search, runs, *(f"{outcomes[outcome] / runs:.1%}" for outcome in OUTCOMES)]

    markets = {
        "nothing to find": random_walks,
        "trends of 30% shorten": changing_trends,
        "trends of 50% shorten": partial(changing_trends, drift=0.5),
    }
    print_table(
        ["simulated prices", "search", "runs", *OUTCOMES],
        (
            row(prices, make, search, counts[at])
            for at, (prices, make) in enumerate(markets.items())
            for search, (_, counts) in SEARCHES.items()
        ),
    )
