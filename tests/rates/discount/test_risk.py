"""Key rates, spreads, carry, hedges and books, against closed forms and finite differences."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gpfin
from gpfin import GpfinWarning, InputError
from support import quantlib_peer as peer
from support.curves import DAY, bonds, dirty, flat, sample_curve, through

BOOK = bonds(("2027-05-15", 2.375), ("2031-11-30", 6), ("2044-02-15", 1.5), ("2024-05-02", 0))
BOOK = BOOK.assign(face=[5e6, -2e6, 3e6, 1e6]).set_axis(list("dcba"))
USING = bonds(("2026-02-15", 4), ("2029-02-15", 4), ("2034-02-15", 4), ("2054-02-15", 4))
#: One is not yet issued, one pays quarterly, and one has no price.
MIXED = bonds(
    ("2034-05-15", 4),
    ("2040-06-30", 7),
    ("2028-01-15", 3),
    issue=["2024-05-15", None, None],
    day_count=[None, "30/360", ""],
    frequency=[np.nan, 4, np.nan],
    price=[93, 99, np.nan],
    face=1e6,
)


def test_a_zero_shares_its_duration_between_the_keys_beside_it():
    zero = bonds((DAY + pd.Timedelta(days=7 * 365), 0))
    assert_allclose(flat().key_rates(zero, (2, 5, 10)), [[0, 4.118, 2.745]], atol=5e-4)
    assert flat().key_rates(zero, ["10Y", "2Y", "5Y"]).iloc[0].idxmax() == "5Y"


@pytest.mark.parametrize("curve", [sample_curve, lambda: flat(compounding="continuous")])
def test_key_rates_and_convexity_are_derivatives_of_the_price(curve):
    curve = curve()
    with pytest.warns(GpfinWarning, match="blank for the 3% of 2028-01-15"):
        spreads = curve.z_spread(MIXED).fillna(0)
    held, risk = curve.key_rates(MIXED, hold_spreads=True), curve.risk(MIXED)
    for at, spread in spreads.items():
        bond, at_spread = MIXED.loc[[at]], curve.shifted(spread)
        price = dirty(at_spread, bond)[at]
        for key in peer.KEYS:
            down, up = (
                dirty(at_spread.shifted(dict.fromkeys(peer.KEYS, 0) | {key: size}), bond)[at]
                for size in (-0.1, 0.1)
            )
            assert held.loc[at, key] == pytest.approx((down - up) / 2e-5 / price, abs=1e-6)
        assert_allclose(at_spread.key_rates(bond), held.loc[[at]], atol=1e-9)
        down, up = (dirty(at_spread.shifted(size), bond)[at] for size in (-1, 1))
        figures = [(down - up) / 2e-4 / price, (down + up - 2 * price) / 1e-8 / price]
        assert_allclose(risk.bonds.loc[at, ["duration", "convexity"]].tolist(), figures, rtol=1e-5)
    assert_allclose(risk.bonds["price"][:2], MIXED["price"][:2])


@given(spread=st.floats(-300, 4000) | st.sampled_from([0, 100]))
def test_a_bond_priced_by_a_shifted_curve_has_that_z_spread(spread):
    table = pd.concat([BOOK, MIXED]).drop(columns="price")
    table["dirty_price"] = dirty(sample_curve().shifted(spread), table)
    assert_allclose(sample_curve().z_spread(table), spread, atol=1e-6)


@pytest.mark.parametrize("price", [1e-3, 3, 60, 140, 1000])
def test_any_misprint_has_a_spread(price):
    table = bonds(("2024-02-16", 0), ("2024-08-15", 9), ("2050-01-01", 4), price=price)
    spreads = sample_curve().z_spread(pd.concat([table, USING.assign(price=100.0)]))[:3]
    assert (np.sign(spreads) == np.sign(100 - price)).all()
    assert np.isfinite(spreads).all()


def test_cash_flows_keep_their_labels_and_leave_out_a_lost_coupon():
    gilts = bonds(("2025-06-07", 5), ("2024-03-07", 1)).set_axis(["b", "a"])
    curve = flat(convention="uk", settlement="2023-12-04")
    flows = curve.cash_flows(gilts)
    assert flows.assign(date=flows["date"].astype(str)).to_numpy().tolist() == [
        ["b", "2024-06-07", 2.5],
        ["b", "2024-12-07", 2.5],
        ["b", "2025-06-07", 102.5],
        ["a", "2024-03-07", 100.5],
    ]
    years = (flows["date"][:3] - curve.settlement).dt.days / 365
    values = flows["amount"][:3] * 1.02 ** (-2 * years)
    assert curve.key_rates(gilts).sum(axis=1)["b"] == pytest.approx(
        years @ values / values.sum() / 1.02
    )


def test_carry_and_roll_down_by_hand():
    curve = through({1: 3, 5: 4, 30: 5})
    earned = curve.carry(bonds(("2029-02-15", 4.5), price=100), months=6, funding=3).iloc[0]
    # At par on a coupon date, the bond is at par again on the next.
    assert earned["carry"] == pytest.approx(2.25 - 3 * 182 / 360)
    spread = curve.z_spread(bonds(("2029-02-15", 4.5), price=100))[0]
    dates = pd.date_range("2025-02-15", "2029-02-15", freq=pd.DateOffset(months=6))
    years = (dates - pd.Timestamp("2024-08-15")).days.to_numpy() / 365
    factors = (1 + curve.zero_rates(years) / 200 + spread / 2e4) ** (-2 * years)
    assert earned["roll_down"] == pytest.approx(2.25 * factors.sum() + 100 * factors[-1] - 100)
    assert earned["roll_down"] > 0
    gilt = flat(convention="uk").carry(bonds(("2029-02-15", 4.5), price=100), 6, 3)
    assert gilt["carry"][0] == pytest.approx(2.25 - 3 * 182 / 365)


@pytest.mark.parametrize("convention", ["us", "uk", "de"])
def test_on_a_flat_curve_nothing_is_earned_whatever_the_horizon_passes(convention):
    curve = flat(
        convention=convention, compounding="annual" if convention == "de" else "semiannual"
    )
    days = pd.date_range("2024-02-16", "2024-06-15")
    for years in (0, 5):
        table = pd.DataFrame({"maturity": days + pd.DateOffset(years=years), "coupon": 4.0})
        earned = curve.carry(table)
        assert earned.abs().max().max() < 0.045
        assert earned.diff().abs().max().max() < 0.045


def test_a_bond_not_yet_issued_earns_from_its_issue():
    earned = flat().carry(bonds(("2034-05-15", 4), issue="2024-05-15"), months=2, funding=9)
    assert earned["carry"][0] == pytest.approx(0, abs=1e-9)


def test_funding_as_a_fraction_is_doubted():
    with pytest.warns(GpfinWarning, match="funding is in per cent, so it is 0.043%"):
        flat().carry(BOOK, funding=0.043)


def gain(curve, shift, table):
    return table["face"] @ (dirty(curve.shifted(shift), table) - dirty(curve, table)) / 100


def test_a_hedge_offsets_any_move_at_the_keys():
    curve = sample_curve()
    faces = curve.hedge(BOOK, USING)
    hedged = pd.concat([BOOK, USING.assign(face=faces)])
    for key in peer.KEYS:
        move = dict.fromkeys(peer.KEYS, 0) | {key: 0.001}
        assert abs(gain(curve, move, hedged)) < 1e-4 * abs(gain(curve, move, BOOK))
    twist = {2: -25, 10: 25}
    assert abs(gain(curve, twist, hedged)) < 0.02 * abs(gain(curve, twist, BOOK))
    assert_allclose(list(faces.attrs["risk_left"].values()), 0, atol=1e-8)


def test_two_copies_of_a_bond_share_its_face():
    once = sample_curve().hedge(BOOK, USING)
    twice = sample_curve().hedge(BOOK, USING.iloc[[0, 1, 2, 3, 2]])
    assert_allclose(twice, once.iloc[[0, 1, 2, 3, 2]] * [1, 1, 0.5, 1, 0.5])


def test_too_few_bonds_do_their_best_and_say_what_is_left():
    curve, using = sample_curve(), USING[2:3]
    with pytest.warns(GpfinWarning, match=r"% of the book's key-rate risk is left.* 30: "):
        faces = curve.hedge(BOOK, using)
    risk = (BOOK["face"] * dirty(curve, BOOK) / 1e6) @ curve.key_rates(BOOK)
    per_face = curve.key_rates(using).iloc[0] * dirty(curve, using).iloc[0] / 1e6
    assert faces.iloc[0] == pytest.approx(-(risk @ per_face) / (per_face @ per_face))
    assert_allclose(pd.Series(faces.attrs["risk_left"]), risk + faces.iloc[0] * per_face)


def test_a_hedge_by_near_twins_is_doubted():
    twins = bonds(("2034-02-15", 4), ("2034-02-15", 4.01))
    with pytest.warns(GpfinWarning, match="move almost alike"):
        sample_curve().hedge(BOOK, twins, keys=(2, 10))


def test_a_book_totals_what_the_other_methods_give():
    curve = sample_curve()
    risk = curve.risk(BOOK, funding=5, using=USING, scenarios={"twist": {2: 20, 30: -10}})
    values = BOOK["face"] * dirty(curve, BOOK) / 100
    earned = BOOK["face"] @ curve.carry(BOOK, funding=5) / 100
    assert_allclose(risk.keys["book"], values @ curve.key_rates(BOOK) / 1e4)
    assert_allclose(risk.totals[["value", "carry", "roll_down"]], [values.sum(), *earned])
    assert risk.totals["dv01"] == pytest.approx(gain(curve, -0.01, BOOK) * 100, rel=1e-4)
    assert risk.scenarios.loc["twist", "book"] == pytest.approx(gain(curve, {2: 20, 30: -10}, BOOK))
    assert_allclose(risk.hedge["face"], curve.hedge(BOOK, USING))
    assert risk.cash_flows @ curve.discount_factors(risk.cash_flows.index) == pytest.approx(
        values.sum()
    )
    assert str(risk).startswith("SIMULATED")
    assert "The book has no prices" in str(risk)
    assert risk.plot().get_suptitle().startswith("SIMULATED")


def test_order_container_and_unit_change_no_total():
    expected = sample_curve().risk(BOOK).totals
    for other in (
        BOOK[::-1].set_axis(["twin"] * 4),
        pl.DataFrame(BOOK.to_dict("list")),
        BOOK.set_axis(["Maturity Date", "Cpn", "Par Amount"], axis=1).convert_dtypes(),
        BOOK.set_index([BOOK.index, BOOK.index]),
    ):
        assert_allclose(sample_curve().risk(other).totals, expected)
        assert len(sample_curve().cash_flows(other)) == 64
    millions = sample_curve().risk(BOOK.assign(face=BOOK["face"] / 1e6))
    assert f"loses {expected['dv01'] / 1e6:.5f} " in str(millions)


def test_a_book_may_name_the_curves_own_bonds():
    curve, named = sample_curve(), pd.DataFrame({"cusip": ["simulated_90 ", "SIMULATED_7"]})
    risk = curve.risk(named.assign(face=[1e6, 2e6]))
    assert_allclose(risk.bonds[["price", "ytm"]], curve.bonds.iloc[[89, 6]][["price", "ytm"]])
    assert_allclose(risk.keys["hedged"], 0, atol=1e-8)
    assert "each at a face of 100" in str(curve.risk(named))
    with pytest.raises(InputError, match="book has X, which the curve was not fitted to"):
        curve.risk(pd.DataFrame({"isin": ["X"], "face": [1]}))


def test_a_book_that_nets_to_nothing_and_one_with_a_matured_bond():
    flat_book = pd.concat([BOOK, BOOK.assign(face=-BOOK["face"])])
    assert "Its duration is undefined" in str(sample_curve().risk(flat_book))
    with pytest.warns(GpfinWarning, match="left out 1 bond matured"):
        risk = flat().risk(pd.concat([BOOK, bonds(("2024-01-01", 3), face=1e9)]))
    assert (risk.totals["face"], risk.hedge, len(risk.caveats)) == (7e6, None, 1)


@pytest.mark.parametrize(
    ("method", "table", "options", "message"),
    [
        ("hedge", USING, {"using": USING}, "book needs a column face"),
        ("hedge", BOOK, {"using": USING[:0]}, "using is empty"),
        ("risk", BOOK.assign(face=np.nan), {}, "book, row d: .* needs a face"),
        ("risk", BOOK, {"scenarios": [25]}, "scenarios must be a dict"),
        ("risk", BOOK, {"scenarios": {"a": None}}, "scenario 'a' must be a number"),
        ("z_spread", BOOK, {}, "needs a column price"),
        ("key_rates", BOOK, {"keys": [2, 2.0]}, "twice"),
        ("key_rates", BOOK, {"keys": ["soon"]}, "'soon' is not a maturity"),
        ("carry", BOOK, {"months": 0}, "months must be at least 1"),
        ("cash_flows", BOOK.assign(day_count="bus/252"), {}, "needs a day_count among"),
        ("cash_flows", BOOK.assign(frequency=5), {}, "needs a frequency of"),
        ("cash_flows", BOOK.assign(frequency=-2), {}, "needs a frequency of"),
        ("cash_flows", bonds(*[("2124-01-01", 1)] * 900, frequency=12), {}, "over 1,000,000"),
    ],
)
def test_bad_input_is_named(method, table, options, message):
    with pytest.raises(InputError, match=message):
        getattr(flat(), method)(table, **options)


@pytest.mark.parametrize("name", peer.SHEETS)
def test_a_real_book_is_hedged_against_a_twist(real_data, name):
    table, options = peer.sheet(real_data / "bonds", name)
    curve, twist = gpfin.fit_bonds(table, **options), {2: -25, 10: 25}
    gains = curve.risk(table.assign(face=1e6), scenarios={"twist": twist}).scenarios.iloc[0]
    assert abs(gains["hedged"]) < 0.02 * abs(gains["book"])
