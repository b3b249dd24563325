"""Each bond against the curve of the others."""

import numpy as np
import pandas as pd
import pytest

from gpfin import GpfinWarning, fit_bonds, sample_bonds
from support import curves
from support import quantlib_peer as peer

US = {"settlement": curves.DAY, "convention": "us"}


def test_left_out_errors_are_those_of_true_refits():
    refits = peer.refitted(sample_bonds(), US)
    assert ((refits["left_out_bp"] - refits["refitted_bp"]).abs() < 0.2).mean() > 0.95
    assert refits["z_score"].idxmin() == 70  # The misprint is two points too high.
    assert (np.sign(refits["z_score"]) == np.sign(refits["left_out_bp"])).all()


def test_the_scatter_of_each_sector_is_learned():
    """Simulated quotes are four times as noisy from 3 to 10 years as elsewhere."""
    generator, fits = np.random.default_rng(0), []
    for seed in range(8):
        table = peer.random_bonds(300, curves.DAY, seed, corporate=False)
        years = (table["maturity"] - curves.DAY).dt.days / 365
        noisy = years.between(3, 10)
        durations = curves.flat().key_rates(table, 5)[5]
        errors = generator.normal(0, np.where(noisy, 4e-4, 1e-4))
        table["dirty_price"] = curves.dirty(curves.flat(), table) * np.exp(-durations * errors)
        curve = fit_bonds(table, **US)
        fits.append(curve.bonds.assign(noisy=noisy, std=curve.price(table)["ytm_std"]))
    fitted = pd.concat(fits)
    inside = (fitted["z_score"].abs() < 1.96).groupby(fitted["noisy"]).mean()
    assert inside.between(0.9, 0.98).all()
    quiet, noisy = 100 * fitted.groupby("noisy")["std"].median()
    assert (quiet, noisy) == (pytest.approx(1, rel=0.35), pytest.approx(4, rel=0.35))


def test_real_sheets(real_data):
    sheets = (peer.sheet(real_data / "bonds", name) for name in peer.SHEETS)
    refits = pd.concat([peer.refitted(*sheet) for sheet in sheets], keys=peer.SHEETS)
    assert ((refits["left_out_bp"] - refits["refitted_bp"]).abs() < 0.2).mean() > 0.95
    for scores in (refits["z_score"], refits["refitted_bp"] / refits["std_bp"]):
        inside = (scores.abs() < 1.96).groupby(refits["sector"], observed=True).mean()
        assert inside.between(0.90, 0.98).tolist() == [True] * 4
    assert refits.query("coupon == 0")["std_bp"].max() < 30


def test_the_users_own_columns_survive():
    table = sample_bonds().assign(weight=0.5, duration="long", given_weight=7)
    with pytest.warns(GpfinWarning, match="yours is now given_duration, given_given_weight"):
        fitted = fit_bonds(table, **US).bonds
    assert fitted.iloc[0][["given_given_weight", "given_duration", "given_weight"]].tolist() == [
        0.5,
        "long",
        7,
    ]
    assert fit_bonds(fitted, **US).bonds.columns.equals(fitted.columns)
