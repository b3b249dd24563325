import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import softmax
from scipy.stats import norm
from threadpoolctl import threadpool_limits

from gpfin import GpfinWarning, InputError, NumericalError, blend_returns
from gpfin.portfolio.market.calendar import Calendar
from gpfin.portfolio.verdict.shares import blend_posterior
from support import backtest_reference as reference
from support import markets

RETURNS = markets.prices(9, assets=5).pct_change()


def many_variants(rows, freq, count=300):
    """Too many for a Cholesky factor to be used. They have three factors, and unlike sizes."""
    generator = np.random.default_rng(0)
    common = generator.normal(0.1, 1, (rows, 3)) @ generator.normal(size=(3, count))
    returns = (common + generator.normal(0, 0.5, (rows, count))) * np.linspace(0.002, 0.01, count)
    return pd.DataFrame(returns, pd.date_range("2001-01-31", periods=rows, freq=freq))


def test_of_two_variants_the_share_is_known_in_closed_form():
    pair = RETURNS[["A0", "A1"]].dropna() + np.array([3e-4, 0])
    shares = blend_returns(pair).shares
    window = pair[: shares.index[-1]]
    years = len(window) / 261
    k = 0.09 / (0.09 + 1 / years)
    gap = k * -reference.sharpe(window, 261).diff().iloc[1]
    expected = norm.cdf(gap / np.sqrt(2 * k * (1 - window.corr().iloc[0, 1]) / years))
    assert shares["A0"].iloc[-1] == pytest.approx(expected, abs=0.02)


def test_shares_apply_from_the_next_row_and_the_verdict_is_against_the_average():
    result = blend_returns(RETURNS)
    held = result.shares.reindex(RETURNS.index).ffill().shift()
    assert_allclose(result.returns, (held * RETURNS).sum(axis=1)[2:])
    assert_allclose(result.average, RETURNS.mean(axis=1)[2:])
    gain = reference.sharpe(result.returns) - reference.sharpe(result.average)
    assert result.verdict.gain == pytest.approx(gain)
    assert_allclose(result.shares.iloc[0], 0.2, rtol=1e-14)
    assert "cannot be known" in result.summary()
    average, blended = (pd.Series(line.get_ydata()) for line in result.plot().axes[0].lines)
    assert average.pct_change().std() == pytest.approx(blended.pct_change().std())


@pytest.mark.parametrize("count", [7, 300])
def test_shares_stand_still_while_the_evidence_does(count):
    year = np.random.default_rng(0).normal(0.005, 0.03, (12, count))
    returns = pd.DataFrame(
        np.tile(year, (14, 1)), pd.date_range("2001-01-31", periods=168, freq="ME")
    )
    assert blend_returns(returns).shares[120:].diff().abs().max(axis=None) < 1e-3


@settings(max_examples=8)
@given(cut=st.integers(40, 2300), order=st.permutations(range(5)))
def test_neither_the_future_nor_the_order_changes_a_share(cut, order):
    returns = RETURNS.assign(A1=RETURNS["A1"]["2010-02-15":], A4=RETURNS["A0"])
    altered = returns.copy()
    altered.iloc[cut:] = returns.iloc[cut:].to_numpy()[::-1, ::-1] * 1.5
    last = returns.index[cut - 1]
    one, other = (blend_returns(table).shares for table in (returns, altered.iloc[:, order]))
    assert_allclose(other[one.columns][:last], one[:last], atol=1e-5)


