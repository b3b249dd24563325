import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, fit_bonds
from support import quantlib_peer as peer


def figures(settlement, convention, **bond):
    """What is worked out for one bond, with two others beside it to make a curve."""
    later = [pd.Timestamp(settlement) + pd.DateOffset(years=years) for years in (3, 9)]
    others = [{"maturity": own, "coupon": 4, "price": 100} for own in later]
    table = pd.DataFrame([{"coupon": 4, "price": 99.5} | bond, *others])
    return fit_bonds(table, settlement=settlement, convention=convention).bonds.iloc[0]


@pytest.mark.parametrize(
    ("settlement", "convention", "bond", "accrued"),
    [
        ("2024-09-16", "us", {"maturity": "2030-08-30"}, 2 * 17 / 182),
        ("2024-09-16", "us", {"maturity": "2030-02-28"}, 2 * 16 / 181),
        ("2024-08-15", "us", {"maturity": "2030-02-15"}, 0),
        ("2024-09-16", "de", {"maturity": "2030-02-28"}, 4 * 201 / 366),
        # 2 and 3 June were bank holidays, so the ex-dividend date was 25 May.
        ("2022-05-26", "uk", {"maturity": "2030-06-07"}, -2 * 12 / 182),
        ("2022-05-25", "uk", {"maturity": "2030-06-07"}, 2 * 169 / 182),
        ("2022-06-01", "uk", {"maturity": "2022-06-07", "price": 100}, -2 * 6 / 182),
        ("2025-01-20", "us", {"maturity": "2030-08-15", "issue": "2025-01-10"}, 2 * 10 / 184),
        ("2025-01-08", "us", {"maturity": "2030-08-15", "Issue Date": "2025-01-10"}, 0),
        (
            "2025-03-17",
            "us",
            {"maturity": "2030-08-15", "issue": "2025-01-10", "first_coupon": "2025-08-15"},
            2 * (36 / 184 + 30 / 181),
        ),
    ],
)
def test_accrued_interest_by_hand(settlement, convention, bond, accrued):
    found = figures(settlement, convention, **bond)
    assert found["accrued"] == pytest.approx(accrued, abs=1e-12)
    dirty = bond | {"price": np.nan, "dirty_price": found["price"] + accrued}
    again = figures(settlement, convention, **dirty)
    assert (again["price"], again["ytm"]) == pytest.approx((found["price"], found["ytm"]))


@given(
    settlement=st.dates(pd.Timestamp("2005").date(), pd.Timestamp("2026").date()),
    days=st.integers(20, 18_000) | st.integers(20, 400),
    month_end=st.booleans(),
    coupon=st.sampled_from([0, 0.125, 4, 11.25]),
    price=st.floats(95, 112),
    convention=st.sampled_from(["us", "uk", "de"]),
)
def test_any_regular_bond_is_as_in_quantlib(settlement, days, month_end, coupon, price, convention):
    # Nothing settles on a holiday, and QuantLib's ex-dividend days are not defined for one.
    settlement = peer.ql.UnitedKingdom().adjust(peer.date(settlement)).to_date()
    maturity = pd.Timestamp(settlement) + pd.Timedelta(days=days)
    maturity += pd.offsets.MonthEnd(0) if month_end else pd.Timedelta(0)
    price = 100 + (price - 100) * min(days / 500, 1)
    found = figures(settlement, convention, maturity=maturity, coupon=coupon, price=price)
    own = peer.bond(maturity, coupon, settlement, convention)
    expected = peer.figures(own, price, settlement, convention)
    assert_allclose(found[["accrued", "ytm", "duration"]].astype(float), expected, atol=1e-7)


@pytest.mark.parametrize("convention", ["us", "uk", "de"])
@pytest.mark.parametrize("issue", ["2024-05-10", "2025-01-10", "2025-03-03"])
@pytest.mark.parametrize("settlement", ["2025-03-17", "2025-08-12", "2025-09-01"])
def test_odd_first_coupons_are_as_in_quantlib(convention, issue, settlement):
    issue = "2024-10-01" if issue < "2025" and convention != "de" else issue
    dates = {"issue": issue, "first_coupon": "2025-08-15"}
    found = figures(settlement, convention, maturity="2030-08-15", **dates)
    own = peer.bond("2030-08-15", 4, settlement, convention, **dates)
    expected = peer.figures(own, 99.5, settlement, convention)
    assert_allclose(found[["accrued", "ytm", "duration"]].astype(float), expected, atol=1e-7)


def test_dv01_is_the_price_of_a_basis_point():
    middle, cheaper = (
        figures("2024-03-01", "us", maturity="2044-05-15", price=p) for p in (90, 89.99)
    )
    assert middle["dv01"] == pytest.approx(
        0.01 / (100 * (cheaper["ytm"] - middle["ytm"])), rel=1e-3
    )


def test_a_first_coupon_that_cannot_be_placed_is_named():
    with pytest.warns(GpfinWarning, match="has a first coupon but no issue date"):
        figures("2025-03-17", "us", maturity="2030-08-15", first_coupon="2025-08-15")
    with pytest.raises(InputError, match="no whole number of periods"):
        figures("2025-03-17", "us", maturity="2030-08-15", first_coupon="2025-07-01")


@pytest.mark.parametrize("name", peer.SHEETS)
def test_real_sheets_are_as_in_quantlib(real_data, name):
    bonds, options = peer.sheet(real_data / "bonds", name)
    found = fit_bonds(bonds, **options).bonds
    expected = [
        peer.figures(peer.bond(row.maturity, row.coupon, **options), row.price, **options)
        for row in found.itertuples()
    ]
    assert_allclose(found[["accrued", "ytm", "duration"]], expected, rtol=0, atol=1e-7)
