"""Cash flows, shifts, spreads and key rates, beside QuantLib on the same curve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpfin
from support import curves, manual
from support import quantlib_peer as peer

ql = peer.ql
MOST = {"cash flows": 1e-9, "shifted prices": 1e-6, "z-spreads": 1e-3, "key rates": 1e-4}
RISING = {0.25: 2.0, 2: 3.1, 10: 3.9, 30: 4.4}


def assert_close(gaps):
    assert {name: gap for name, gap in gaps.items() if not gap < MOST[name]} == {}


def at_spreads(curve, bonds):
    shares = np.random.default_rng(0).uniform(0, 1, len(bonds))
    prices = (curve.shifted(size).price(bonds)["price"] for size in (-50, 400))
    return bonds.assign(price=shares * next(prices) + (1 - shares) * next(prices))


@pytest.mark.parametrize("settlement", ["2024-02-29", "2023-05-31", "2025-09-12"])
@pytest.mark.parametrize("convention", ["us", "uk", "de"])
def test_every_convention_day_count_and_frequency(convention, settlement):
    compounding = "annual" if convention == "de" else "semiannual"
    curve = curves.through(RISING, convention, settlement, compounding=compounding)
    bonds = at_spreads(curve, peer.random_bonds(200, settlement))
    assert_close(peer.gaps_from_quantlib(curve, bonds))

    with pytest.warns(gpfin.GpfinWarning, match="no one curve"):
        ours = gpfin.fit_bonds(bonds, settlement=settlement, convention=convention).bonds
    pairs = list(zip(peer.SameCurve(curve, bonds).bonds, ours.itertuples(), strict=True))
    peer_figures = [
        peer.figures(peer_bond, row.price, settlement, convention) for peer_bond, row in pairs
    ]
    assert_allclose(ours[["accrued", "ytm", "duration"]], peer_figures, rtol=0, atol=1e-6)
    convexities = [
        ql.BondFunctions.convexity(
            peer_bond, row.ytm / 100, peer_bond.dayCounter(), ql.Compounded, peer_bond.frequency()
        )
        for peer_bond, row in pairs
    ]
    assert_allclose(ours["convexity"], convexities, rtol=1e-8)


def test_shifts_compound_as_the_curve_does():
    curve = curves.through(RISING, compounding="continuous")
    bonds = at_spreads(curve, peer.random_bonds(50, curves.DAY))
    assert_close(peer.gaps_from_quantlib(curve, bonds, (ql.Continuous, ql.Annual)))


@pytest.mark.parametrize("day_count", peer.DAY_COUNTS)
@pytest.mark.parametrize("first_coupon", ["2024-03-15", "2024-09-15"])
def test_odd_first_coupons_in_every_day_count(day_count, first_coupon):
    terms = {"issue": "2024-01-31", "first_coupon": first_coupon, "day_count": day_count}
    peer_bond = peer.bond("2030-03-15", 5, curves.DAY, "us", **terms)
    table = curves.bonds(("2030-03-15", 5), **terms)
    priced = curves.flat().price(table).iloc[0]
    expected = peer.figures(peer_bond, priced["price"], curves.DAY, "us")[:2]
    assert_allclose(priced[["accrued", "ytm"]], expected, atol=1e-8)
    first = curves.flat().cash_flows(table)["amount"][0]
    assert first == pytest.approx(peer_bond.cashflows()[0].amount())


@pytest.mark.parametrize("name", peer.SHEETS)
def test_real_sheets(real_data, name):
    bonds, options = peer.sheet(real_data / "bonds", name)
    curve = gpfin.fit_bonds(bonds, **options)
    assert_close(peer.gaps_from_quantlib(curve, curve.bonds))
    assert_allclose(curve.z_spread(bonds), curve.bonds["z_spread_bp"], atol=1e-6)


def test_the_manuals_hand_over_prices_every_bond():
    examples = manual.blocks(manual.ROOT / "docs" / "moving-over.md", "python")
    names = {"np": np, "gpfin": gpfin}
    exec(next(example for example in examples if "QuantLib" in example), names)
    ql.Settings.instance().evaluationDate = peer.date(curves.DAY)
    engine = ql.DiscountingBondEngine(ql.YieldTermStructureHandle(names["theirs"]))
    for row in names["curve"].bonds.itertuples():
        bond = peer.bond(row.maturity, row.coupon, curves.DAY, "us")
        bond.setPricingEngine(engine)
        assert bond.cleanPrice() == pytest.approx(row.fitted_price, abs=1e-9)
