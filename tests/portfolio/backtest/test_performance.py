"""Cash, fees, halts, exposure, contributions and benchmarks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, Strategy, TrendStrategy, backtest, walk_forward
from support import backtest_reference as reference
from support import markets

PRICES = markets.prices(3)
RATES = markets.cash_rates()


def holding(prices, **weights):
    return pd.DataFrame(weights, prices.index[:1])


@pytest.mark.parametrize(
    "trading",
    [
        {"cost_bps": 12, "cash_rate": 0.04},
        {"lag": 0, "cost_bps": [1, 30, 5, 0, 9], "cash_rate": RATES, "borrow_bps": 150},
        {"lag": 3, "cash_rate": RATES, "funded": False, "borrow_bps": 150, "short_bps": 80},
        {"borrow_bps": 200, "short_bps": 50},
    ],
    ids=["rate", "series", "futures", "fees"],
)
def test_accounts_equal_a_plain_ledger(trading):
    prices = markets.ragged()
    with pytest.warns(GpfinWarning, match="a weight stayed in cash"):
        run = backtest(prices, markets.random_weights(prices, every=4), **trading)
    equity, held, parts = reference.ledger(prices, run.weights, **trading)
    assert_allclose(run.equity, equity, rtol=0, atol=1e-10)
    assert_allclose(run.contributions, parts, rtol=0, atol=1e-13)
    assert list(run.contributions) == list(parts)
    assert_allclose(run.exposure.T, [held.abs().sum(axis=1), held.sum(axis=1)], atol=1e-11)
    gross, net = run.exposure["gross"], run.exposure["net"]
    shown = [run.stats[key] for key in ("gross_exposure", "max_gross_exposure", "net_exposure")]
    assert shown == pytest.approx([gross.mean(), gross.max(), net.mean()])

    cash = reference.equity(prices, run.weights * 0, cash_rate=trading.get("cash_rate"))
    excess = (equity.pct_change() - cash.pct_change()).dropna()
    assert run.stats["sharpe"] == pytest.approx(reference.sharpe(excess))
    years = (equity.index[-1] - equity.index[0]).days / 365.25
    assert run.stats["cash_contribution"] == pytest.approx(parts["cash"].sum() / years)


def test_a_table_with_costs_equals_bt():
    bt = pytest.importorskip("bt")
    from support.bt_peer import bt_equity

    weights = markets.random_weights(PRICES, every=15)
    for cost_bps in (0, 20):
        ours = backtest(PRICES, weights, lag=0, cost_bps=cost_bps).equity
        assert_allclose(ours, bt_equity(bt, PRICES, weights, cost_bps), rtol=0, atol=1e-10)


def test_a_halted_asset_is_bought_when_it_reopens():
    dates = pd.bdate_range("2020-01-01", periods=6)
    prices = pd.DataFrame({"halted": [100, np.nan, np.nan, 130, 143, 143], "open": 10.0}, dates)
    run = backtest(prices, holding(prices, halted=0.5, open=0.5))
    assert_allclose(run.equity, [1, 1, 1, 1, 1.05, 1.05])
    assert_allclose(run.exposure["gross"], [0, 0.5, 0.5, 1, 1, 1])
    assert run.turnover.tolist() == [1]

    replaced = pd.DataFrame({"halted": [0.5, 0.0]}, dates[:2])
    assert (backtest(prices, replaced).exposure["gross"] == 0).all()


def test_a_halted_asset_cannot_be_sold_before_its_fall():
    dates = pd.bdate_range("2020-01-01", periods=5)
    prices = pd.DataFrame({"A": [100, 100, np.nan, np.nan, 60]}, dates)
    run = backtest(prices, pd.DataFrame({"A": [1.0, 0.0]}, dates[[0, 2]]), lag=0)
    assert_allclose(run.equity, [1, 1, 1, 1, 0.6])


def test_a_fund_that_earns_the_bill_rate_adds_nothing():
    stocks, rates = markets.prices(8), markets.cash_rates(8)
    bills = reference.equity(stocks, holding(stocks, A0=0, A1=0, A2=0, A3=0), cash_rate=rates)
    prices = stocks.assign(bills=bills)
    with pytest.warns(GpfinWarning, match="bills grew almost without risk.*give cash_rate"):
        free = backtest(prices).stats["sharpe"]
    fair, alone = (backtest(table, cash_rate=rates).stats["sharpe"] for table in (prices, stocks))
    assert fair == pytest.approx(alone, abs=0.01)
    assert free > alone + 2


def test_a_funded_trend_is_its_growth_less_that_of_cash():
    strategy, first = TrendStrategy(ridge=0.5, max_vol=None), pd.Timestamp("2011-01-03")
    since = reference.back(PRICES.index, first, 12)
    growth = PRICES.loc[first] / PRICES.loc[since] - 1
    cash = (1 + 0.05 * np.diff(PRICES[since:first].index) / pd.Timedelta(days=365)).prod() - 1
    for funded, expected in ((True, growth - cash), (False, growth)):
        run = backtest(PRICES, strategy, cash_rate=0.05, funded=funded)
        assert_allclose(run.weights.iloc[0], expected, atol=1e-12)


@pytest.mark.parametrize("objective", ["return", "sharpe"])
def test_cash_and_fees_reach_the_trials_and_the_verdict(objective):
    trading = {"cash_rate": RATES, "borrow_bps": 90, "short_bps": 40, "cost_bps": 3}
    prices, options = markets.prices(), {"lookback_months": 6, "n_evals": 4, "start": "2013-06"}
    study = walk_forward(prices, objective=objective, **options, **trading)
    *parameters, value = study.trials.iloc[-1].iloc[1:]
    strategy = TrendStrategy(
        ridge=parameters[0], trend_months=parameters[1], risk_months=parameters[2]
    )
    again = backtest(prices, strategy, start="2014-06", end="2014-12-01", **trading)
    assert value == pytest.approx(
        again.stats["sharpe" if objective == "sharpe" else "total_return"]
    )
    assert study.verdict.gain == pytest.approx(study.stats["sharpe"] - study.fixed.stats["sharpe"])


def test_the_summary_says_what_it_assumes_of_cash():
    assert "No cash rate: cash earns nothing and borrowing is free" in backtest(PRICES).summary()
    summary = backtest(PRICES, cash_rate=0.02, short_bps=30).summary()
    assert "Cash earns 2.000% a year; short positions cost 30 bp a year" in summary
    assert "Peak leverage" in summary


@pytest.mark.parametrize("rate", [3, 1.0, -0.5, RATES * 100])
def test_a_rate_in_per_cent_is_refused(rate):
    with pytest.raises(InputError, match="looks like per cent"):
        backtest(PRICES, cash_rate=rate)


def test_rates_must_cover_the_prices():
    prices = markets.prices()
    with pytest.warns(
        GpfinWarning, match="from 2010-01-01 to 2011-12-31.*2012-12-02 to 2014-12-31"
    ):
        backtest(prices, cash_rate=RATES["2012":"2012"])
    with pytest.warns(GpfinWarning, match="between 2011-12-01 and 2013-01-01"):
        backtest(prices, cash_rate=RATES[RATES.index.year != 2012])
    with pytest.warns(GpfinWarning, match="reaches 50% a year"):
        backtest(prices, cash_rate=0.5)
    for freq in ("MS", "ME"):
        monthly = pd.Series(0.02, pd.date_range("2010-01-01", "2014-12-31", freq=freq))
        assert backtest(prices, cash_rate=monthly).caveats == ()


def test_after_ruin_there_is_no_sharpe_ratio_and_the_parts_still_add_up():
    prices = markets.prices(6, assets=20, freq="ME")
    with pytest.warns(GpfinWarning) as caught:
        run = backtest(prices * np.cumprod(prices.pct_change().fillna(0) * 9 + 1))
    assert any(
        "12 returns for 20 assets" in str(warning.message) and "ledoit" in str(warning.message)
        for warning in caught
    )
    assert run.ruined_on is not None
    assert np.isnan(run.stats["sharpe"])
    assert_allclose(run.contributions.sum(axis=1), run.returns, atol=1e-12)


def test_an_asset_may_be_named_cash():
    prices = PRICES.rename(columns={"A0": "cash"})
    columns = backtest(prices).contributions.columns
    assert list(columns) == ["cash (asset)", "A1", "A2", "A3", "costs", "cash"]


def test_a_benchmark_is_measured_between_shared_dates():
    asset = PRICES["A0"]
    thinned = asset.drop(asset.index[5::10])
    stats = backtest(PRICES, holding(PRICES, A0=1), lag=0, benchmark=thinned).stats
    assert (stats["beta"], stats["tracking_error"]) == pytest.approx((1, 0), abs=1e-12)
    assert np.isnan(stats["information_ratio"])

    run = backtest(PRICES, benchmark=asset)
    theirs = asset.pct_change()[run.returns.index]
    active = run.returns - theirs
    expected = [run.returns.cov(theirs) / theirs.var(), active.std() * 252**0.5]
    assert [run.stats["beta"], run.stats["tracking_error"]] == pytest.approx(expected)
    assert run.stats["information_ratio"] == pytest.approx(reference.sharpe(active))
    weekly = backtest(PRICES, benchmark=asset[::5]).stats["tracking_error"]
    assert weekly == pytest.approx(run.stats["tracking_error"], rel=0.15)


def test_a_benchmark_that_does_not_fit_is_named():
    with pytest.warns(GpfinWarning, match="benchmark covers only 2012-01-02 to 2012-12-31"):
        backtest(PRICES, benchmark=PRICES["A0"]["2012":])
    for benchmark, message in [
        (PRICES["A0"][:"2010"], "has 0 of the run's dates"),
        (PRICES["A0"].pct_change(), "looks like returns"),
        (PRICES, "must be one series"),
    ]:
        with pytest.raises(InputError, match=message):
            backtest(PRICES, benchmark=benchmark)


def test_the_chart_scales_the_other_runs_and_says_so():
    study = walk_forward(
        markets.prices(), n_evals=3, lookback_months=6, benchmark=markets.prices()["A0"]
    )
    panel = study.plot().axes[0]
    curves = [pd.Series(line.get_ydata()).pct_change().std() for line in panel.lines]
    assert curves == pytest.approx([study.returns.std()] * 5)
    assert "scaled to the tuned run's volatility" in panel.get_legend().get_title().get_text()


def test_settings_can_be_passed_again():
    strategy = Strategy(lambda past: past.iloc[-1] * 0 + 0.2)
    options = {"universe": markets.membership(PRICES), "rebalance": PRICES.index[::30]}
    run = backtest(PRICES, strategy, cash_rate=RATES, benchmark=PRICES["A1"], **options)
    assert backtest(PRICES, run.strategy, **run.settings).stats == run.stats


def test_a_fund_of_bills_is_named_if_the_cash_rate_is_not_the_one_that_it_earns():
    prices = markets.prices(6).iloc[:, :2]
    rates = pd.Series(np.where(prices.index.year % 2, 0.04, 0.0), prices.index)
    earned = rates.shift(fill_value=0) * prices.index.to_series().diff().dt.days.fillna(0) / 365
    noise = np.random.default_rng(0).normal(0, 1e-4, len(prices))
    prices["bills"] = 100 * (1 + earned + noise).cumprod()
    weights = prices.iloc[:1] * 0 + [0.2, 0.2, 0.6]
    assert backtest(prices, weights, cash_rate=rates).caveats == ()
    with pytest.warns(GpfinWarning, match="bills grew almost without risk.*not at cash_rate"):
        backtest(prices, weights, cash_rate=0.02)  # It is right on average.
