"""A whole-history rule in pandas, on one worker and on two."""

import argparse
import functools
import statistics

import gpfin
from comparisons.common import print_table, timed
from comparisons.futures import RULE, futures
from comparisons.rule_overhead import JOBS

_ROUNDS = 2


def run(arguments: argparse.Namespace) -> None:
    prices, options = futures(arguments)
    strategy = gpfin.Strategy(RULE, whole_history=True)

    def row(name: str) -> list[object]:
        job, more = JOBS[name]
        calls = [
            functools.partial(job, prices, strategy, **options, **more, n_jobs=n) for n in (1, 2)
        ]
        runs = [timed(call) for call in calls * _ROUNDS]
        assert all(result.weights.equals(runs[0][0].weights) for result, _ in runs)
        one, two = (statistics.mean(seconds for _, seconds in runs[at::2]) for at in (0, 1))
        return [name, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}"]

    names = "monthly blend of 128 sets", "weekly study, retuned yearly", "ten-year monthly study"
    print_table(["run", "n_jobs=1", "n_jobs=2", "times faster"], map(row, names))
