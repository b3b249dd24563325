import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, fit_bonds, read_bonds
from support import curves
from support import quantlib_peer as peer


def figures(settlement, convention, **bond):
    """What is worked out for one bond, with two others beside it to make a curve."""
    later = [pd.Timestamp(settlement) + pd.DateOffset(years=years) for years in (3, 9)]
    others = [{"maturity": maturity, "coupon": 4, "price": 100} for maturity in later]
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
    actual = figures(settlement, convention, **bond)
    assert actual["accrued"] == pytest.approx(accrued, abs=1e-12)
    dirty = bond | {"price": np.nan, "dirty_price": actual["price"] + accrued}
    again = figures(settlement, convention, **dirty)
    assert (again["price"], again["ytm"]) == pytest.approx((actual["price"], actual["ytm"]))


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
    actual = figures(settlement, convention, maturity=maturity, coupon=coupon, price=price)
    peer_bond = peer.bond(maturity, coupon, settlement, convention)
    expected = peer.figures(peer_bond, price, settlement, convention)
    assert_allclose(actual[["accrued", "ytm", "duration"]].astype(float), expected, atol=1e-7)


@pytest.mark.parametrize("convention", ["us", "uk", "de"])
@pytest.mark.parametrize("issue", ["2024-05-10", "2025-01-10", "2025-03-03"])
@pytest.mark.parametrize("settlement", ["2025-03-17", "2025-08-12", "2025-09-01"])
def test_odd_first_coupons_are_as_in_quantlib(convention, issue, settlement):
    issue = "2024-10-01" if issue < "2025" and convention != "de" else issue
    dates = {"issue": issue, "first_coupon": "2025-08-15"}
    actual = figures(settlement, convention, maturity="2030-08-15", **dates)
    peer_bond = peer.bond("2030-08-15", 4, settlement, convention, **dates)
    expected = peer.figures(peer_bond, 99.5, settlement, convention)
    assert_allclose(actual[["accrued", "ytm", "duration"]].astype(float), expected, atol=1e-7)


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
    fitted = fit_bonds(bonds, **options).bonds
    expected = [
        peer.figures(peer.bond(row.maturity, row.coupon, **options), row.price, **options)
        for row in fitted.itertuples()
    ]
    assert_allclose(fitted[["accrued", "ytm", "duration"]], expected, rtol=0, atol=1e-7)


def test_a_past_first_coupon_settles_month_ends_or_is_refused():
    bond = {"maturity": "2030-02-28", "first_coupon": "2020-08-28"}
    assert figures("2024-09-16", "us", **bond)["accrued"] == pytest.approx(2 * 19 / 184)
    bond = {"maturity": "2030-06-30", "first_coupon": "2020-12-31"}
    assert figures("2025-01-10", "uk", **bond)["accrued"] == pytest.approx(2 * 10 / 181)
    with pytest.raises(InputError, match="first_coupon that is no whole number of periods"):
        figures("2025-03-17", "us", maturity="2030-08-15", first_coupon="2020-07-01")


@pytest.mark.parametrize(
    ("settlement", "convention", "maturity", "coupon", "price", "expected"),
    [
        ("2024-02-15", "us", "2024-04-15", 3, 99.65, "5.1014"),
        ("2024-02-22", "us", "2024-05-23", 0, 98.75, "5.0911"),
        # The Treasury's worked examples, of a leap year and of a bill beyond six months.
        ("2004-01-22", "us", "2004-02-19", 0, 99.937778, "0.8138368141"),
        ("1990-06-07", "us", "1991-06-06", 0, 92.265, "8.237"),
        ("2023-02-28", "us", "2023-05-30", 0, 99, f"{100 / 99 * 365 / 91:.8f}"),
        ("2023-03-01", "us", "2023-05-31", 0, 99, f"{100 / 99 * 366 / 91:.8f}"),
        ("2024-02-22", "uk", "2024-05-23", 0, 99, f"{100 / 99 * 365 / 91:.8f}"),
        ("2024-02-22", "de", "2024-05-23", 0, 99, f"{100 / 99 * 360 / 91:.8f}"),
    ],
)
def test_the_markets_own_yield(settlement, convention, maturity, coupon, price, expected):
    actual = figures(settlement, convention, maturity=maturity, coupon=coupon, price=price)
    assert f"{actual['market_yield']:.{len(expected) - 2}f}" == expected


