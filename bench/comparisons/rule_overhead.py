"""What gpfin adds to the time inside a whole-history rule, and how often it calls it."""

import argparse

import gpfin
from comparisons.common import print_table, timed
from comparisons.futures import SPACE, TEN_YEARS, Timed, futures

WEEKLY, TUNED = {"rebalance": "weekly"}, {"space": SPACE}
JOBS = {
    "weekly backtest": (gpfin.backtest, WEEKLY),
    "monthly blend of 128 sets": (gpfin.blend, TUNED),
    "weekly blend of 128 sets": (gpfin.blend, TUNED | WEEKLY),
    "weekly study, retuned yearly": (gpfin.walk_forward, TUNED | WEEKLY | {"retune": "yearly"}),
    "ten-year monthly study": (gpfin.walk_forward, TUNED | TEN_YEARS),
}


def run(arguments: argparse.Namespace) -> None:
    prices, options = futures(arguments)
    gpfin.backtest(prices, gpfin.Strategy(Timed(), whole_history=True), **options)  # Imports.

    def row(name: str) -> list[object]:
        (job, more), rule = JOBS[name], Timed()
        strategy = gpfin.Strategy(rule, whole_history=True)
        result, seconds = timed(lambda: job(prices, strategy, **options, **more))
        added = f"{seconds / rule.seconds - 1:.0%}"
        return [
            name,
            rule.calls,
            result._look_ahead.calls,
            f"{rule.seconds:.2f} s",
            f"{seconds:.2f} s",
            added,
        ]

    header = ["run", "calls", "of them for look-ahead", "inside the rule", "in all", "gpfin adds"]
    print_table(header, map(row, JOBS))
