"""Every day's curve in one call, beside a loop over release 0.1.0's `fit_curve`."""

import argparse
import sys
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
    own = seconds_each([lambda: gpfin.fit_curves(yields)], rounds=3)[0] / len(yields)
    rows = [["fit_curves", milliseconds(own), ""]]
    with tempfile.TemporaryDirectory() as folder:
        yields.to_csv(file := Path(folder, "yields.csv"))
        for name, python in (("this version", sys.executable), ("0.1.0", arguments.released)):
            if python is not None:
                loop = float(run_alone(LOOP, file, python=python)[0][0])
                rows.append(
                    [f"a loop over fit_curve, {name}", milliseconds(loop), f"{loop / own:.0f}"]
                )
    print_table(["way", "a day", "times as long"], rows)