@pytest.mark.parametrize("coupon", [0, 4])
def test_further_out_the_market_compounds(coupon):
    actual = figures("2024-02-15", "us", maturity="2025-08-15", coupon=coupon)
    assert actual["market_yield"] == actual["ytm"]


def test_market_yields_are_those_that_publishers_print(real_data):
    name = "tradeweb_gilts_2023-12-01.csv"
    bonds, options = peer.sheet(real_data / "bonds", name, 1)
    fitted = fit_bonds(bonds, **options).bonds.set_index("identifier")
    printed = pd.read_csv(real_data / "bonds" / name, index_col="ISIN")["Yield"]
    gaps = (fitted["market_yield"] - printed).dropna().abs()
    assert gaps[fitted["maturity"] < "2025"].max() < 3e-5  # The rounding of a week's bill's price.
    assert (gaps < 1e-3).mean() > 0.97

    name = "wsj_2024-07-30.txt"
    asked = read_bonds(real_data / "bonds" / name, field="ASKED")[3:]
    fitted = fit_bonds(asked, settlement="2024-07-31", convention="us").bonds
    printed = pd.read_csv(real_data / "bonds" / name, sep="\t")["ASKED YIELD"][3:]
    # This publisher compounds in the last period too.
    ours = fitted["market_yield"].where(fitted["maturity"] > "2025-01-31", fitted["ytm"])
    assert ((ours - printed).abs() < 1e-3).mean() > 0.99


@pytest.mark.parametrize(("maturity", "coupon"), [("2024-05-23", 0), ("2026-02-22", 5)])
def test_a_bond_not_yet_issued_is_paid_for_at_its_issue(maturity, coupon):
    bond = {"maturity": maturity, "coupon": coupon, "price": 98.75, "issue": "2024-02-22"}
    names = ["accrued", "ytm", "market_yield", "duration", "convexity"]
    early, on_the_day = (figures(day, "us", **bond) for day in ("2024-02-15", "2024-02-22"))
    assert early[names].tolist() == on_the_day[names].tolist()
    if not coupon:
        assert early["ytm"] == pytest.approx(5.11, abs=0.015)


def test_forward_prices_give_back_the_curve():
    table = peer.random_bonds(40, "2024-09-01", corporate=False)
    table["issue"] = np.where(table.index % 2, "2024-08-20", None)
    table["price"] = curves.flat().price(table)["price"]
    curve = fit_bonds(table, settlement=curves.DAY, convention="us")
    assert_allclose(curve.zero_rates([0.5, 2, 10, 25]), 4, atol=1e-6)
    bill = curves.bonds(("2024-05-23", 0), issue="2024-02-22")
    assert curve.price(bill)["price"][0] == pytest.approx(100 * 1.02 ** (-2 * 91 / 365))


@pytest.mark.parametrize(
    ("day_count", "frequency", "first"),
    [
        ("ACT/ACT (ICMA)", "Semi-Annual", 3),
        (" Actual/365 (Fixed)", "2.0", 6 * 182 / 365),
        ("act360", "Quarterly", 6 * 91 / 360),
        ("30E/360", 12, 0.5),
        (pd.NA, "N/A", 3),
    ],
)
def test_spellings_of_day_counts_and_frequencies(day_count, frequency, first):
    columns = {"Day Count": day_count, "Coupon Frequency": frequency}
    flows = curves.flat().cash_flows(curves.bonds(("2030-03-15", 6), **columns))
    assert flows["amount"][0] == pytest.approx(first)
