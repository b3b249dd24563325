"""A whole-history rule in pandas, on one worker and on two."""

import argparse
import functools
import statistics
from concurrent.futures import ThreadPoolExecutor

import gpfin
from comparisons.common import print_table, run_alone, timed
from comparisons.futures import RULE, futures
from comparisons.rule_overhead import JOBS

_ROUNDS = 3
_ALONE = """
import argparse, pathlib, timeit
from comparisons.futures import RULE, futures
from gpfin._base.memory import keep_freed_memory
folder = {folder!r}
prices, options = futures(argparse.Namespace(futures=folder and pathlib.Path(folder)))
keep_freed_memory()
print(timeit.timeit(lambda: RULE(prices, options["data"]["carry"]), number=150))
"""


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
        one, two = (statistics.median(seconds for _, seconds in runs[at::2]) for at in (0, 1))
        return [name, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}"]

    names = "monthly blend of 128 sets", "weekly study, retuned yearly", "ten-year monthly study"
    print_table(["run", "n_jobs=1", "n_jobs=2", "times faster"], map(row, names))

    source = _ALONE.format(folder=arguments.futures and str(arguments.futures))
    alone = float(run_alone(source)[0][-1])
    with ThreadPoolExecutor(2) as pool:
        together = statistics.mean(
            float(lines[-1]) for lines, _ in pool.map(run_alone, [source] * 2)
        )
    print(f"\nThe rule alone, in two processes: {2 * alone / together:.2f} times as fast")
