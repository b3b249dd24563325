"""Curves from bond prices, beside QuantLib and the plain process on the discount function."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each
from support import quantlib_peer as peer

SHUFFLES = 5


def accuracy(folder: Path) -> None:
    rows = {}
    for name in peer.SHEETS:
        bonds, options = peer.sheet(folder, name)
        ours = gpfin.fit_bonds(bonds, **options).bonds
        peer_figures = [
            peer.figures(peer.bond(row.maturity, row.coupon, **options), row.price, **options)
            for row in ours.itertuples()
        ]
        gaps = np.abs(ours[["accrued", "ytm", "duration"]] - np.array(peer_figures)).max()
        bonds = peer.sheet(folder, name, 92)[0].query("coupon > 0")
        scores = pd.DataFrame(peer.cross_validated(bonds, options, at) for at in range(SHUFFLES))
        rows[name] = {"bonds": len(bonds), **scores.mean(), **gaps}
    table = pd.DataFrame(rows).T
    table.loc["geometric mean"] = np.exp(np.log(table.clip(lower=1e-300)).mean())
    errors = ["rmse", "plain rmse", "median", "plain median"]
    print_table(
        ["sheet", "bonds", *errors, "inside the 95% band"],
        (
            [
                name,
                f"{row['bonds']:.0f}",
                *map("{:.2f}".format, row[errors]),
                f"{row['inside']:.1%}",
            ]
            for name, row in table.iterrows()
        ),
    )
    worst = table[["accrued", "ytm"]].max()
    print(
        f"\nFrom QuantLib, at most: accrued {worst['accrued']:.0e}, ytm {100 * worst['ytm']:.0e} bp"
    )


def speed(bonds: pd.DataFrame, options: dict[str, str]) -> None:
    calls = {
        "QuantLib's Svensson": lambda: peer.svensson_curve(bonds, **options),
        "gpfin": lambda: gpfin.fit_bonds(bonds, **options),
        "gpfin's Svensson": lambda: gpfin.fit_bonds(bonds, **options, method="svensson"),
    }
    years = np.array([2.0, 5, 10, 20])
    factors = [calls["QuantLib's Svensson"]().discount(maturity) for maturity in years]
    # The models differ, so their zero rates agree only to some basis points.
    gaps = 1e4 * np.log(calls["gpfin"]().discount_factors(years) / factors) / years
    assert np.abs(gaps).max() < 10
    times = seconds_each(list(calls.values()), rounds=7)
    print(f"\n{len(bonds)} bonds; zero rates within {np.abs(gaps).max():.1f} bp of QuantLib's\n")
    rows = zip(calls, times, strict=True)
    print_table(
        ["fit", "time", "times faster"],
        ([name, milliseconds(seconds), f"{times[0] / seconds:.0f}"] for name, seconds in rows),
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.bonds is None:
        print("Data: SIMULATED bonds")
        bonds = gpfin.sample_bonds()
        speed(bonds, {name: bonds.attrs[name] for name in ("settlement", "convention")})
    else:
        accuracy(arguments.bonds)
        speed(*peer.sheet(arguments.bonds, "wsj_2024-07-30.txt", 92))
