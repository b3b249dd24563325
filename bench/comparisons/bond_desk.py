"""Risk, hedges and left-out errors of bonds, beside QuantLib and true refits."""

import argparse
from collections.abc import Iterator
from unittest import mock

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each
from support import quantlib_peer as peer

Sheet = tuple[pd.DataFrame, dict[str, str]]
#: Each moves the ends of a part of the curve 50 bp apart.
TWISTS = {
    "2 to 10": {2: -25, 10: 25},
    "2 to 30": {2: -25, 5: -25 / 3, 10: 25 / 3, 30: 25},
    "10 to 30": {10: 0, 30: 50},
}


def agreement(sheets: dict[str, Sheet]) -> None:
    def gaps() -> Iterator[dict[str, float]]:
        for bonds, options in sheets.values():
            curve = gpfin.fit_bonds(bonds, **options)
            others = peer.random_bonds(500, curve.settlement)
            others["price"] = curve.shifted(150).price(others)["price"]
            yield from (peer.gaps_from_quantlib(curve, table) for table in (curve.bonds, others))

    worst = pd.DataFrame(gaps()).max()
    print_table(["", "from QuantLib, at most"], ([name, f"{x:.0e}"] for name, x in worst.items()))


def left_out(sheets: dict[str, Sheet]) -> None:
    refits = pd.concat({name: peer.refitted(*sheet) for name, sheet in sheets.items()})
    close = (refits["left_out_bp"] - refits["refitted_bp"]).abs() < 0.2
    shares = {**close.groupby(level=0, sort=False).mean(), "all": close.mean()}
    print_table(["sheet", "within 0.2 bp of a refit"], ([k, f"{x:.1%}"] for k, x in shares.items()))
    inside = pd.DataFrame(
        {
            "z-score": refits["z_score"].abs() < 1.96,
            "ytm_std of a refit": refits["refitted_bp"].abs() < 1.96 * refits["std_bp"],
        }
    ).groupby(refits["sector"], observed=True)
    rows = zip(inside.mean().iterrows(), inside.size(), strict=True)
    print_table(
        ["within 1.96", "bonds", "z-score", "ytm_std of a refit"],
        ([sector, count, *map("{:.1%}".format, shares)] for (sector, shares), count in rows),
    )


def cost_of_left_out(bonds: pd.DataFrame, options: dict[str, str]) -> None:
    """Set a fit beside one in which the left-out errors and their scatter cost nothing."""
    zeros = np.zeros(len(bonds))
    no_refit, no_sectors = (lambda *_: zeros), (lambda *_: (None, zeros))

    def bare() -> None:
        with (
            mock.patch("gpfin.rates.bonds.gaussian_process.reweighed_errors", no_refit),
            mock.patch("gpfin.rates.bonds.fit.SectorNoise.of", no_sectors),
        ):
            gpfin.fit_bonds(bonds, **options)

    whole, without = seconds_each([lambda: gpfin.fit_bonds(bonds, **options), bare], rounds=21)
    print(f"{len(bonds)} bonds: {milliseconds(whole)}, or {whole / without:.2f} times a bare fit")


def hedges(sheets: dict[str, Sheet]) -> None:
    rows = []
    for name, (bonds, options) in sheets.items():
        curve, book, shares = gpfin.fit_bonds(bonds, **options), bonds.assign(face=1e6), []
        for keys in (peer.KEYS, (2, 5, 10, 20, 30)):
            gains = curve.risk(book, keys, scenarios=TWISTS).scenarios
            shares += (gains["hedged"] / gains["book"]).abs().tolist()
        rows.append([name, *map("{:.2%}".format, shares)])
    print_table(["hedged over unhedged", *TWISTS, *(f"{name}, key at 20" for name in TWISTS)], rows)


def key_rate_speed(bonds: pd.DataFrame, options: dict[str, str]) -> None:
    curve, rows = gpfin.fit_bonds(bonds, **options), []
    for kind in ("government", "corporate"):
        book = peer.random_bonds(10_000, curve.settlement, corporate=kind == "corporate")
        quantlib = peer.SameCurve(curve, book)
        assert np.abs(curve.key_rates(book) - quantlib.key_rates()).max().max() < 1e-4
        calls = [quantlib.key_rates, lambda book=book: curve.key_rates(book)]
        bumping, ours = seconds_each(calls, rounds=5)
        rows.append([kind, milliseconds(bumping), milliseconds(ours), f"{bumping / ours:.0f}"])
    print_table(["10,000 SIMULATED bonds", "QuantLib, bumped", "gpfin", "times faster"], rows)


def run(arguments: argparse.Namespace) -> None:
    if arguments.bonds is None:
        print("Data: SIMULATED bonds")
        bonds = gpfin.sample_bonds()
        sheets = {
            "sample": (bonds, {key: bonds.attrs[key] for key in ("settlement", "convention")})
        }
    else:
        sheets = {name: peer.sheet(arguments.bonds, name) for name in peer.SHEETS}
    agreement(sheets)
    left_out(sheets)
    for sheet in sheets.values():
        cost_of_left_out(*sheet)
    hedges(sheets)
    key_rate_speed(*next(iter(sheets.values())))
