"""Leaks are caught, and honest rules raise no alarm."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpfin import GpfinWarning, InputError, Integer, Real, Strategy, backtest, blend, walk_forward
from gpfin.errors import LookAheadError
from support import markets, rules

PRICES = markets.ragged()
CARRY = rules.carry_for(PRICES)
DATA = {
    "carry": CARRY,
    "vix": 20 + 100 * CARRY["A0"].dropna().abs(),
    "calm": CARRY.fillna(0) > -0.03,
    "rating": (CARRY.fillna(0) * 20).round(),
}


def momentum(prices, days=20):
    return np.sign(prices.diff(days)) / 5


def volatility(prices):
    return prices.pct_change().rolling(40).std().clip(lower=1e-3)


def monthly(table, dated):
    return table.resample(dated).mean().reindex(table.index, method="ffill")


LEAKS = {
    "shift(-1)": lambda prices: momentum(prices, 1).shift(-1),
    "a later month": lambda prices: momentum(prices).shift(-20),
    "ranks of tomorrow": lambda prices: prices.pct_change().shift(-1).rank(axis=1) / 15,
    "centred": lambda prices: np.sign(prices.rolling(21, center=True).mean() - prices) / 5,
    "bfill of a warm-up": lambda prices: 0.002 / volatility(prices).bfill(),
    "bfill of a late start": lambda prices: prices.div(prices.bfill().sum(axis=1), axis=0),
    "bfill of data": lambda prices, carry: carry.bfill(),
    "interpolated data": lambda prices, carry: carry.interpolate(limit_area="inside"),
    "the whole mean": lambda prices: np.sign(prices.mean() - prices) / 5,
    "the whole deviation": lambda prices: momentum(prices) * 0.01 / prices.pct_change().std(),
    "the whole maximum": lambda prices, carry: carry / carry.abs().max() / 5,
    "the last price": lambda prices: prices / prices.iloc[-1] / 5,
    "a month dated at its start": lambda prices: np.sign(monthly(prices.diff(), "MS")) / 5,
    "one asset": lambda prices: momentum(prices).assign(A4=momentum(prices, 1)["A4"].shift(-1)),
    "one late asset": lambda prices: momentum(prices).assign(
        A1=momentum(prices, 5)["A1"].shift(-5)
    ),
    "only before crashes": lambda prices: momentum(prices).mask(
        prices.pct_change().shift(-1) < -0.05
    ),
    "a faint one": lambda prices: momentum(prices) + 0.01 * prices.pct_change().shift(-1),
    "a table in data": lambda prices, carry: np.sign(carry.shift(-1)) / 5,
    "a series in data": lambda prices, vix: momentum(prices).mul(vix.shift(-3) < 23, axis=0),
    "flags in data": lambda prices, calm: momentum(prices).where(calm.shift(-1, fill_value=False)),
    "codes in data": lambda prices, rating: (rating.shift(-1) == 1) / 5,
    "who will be listed": lambda prices: momentum(prices) * prices.notna().mean().mean(),
}
HONEST = {
    "rolling": lambda prices: (
        (prices - prices.rolling(50).mean()) / prices.rolling(50).std().clip(0.1) / 20
    ),
    "exponential": lambda prices: (
        np.sign(prices.ewm(span=9).mean() - prices.ewm(span=40).mean()) / 5
    ),
    "higher moments": lambda prices: prices.pct_change().rolling(60).kurt().clip(-3, 3) / 20,
    "expanding": lambda prices: prices / prices.expanding().max() / 5,
    "rounding": lambda prices: (prices / prices.mean()).pct_change(20),
    "single precision": lambda prices: (prices / prices.mean()).astype("float32").pow(0).div(5),
    "ranks with ties": lambda prices: momentum(prices).rank(axis=1) / 15,
    "the last row of each month": lambda prices: (
        momentum(prices).groupby(prices.index.to_period("M")).tail(1)
    ),
    "a month dated at its end": lambda prices: np.sign(monthly(prices.diff(), "ME")) / 5,
    "the calendar": lambda prices: momentum(prices).mul(
        prices.index.to_series().shift(-1).dt.day == 2, axis=0
    ),
    "a fixed seed": lambda prices: np.random.default_rng(1).normal(0, 0.1, prices.shape),
    "dropna": lambda prices: momentum(prices.dropna()).reindex(prices.index).fillna(0),
    "ffill of data": lambda prices, carry, vix: carry.ffill().div(np.log(vix), axis=0),
    "flags and codes": lambda prices, calm, rating: (
        rating.fillna(0).map({n: n / 9 for n in range(-4, 5)}.__getitem__).where(calm)
    ),
}


def run(rule, prices=PRICES, **options):
    strategy = Strategy(rule, whole_history=True)
    takes = set(rule.__code__.co_varnames) & DATA.keys()
    return backtest(prices, strategy, data={name: DATA[name] for name in takes}, **options)


@pytest.mark.parametrize("rebalance", ["monthly", "weekly", "daily"])
@pytest.mark.parametrize("kind", LEAKS)
def test_a_leak_is_caught(kind, rebalance):
    with pytest.raises(LookAheadError, match="looks ahead"):
        run(LEAKS[kind], rebalance=rebalance)


@pytest.mark.parametrize("rebalance", ["monthly", "month-end", "daily"])
@pytest.mark.parametrize("kind", HONEST)
def test_an_honest_rule_raises_no_alarm(kind, rebalance):
    assert "No look-ahead was found in 11 calls" in run(HONEST[kind], rebalance=rebalance).summary()


@given(seed=st.integers(0, 999), days=st.integers(1, 30), freq=st.sampled_from(["B", "D", "W"]))
@settings(max_examples=25)
def test_the_sign_of_one_assets_future_never_passes(seed, days, freq):
    prices = markets.prices(3, assets=1, seed=seed, freq=freq)
    with pytest.raises(LookAheadError):
        run(lambda prices: prices.shift(-days) > prices, prices)


def test_the_error_names_the_date_the_asset_and_the_parameters():
    def rule(prices, days=20):
        return momentum(prices, days).assign(A3=momentum(prices, 1)["A3"].shift(-1))

    with pytest.raises(LookAheadError) as caught:
        run(rule, markets.prices(), rebalance=["2012-05-07"])
    assert isinstance(caught.value, InputError)
    assert re.search(
        r"after 2012-05-07, its answer for A3 on 2012-05-07 changed from -?0.2 to -?0.2, "
        r"with \{'days': 20\}",
        str(caught.value),
    )


@pytest.mark.parametrize(
    "noise",
    [
        lambda shape: np.random.default_rng().normal(0, 0.1, shape),
        lambda shape: np.full(shape, np.random.default_rng().random()),
    ],
)
def test_unseeded_random_numbers_are_not_blamed_on_look_ahead(noise):
    with pytest.raises(InputError, match="draws random numbers, give it a fixed seed") as caught:
        run(lambda prices: noise(prices.shape))
    assert not isinstance(caught.value, LookAheadError)
    assert "ahead" not in str(caught.value)


@pytest.mark.parametrize("job", [blend, walk_forward])
@pytest.mark.parametrize("assets", [["A4"], ["A0", "A3", "A4"]])
def test_a_leak_only_for_the_winning_parameters_is_caught(job, assets):
    def rule(prices, days=20, size=0.5):
        weights = momentum(prices, days)
        if days > 54:
            weights[assets] = momentum(prices, 21).shift(-21)[assets]
        return size * weights

    space = {"days": Integer(5, 60), "size": Real(0.4, 0.6)}
    with pytest.raises(LookAheadError, match=r"'days': (5[5-9]|60)"):
        job(PRICES, Strategy(rule, whole_history=True), space=space, start="2014")


@pytest.mark.parametrize(
    ("job", "options"),
    [
        (backtest, {}),
        (blend, {"space": rules.SPACE, "n_sets": 32}),
        (walk_forward, {"space": rules.SPACE, "n_evals": 10}),
    ],
)
def test_the_test_adds_few_calls_and_can_be_turned_off(job, options):
    counts, results = [], []
    for tested in (False, True):
        strategy = Strategy(rule := rules.Counted(), whole_history=True, check_look_ahead=tested)
        results.append(job(PRICES, strategy, data={"carry": CARRY}, **options))
        counts.append(len(rule.calls))
        assert tested or len(set(rule.calls)) == len(rule.calls)
    assert counts[1] - counts[0] == (11 if job is backtest else 24)
    assert results[0].equity.equals(results[1].equity)
    assert "Not tested for look-ahead." in results[0].summary()


def test_a_rule_that_cannot_bear_another_future_is_not_passed_in_silence():
    def wary(prices):
        assert prices.pct_change().abs().max().max() < 0.15, "a jump"
        return momentum(prices)

    with pytest.warns(GpfinWarning, match=r"incomplete: wary failed in \d of 11.*a jump"):
        run(wary, markets.prices())