@pytest.mark.parametrize(("rows", "freq"), [(180, "ME"), (780, "W")])
def test_many_variants_have_the_shares_that_numpy_draws(rows, freq):
    returns = many_variants(rows, freq)
    returns.iloc[: rows * 2 // 3, ::3] = np.nan
    shares = blend_returns(returns).shares.iloc[-1]
    window = returns[: shares.name]
    window = window[window.index > shares.name - pd.DateOffset(months=120)]
    years = 10 * window.count().to_numpy() / len(window)
    k = 0.09 / (0.09 + 1 / years)
    mean = k * window.mean() / window.std() * np.sqrt(len(window) / 10)
    scaled = window.fillna(0) * np.sqrt(k / years / (window**2).sum())
    covariance = (scaled.T @ scaled).to_numpy()
    level = 0.1 * np.sqrt(covariance.diagonal().mean() - covariance.mean())
    errors = np.random.default_rng(0).normal(size=(6, 2048, len(window))) @ scaled.to_numpy()
    draws = mean.to_numpy() + np.hstack([errors, -errors])
    estimates = softmax(draws / level, axis=2).mean(axis=1)
    chances = estimates[1:].mean(axis=0)
    sampling_error = np.abs(estimates[0] - chances).sum()
    assert np.abs(shares - chances).sum() < 1.4 * sampling_error
    assert shares.iloc[::3].sum() == pytest.approx(chances[::3].sum(), abs=0.02)


def test_of_many_variants_no_bit_depends_on_the_future_the_order_or_the_threads():
    returns = many_variants(160, "W", count=420)
    returns.iloc[:60, :20] = returns.iloc[:130, 20:30] = np.nan
    returns.iloc[:110, 31] = returns.iloc[:110, 30]
    altered = returns.copy()
    altered.iloc[100:] = returns.iloc[100:].fillna(0.001).to_numpy()[::-1, ::-1]
    with threadpool_limits(2):
        shares = blend_returns(returns).shares
    with threadpool_limits(1):
        other = blend_returns(altered.iloc[:, ::-1]).shares[shares.columns]
    last = returns.index[99]
    assert_frame_equal(other[:last], shares[:last], check_exact=True)
    assert ((shares[30] == shares[31]) == (shares.index < returns.index[110])).all()


def test_of_many_variants_no_bit_depends_on_where_the_work_is_cut():
    returns = many_variants(80, "ME")
    calendar = Calendar.of(returns.index.to_numpy("M8[D]"), "monthly", None, decide_last=False)
    given = returns.to_numpy(), calendar, calendar.rows, np.ones(returns.shape, bool), 24
    assert (
        blend_posterior(*given, first=7, n_jobs=2).shares == blend_posterior(*given).shares[7:]
    ).all()


def test_of_many_variants_a_wild_return_is_forgotten_once_it_leaves_or_is_refused():
    returns = many_variants(125, "ME")
    expected = blend_returns(returns).shares.iloc[-1]
    returns.iloc[2, 7] = 1e8
    assert_allclose(blend_returns(returns).shares.iloc[-1], expected, atol=1e-5)
    returns.iloc[2, 7] = 1e50
    with pytest.raises(NumericalError, match="huge values"):
        blend_returns(returns)


def test_a_late_variant_has_no_share_before_its_record_and_the_others_keep_theirs():
    late = RETURNS.assign(A4=RETURNS["A4"]["2015":] + 0.001)
    shares, without = blend_returns(late).shares, blend_returns(RETURNS.iloc[:, :4]).shares
    assert (shares["A4"][:"2014"] == 0).all()
    assert_allclose(shares.iloc[:, :4][:"2014"], without[:"2014"], atol=1e-6)
    assert shares["A4"]["2015-02-02"] < 0.05 < 0.5 < shares["A4"].iloc[-1]
    as_zeros = blend_returns(late.fillna({"A4": 0.0})[1:]).shares
    assert abs(as_zeros["A4"].iloc[-1] - shares["A4"].iloc[-1]) > 0.01


@pytest.mark.parametrize("cash_rate", [None, markets.cash_rates(9)], ids=["no rate", "rates"])
def test_a_constant_variant_is_named_and_never_the_best(cash_rate):
    with pytest.warns(GpfinWarning, match="constant return has no Sharpe ratio: deposit"):
        result = blend_returns(RETURNS[1:].assign(deposit=2e-4), cash_rate=cash_rate)
    assert (result.shares["deposit"][1:] == 0).all()
    assert result.verdict.candidates == 5


def test_identical_variants_have_equal_shares():
    shares = blend_returns(RETURNS.assign(twin=RETURNS["A2"])).shares
    assert (shares["twin"] == shares["A2"]).all()
    alike = blend_returns(RETURNS[["A0"]].assign(twin=RETURNS["A0"]))
    assert (alike.shares == 0.5).all(axis=None)
    assert (alike.verdict.gain, alike.verdict.outcome) == (0, "inconclusive")


def test_a_variant_that_stops_or_is_ruined_loses_its_share():
    returns = RETURNS.assign(A0=RETURNS["A0"][:"2014-03-10"])
    returns.loc["2015-06-10", "A1"] = -1
    with pytest.warns(GpfinWarning, match="after ruin or a stop in the returns: A0, A1"):
        shares = blend_returns(returns).shares
    assert (shares["A0"] > 0).idxmin() == pd.Timestamp("2014-04-01")
    assert (shares["A1"] > 0).idxmin() == pd.Timestamp("2015-07-01")
    assert_allclose(shares.sum(axis=1), 1)


def test_a_variant_that_earns_the_cash_rate_is_named():
    bills = markets.cash_rates(9).reindex(RETURNS.index, method="ffill") / 261
    with pytest.warns(GpfinWarning, match="as steady as cash.*: bills"):
        blend_returns(RETURNS.assign(bills=bills)["2010-02":].iloc[20:])


def test_another_zone_changes_nothing():
    moved = blend_returns(RETURNS.tz_localize("Asia/Tokyo").iloc[::-1]).shares
    assert_frame_equal(moved.tz_localize(None), blend_returns(RETURNS).shares, check_freq=False)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (0.9 * (1 + RETURNS / 3).cumprod(), "prices"),
        (100 * RETURNS, "per cent"),
        (RETURNS["A0"], "a column for each of 2"),
        (pd.DataFrame(np.ones((3, 10_001))), "2 to 10,000 variants, not 10,001"),
        (RETURNS[:2], "needs two"),
        (RETURNS.assign(A3=RETURNS["A3"].resample("BME").sum()), "A0 is daily, and A3 is monthly"),
    ],
)
def test_bad_input_is_named(returns, message):
    with pytest.raises(InputError, match=message):
        blend_returns(returns)


def test_a_table_that_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr("gpfin._base.memory.memory_limit", lambda: 10**8)
    with pytest.raises(InputError, match="blending 9,000 variants needs about"):
        blend_returns(many_variants(12, "ME", count=9000))
