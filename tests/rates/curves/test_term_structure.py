import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import simpson

from gpfin import GpfinWarning, InputError, fit_curve, read_yields

CURVE = fit_curve(pd.Series([-0.4, -0.2, 0.3, 1.1, 2.0, 2.6], [0.25, 1, 2, 5, 10, 30]))
PAR = {"quoted": "par", "units": "percent", "compounding": "semiannual"}
PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}


def par_bond_price(rates, coupon, maturity, periods):
    dates = np.arange(maturity, 1e-9, -1 / periods)[::-1]
    return (coupon * np.diff(dates, prepend=0)) @ rates.discount_factors(
        dates
    ) + rates.discount_factors(maturity)


@given(maturity=st.floats(0.01, 40), compounding=st.sampled_from(list(PERIODS)))
def test_a_par_bond_reprices(maturity, compounding):
    rates, periods = (
        CURVE.term_structure(**PAR | {"compounding": compounding}),
        PERIODS[compounding],
    )
    whole = (
        min(maturity, 1 / periods) if maturity * periods < 1 else int(maturity * periods) / periods
    )
    assert par_bond_price(rates, CURVE(whole) / 100, whole, periods) == pytest.approx(1, abs=1e-11)
    # A short first coupon, paid in proportion, is worth up to (coupon / periods)^2 / 8 too much.
    price = par_bond_price(rates, CURVE(maturity) / 100, maturity, periods)
    assert price == pytest.approx(1, abs=(0.03 / periods) ** 2 / 8 + 2e-5)


def test_forwards_of_a_flat_par_curve_are_flat_after_the_bills():
    rates, months = (
        fit_curve({"1M": 5, "5Y": 5, "30Y": 5}).term_structure(**PAR),
        np.arange(360) / 12,
    )
    assert_allclose(rates.forward_rates(months[6:], months[6:] + 1 / 12), 5, rtol=1e-9)
    assert_allclose(rates.discount_factors(months[:7]), 1 / (1 + 0.05 * months[:7]))


def test_forwards_from_par_quotes_recover_the_smooth_curve_behind_them():
    years = np.arange(1, 61) / 2

    def factors(t):
        return np.exp(-0.06 * t + 0.08 * (1 - np.exp(-t / 2)))

    par = 200 * (1 - factors(years)) / np.cumsum(factors(years))
    rates = fit_curve(pd.Series(par, years), quote_error=0).term_structure(**PAR)
    grid = np.arange(12, 300) / 12
    expected = 200 * ((factors(grid) / factors(grid + 1 / 12)) ** 6 - 1)
    assert_allclose(rates.forward_rates(grid, grid + 1 / 12), expected, atol=0.01)
    assert rates.zero_rates(2.2) == pytest.approx(rates.zero_rates([2.2, 30])[0], abs=1e-12)


def test_treasury_par_bonds_reprice_at_their_quotes(real_data):
    yields = read_yields(real_data / "us_treasury_yields.csv")
    for _, quotes in yields["2002":"2025"].dropna()[::500].iterrows():
        curve = fit_curve(quotes, history=yields)
        rates = curve.term_structure(quoted="par", units="percent", compounding="semiannual")
        prices = [par_bond_price(rates, q / 100, years, 2) for years, q in curve.quotes.items()]
        assert_allclose(prices, 1, atol=1e-4)  # A cent on 100.


def test_two_annual_par_yields_bootstrap_as_by_hand():
    rates = CURVE.term_structure(quoted="par", units="percent", compounding="annual")
    one, two = CURVE([1, 2]) / 100
    second = (1 - two / (1 + one)) / (1 + two)
    assert_allclose(rates.zero_rates([1, 2]), [100 * one, 100 * (second**-0.5 - 1)])
    assert rates.forward_rates("1Y", "2Y") == pytest.approx(100 * (1 / (1 + one) / second - 1))


@pytest.mark.parametrize("quoted", ["zero", "par"])
def test_a_flat_curve_has_flat_rates(quoted):
    curve = fit_curve({1: 0.05, 5: 0.05, 10: 0.05})
    rates = curve.term_structure(quoted=quoted, units="decimal", compounding="semiannual")
    assert_allclose(rates.discount_factors([0, 0.5, 7]), [1, 1.025**-1, 1.025**-14])
    assert_allclose(rates.forward_rates([0, 1, 4], 9), 0.05)


def test_instantaneous_forwards_average_to_the_zero_rate():
    rates = CURVE.term_structure(quoted="zero", units="percent", compounding="continuous")
    years = np.linspace(0, 12, 1201)
    assert simpson(rates.forward_rates(years), x=years) / 12 == pytest.approx(CURVE(12), abs=1e-5)
    assert_allclose(rates.zero_rates(years), CURVE(years), atol=1e-6)
    assert rates.discount_factors(12) == pytest.approx(np.exp(-0.12 * CURVE(12)))


def test_bad_conventions_are_named():
    with pytest.raises(InputError, match="cannot be continuous"):
        CURVE.term_structure(quoted="par", units="percent", compounding="continuous")
    with pytest.warns(GpfinWarning, match="units='percent', no yield out to 10 years is over"):
        fit_curve({1: 0.045, 10: 0.04}).term_structure(**PAR)
    with pytest.warns(GpfinWarning, match="units='decimal', a yield of 2.6 is 260%"):
        rates = CURVE.term_structure(quoted="par", units="decimal", compounding="annual")
    with pytest.raises(InputError, match=r"no positive discount factor.*decimal"):
        rates.zero_rates(30)
    with pytest.raises(InputError, match="cannot come before"):
        rates.forward_rates(2, 1)
