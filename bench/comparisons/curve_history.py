"""Every day's curve in one call, beside a loop over `fit_curve`."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import gpfin
from comparisons.common import milliseconds, print_table, run_alone, seconds_each, study_yields

LOOP = """
import sys, time, gpfin
yields = gpfin.read_yields(sys.argv[1])[::30]
gpfin.fit_curve(yields.iloc[0])
began = time.perf_counter()
for _, quotes in yields.iterrows():
    gpfin.fit_curve(quotes).table(yields.columns)
print((time.perf_counter() - began) / len(yields))
"""


def run(arguments: argparse.Namespace) -> None:
    yields = study_yields(arguments)[0]["2001-08":]
    curves = gpfin.fit_curves(yields)
    for day, quotes in yields[::300].iterrows():
        np.testing.assert_allclose(
            curves.mean.loc[day], gpfin.fit_curve(quotes)(yields.columns), atol=1e-7
        )
    miss = 100 * (curves.mean - yields).abs().max().max()
    print(f"{len(yields):,} days; the furthest quote is {miss:.0e} bp from its curve\n")
    batch_time = seconds_each([lambda: gpfin.fit_curves(yields)], rounds=3)[0] / len(yields)
    rows = [["fit_curves", milliseconds(batch_time), ""]]
    with tempfile.TemporaryDirectory() as folder:
        yields.to_csv(file := Path(folder, "yields.csv"))
        loop = float(run_alone(LOOP, file)[0][0])
    rows.append(["a loop over fit_curve", milliseconds(loop), f"{loop / batch_time:.0f}"])
    print_table(["way", "a day", "times as long"], rows)
