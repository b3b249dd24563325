import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from gpfin import GpfinWarning, InputError, assess
from support.searches import dated

DRAWS = dated(0.01 * np.random.default_rng(0).normal(size=(2609, 3)))[:"2009"]
FACTORS = DRAWS[[0, 1]].set_axis(["market", "value"], axis=1) + 0.0003
RETURNS = FACTORS @ [0.6, -0.3] + 0.3 * DRAWS[2] + 0.0001


def compounded(returns, rule):
    return (1 + returns).resample(rule).prod() - 1


def regression(returns, factors):
    return sm.OLS(returns, sm.add_constant(factors)).fit(cov_type="HC1")


def test_alpha_and_betas_are_those_of_least_squares():
    found, fit = assess(RETURNS, factors=FACTORS), regression(RETURNS, FACTORS)
    assert found.alpha == pytest.approx(252 * fit.params["const"])
    pd.testing.assert_series_equal(found.betas, fit.params[1:], check_names=False)
    assert np.ptp(found.alpha_interval) == pytest.approx(2 * 1.645 * 252 * fit.bse["const"], 0.1)
    explained = 252 * FACTORS.mean() @ fit.params[1:]
    said = f"factors account for {explained:.1%}, and for {fit.rsquared:.0%} of its variance"
    assert said in " ".join(str(found).split())


@pytest.mark.parametrize(
    ("rule", "factor_rule", "periods"),
    [
        *[("ME", None, 12), ("BME", None, 12), (None, "ME", 12), ("BME", "ME", 12)],
        *[("W-FRI", None, 52), ("W-FRI", "W", 52), ("QE", "ME", 4)],
    ],
)
def test_the_quicker_returns_are_compounded_to_match(rule, factor_rule, periods):
    slow = {12: "ME", 52: "W-FRI", 4: "QE"}[periods]
    fit = regression(compounded(RETURNS, slow), compounded(FACTORS, slow))
    returns, factors = (
        each if step is None else compounded(each, step)
        for each, step in ((RETURNS, rule), (FACTORS, factor_rule))
    )
    found = assess(returns, factors=factors)
    np.testing.assert_allclose(found.betas, fit.params[1:], atol=2e-3)
    assert found.alpha == pytest.approx(periods * fit.params["const"], abs=1e-3)


@pytest.mark.parametrize(("shift", "which"), [(0, "begins"), (1, "has ended")])
def test_months_dated_on_the_first_are_matched_by_their_fit(shift, which):
    monthly = compounded(RETURNS, "MS").shift(shift, "MS")
    with pytest.warns(GpfinWarning, match=f"returns is dated on the first .* {which} then"):
        found = assess(monthly, factors=FACTORS)
    assert found.alpha == assess(compounded(RETURNS, "ME"), factors=FACTORS).alpha


def test_a_month_that_the_factors_cover_in_part_is_left_out():
    monthly = compounded(RETURNS, "ME")
    with pytest.warns(GpfinWarning, match="alpha and betas are for 2003-02-28 to 2008-05-31"):
        found = assess(monthly, factors=FACTORS["2003-01-08":"2008-06-23"])
    fit = regression(monthly["2003-02":"2008-05"], compounded(FACTORS, "ME")["2003-02":"2008-05"])
    assert found.alpha == pytest.approx(12 * fit.params["const"])


def test_the_rate_of_cash_is_no_factor():
    rate = np.linspace(0, 1e-4, len(FACTORS)).round(5)
    with pytest.warns(GpfinWarning, match="left out of the factors.*: RF"):
        found = assess(RETURNS, factors=FACTORS.assign(RF=rate))
    assert found.alpha == assess(RETURNS, factors=FACTORS).alpha


def test_a_return_that_is_a_factor_has_no_alpha():
    found = assess(FACTORS["market"], factors=FACTORS)
    np.testing.assert_allclose([found.alpha, *found.alpha_interval], 0, atol=1e-12)


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (100 * FACTORS, "market in factors .* looks like per cent"),
        (FACTORS.assign(both=FACTORS.sum(axis=1)), "mix of the others.*: market, value, both"),
        (FACTORS.shift(20 * 365, "D"), "no period in common"),
        (FACTORS[:6], "share 6 periods, and 2 factors must have 14"),
        (0 * FACTORS, "no column that varies"),
    ],
)
def test_bad_factors_are_refused_by_name(factors, message):
    with pytest.raises(InputError, match=message):
        assess(RETURNS, factors=factors)
