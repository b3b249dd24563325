import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, fit_bonds, sample_bonds
from support import quantlib_peer as peer

DAY = pd.Timestamp("2021-03-10")
DE = {"settlement": DAY, "convention": "de"}
GRID = np.array([0.5, 1, 2, 5, 10, 20, 28])
every_method = pytest.mark.parametrize("method", ["gp", "svensson", "nelson-siegel"])


def zeros(years, level=0.04):
    """Continuous rates on a Nelson-Siegel curve."""
    slope = (1 - np.exp(-years / 2)) / (years / 2)
    return level - 0.02 * slope + 0.015 * (slope - np.exp(-years / 2))


def bunds(count=60, error_bp=0.0, seed=0, level=0.04):
    """Simulated bonds with yearly coupons, at dirty prices."""
    generator, rows = np.random.default_rng(seed), []
    for days in np.linspace(10, 105, count) ** 2:
        maturity, coupon = DAY + pd.Timedelta(days=int(days)), generator.integers(0, 50) / 8
        years = np.array([(maturity - pd.DateOffset(years=k) - DAY).days for k in range(32)]) / 365
        years = years[years > 0]
        factors = np.exp(-years * (zeros(years, level) + generator.normal(0, error_bp / 1e4)))
        rows.append((maturity, coupon, coupon * factors.sum() + 100 * factors[0]))
    return pd.DataFrame(rows, columns=["maturity", "coupon", "dirty_price"])


@every_method
@pytest.mark.parametrize("level", [-0.005, 0.04, 0.3])
def test_exact_prices_give_back_their_curve(method, level):
    curve = fit_bonds(bunds(level=level), method=method, **DE)
    assert_allclose(curve.zero_rates(GRID), 100 * np.expm1(zeros(GRID, level)), atol=0.003)
    assert not curve.bonds["outlier"].any()
    if method == "nelson-siegel":
        assert_allclose(list(curve.parameters.values()), [100 * level, -2, 1.5, 2], atol=0.01)


def test_fixed_decay_times_are_kept():
    curve = fit_bonds(bunds(), method="svensson", decay=(2, 9), **DE)
    assert_allclose(list(curve.parameters.values()), [4, -2, 1.5, 0, 2, 9], atol=1e-6)


@every_method
def test_the_rates_agree_with_each_other(method):
    curve, years = fit_bonds(bunds(error_bp=2), method=method, **DE), np.arange(1, 41)
    factors = curve.discount_factors(years)
    assert curve.discount_factors(0) == 1
    assert_allclose(curve.zero_rates(years), 100 * (factors ** (-1 / years) - 1))
    assert_allclose(
        curve.forward_rates(years[:-1], years[1:]), 100 * (factors[:-1] / factors[1:] - 1)
    )
    factors = curve.discount_factors([DAY + pd.DateOffset(years=int(count)) for count in years])
    assert_allclose(curve.par_yields(years), 100 * (1 - factors) / np.cumsum(factors))
    assert curve.par_yields("1Y", return_std=True) == pytest.approx(
        curve.zero_rates(1, return_std=True)
    )
    assert_allclose(curve.price(curve.bonds)["price"], curve.bonds["fitted_price"])
    assert_allclose(pickle.loads(pickle.dumps(curve)).table(), curve.table())
    assert curve.par_yields([]).shape == (0,)


def test_the_bands_hold_the_truth_and_new_quotes():
    rates, pars, quotes = [], [], []
    factors = np.exp(-np.arange(1, 29) * zeros(np.arange(1, 29)))
    for seed in range(30):
        curve, new = fit_bonds(bunds(error_bp=3, seed=seed), **DE), bunds(37, 3, seed + 50)
        mean, std = curve.zero_rates(GRID, return_std=True)
        rates.append((mean - 100 * np.expm1(zeros(GRID))) / std)
        mean, std = curve.par_yields(np.arange(1, 29), return_std=True)
        pars.append((mean - 100 * (1 - factors) / np.cumsum(factors)) / std)
        priced = curve.price(new)
        quotes.append((priced["ytm"] - fit_bonds(new, **DE).bonds["ytm"]) / priced["ytm_std"])
    assert 0.93 < np.mean(np.abs(quotes) < 1.96) < 0.99
    assert all(0.5 < np.std(errors) < 1.1 for errors in (rates, pars, quotes))


@every_method
@settings(max_examples=8)
@given(at=st.integers(0, 59), factor=st.sampled_from([0.1, 0.93, 1.05, 10]))
def test_a_misprint_is_flagged_and_bends_nothing(method, at, factor):
    bonds = bunds(error_bp=1)
    without = fit_bonds(bonds.drop(at), method=method, **DE)
    bonds.loc[at, "dirty_price"] *= factor
    curve = fit_bonds(bonds, method=method, **DE)
    assert curve.bonds.index[curve.bonds["outlier"]].tolist() == [at]
    assert np.sign(curve.bonds["error_bp"][at]) == np.sign(1 - factor)
    assert_allclose(curve.zero_rates(GRID), without.zero_rates(GRID), atol=0.015)


@every_method
def test_past_the_longest_bond_the_band_widens_and_forwards_settle(method):
    curve = fit_bonds(bunds(error_bp=3)[:35], method=method, **DE)
    years = np.array([12, 15, 20, 30, 50, 100, 1000])
    assert (np.diff(curve.zero_rates(years, return_std=True)[1]) > 0).all()
    assert_allclose(curve.forward_rates(years), 4.1, atol=0.3)
    assert (curve.table(years[:-1])["discount_lower"] > 0).all()


def test_two_bonds_give_a_curve_with_a_wide_band():
    curve = fit_bonds(bunds().iloc[[10, 40]], **DE)
    mean, std = curve.zero_rates(GRID, return_std=True)
    assert (np.abs(mean - 100 * np.expm1(zeros(GRID))) < 1.96 * std).all()
    assert std.max() < 1.5
    assert curve.bonds["error_bp"].abs().max() < 3


def test_order_container_spelling_and_zone_change_nothing():
    bonds = bunds(error_bp=2)
    expected, dates = fit_bonds(bonds, **DE).table(), bonds["maturity"]
    for other in (
        bonds.sample(frac=1, random_state=0).set_axis(["twin"] * 60),
        pl.DataFrame({name: column.to_numpy() for name, column in bonds.items()}),
        bonds.assign(maturity=dates.dt.strftime("%Y-%m-%d")).convert_dtypes(),
        bonds.assign(maturity=dates.dt.date).to_dict("list"),
        bonds.assign(maturity=dates.dt.tz_localize("Asia/Tokyo")).set_index("maturity"),
        bonds.set_axis(["Maturity Date", "Coupon (%)", "Dirty Price"], axis=1),
        fit_bonds(bonds, **DE).bonds,
    ):
        assert_allclose(fit_bonds(other, **DE).table(), expected, rtol=1e-7)


def test_the_sample_is_labelled_and_its_misprint_is_found():
    bonds = sample_bonds()
    curve = fit_bonds(bonds, settlement=bonds.attrs["settlement"], convention="us")
    assert curve.bonds["identifier"][curve.bonds["outlier"]].tolist() == ["SIMULATED_71"]
    assert str(curve).startswith("SIMULATED")
    assert curve.plot().get_suptitle().startswith("SIMULATED")
    with pytest.raises(InputError, match="pays nothing after"):
        curve.price(pd.DataFrame({"maturity": ["2024-02-15"], "coupon": [1.0]}))


def changed(**columns):
    return bunds().assign(**columns)


@pytest.mark.parametrize(
    ("bonds", "message"),
    [
        (changed(coupon=lambda b: b["coupon"] / 100), "column coupon"),
        (
            changed(dirty_price=lambda b: b["dirty_price"].mask(b.index < 2)),
            "2 bonds with no price",
        ),
        (changed(maturity=lambda b: b["maturity"].mask(b.index < 1, DAY)), "1 bond matured by"),
        (changed(isin="GB00B0000001"), "their convention is 'uk'"),
        (bunds(error_bp=80), "lie on no one curve"),
    ],
)
def test_doubts_are_named(bonds, message):
    with pytest.warns(GpfinWarning) as caught:
        fit_bonds(bonds, **DE)
    assert message in str(caught[0].message)


@pytest.mark.parametrize(
    ("bonds", "options", "message"),
    [
        (changed(dirty_price=lambda b: 10 * b["dirty_price"]), {}, "dirty_price must be per 100"),
        (changed(price=0.99), {}, "column price must be per 100"),
        (changed(price=-1), {}, "row 0: .* negative"),
        (changed(price="99-31"), {}, "column price must be"),
        (changed(coupon=425), {}, "coupon in per cent"),
        (changed(coupon=np.nan), {}, "has no coupon"),
        (changed(maturity="03/04/2030"), {}, "maturity must hold dates.*'03/04/2030'"),
        (changed(maturity=5.0), {}, "maturity must hold dates"),
        (changed(issue="2090-01-01"), {}, "issue date that is not before"),
        (bunds().drop(columns="dirty_price"), {}, "needs a column price"),
        (bunds()[:5], {"method": "svensson"}, "6 or more maturities"),
        (bunds()[:0], {}, "empty"),
        (bunds(), {"settlement": "2021-03"}, "must be one day"),
        (bunds(), {"convention": "jp"}, "convention must be one of"),
        (bunds().to_numpy(), {}, "must be a DataFrame"),
    ],
)
def test_bad_input_is_named(bonds, options, message):
    with pytest.raises(InputError, match=message):
        fit_bonds(bonds, **DE | options)


def test_the_years_to_run_are_limited_to_half_a_million_in_all():
    days = np.full(5000, 100 * 365)
    days[0] += 1
    bills = pd.DataFrame({"maturity": np.datetime64(DAY.date()) + days, "coupon": 0, "price": 50})
    with pytest.raises(InputError, match="add up to over 500,000"):
        fit_bonds(bills, **DE)
    bills.loc[0, "maturity"] -= pd.Timedelta(days=366)
    bills.loc[1, "maturity"] += pd.Timedelta(days=365)
    assert len(fit_bonds(bills, **DE).bonds) == 5000


def test_left_out_real_bonds_are_priced_better_than_by_the_plain_process(real_data):
    scores = [
        peer.cross_validated(*peer.sheet(real_data / "bonds", name, 92)) for name in peer.SHEETS
    ]
    means = np.exp(np.log(pd.DataFrame(scores)).mean())
    assert means["rmse"] <= means["plain rmse"]
    assert means["median"] <= means["plain median"]
    assert all(0.90 <= score["inside"] <= 0.98 for score in scores)
