"""Orders in shares or contracts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import Costs, GpfinWarning, InputError, Strategy, TrendStrategy, backtest
from support import markets

PRICES = markets.prices(2)
PRICES *= 100 / PRICES.iloc[-1]
VOLUME = markets.volumes(PRICES)


def holding(weights, prices=PRICES, **options):
    return backtest(prices, Strategy(lambda past: pd.Series(weights)), **options)


@pytest.mark.parametrize(
    ("weight", "lots", "target"),
    [(0.29, 1, 290), (-0.29, 1, -290), (0.29, 100, 300), (-0.29, 100, -300), (0.00031, 0.1, 0.3)],
)
def test_a_target_goes_to_the_nearest_lot(weight, lots, target):
    orders = holding({"A0": weight}).orders(100_000, {"A0": 40, "A1": -7}, lots=lots)
    assert list(orders) == ["weight", "position", "target", "order", "value", "cost"]
    assert orders.loc["A0"].tolist()[:4] == [weight, 40, target, target - 40]
    assert orders.loc["A1"].tolist() == pytest.approx([0, -7, 0, 7, 700, 0])
    assert orders.attrs["date"] == PRICES.index[-1]


def test_the_positions_are_what_the_strategy_decides_from():
    run = backtest(PRICES, TrendStrategy(penalty_from="held"))
    for positions, weights in ((None, {}), (pd.Series({"A2": 3000}), {"A2": 0.3})):
        assert_allclose(run.orders(1e6, positions)["weight"], run.trade_now(weights)["target"])
    with pytest.warns(GpfinWarning, match="give them to orders"):
        run.trade_now({"A0": 12})
    with pytest.warns(GpfinWarning, match="worth 30 times the capital of 10,000"):
        run.orders(1e4, {"A2": 3000})


@pytest.mark.parametrize("lag", [0, 1])
def test_the_cost_is_in_money_at_the_capital_given(lag):
    costs = Costs({"A0": 3, "A1": 5, "A2": 1, "A3": 1}, 0.8, VOLUME, 1e6, 0.1)
    run = holding({"A0": 0.5, "A1": -0.02}, costs=costs, lag=lag)
    with pytest.warns(GpfinWarning, match=r"exceed max_participation, 10% .*: A0 \(\d+\.\d%\)$"):
        orders = run.orders(1e8)
    known = slice(None, len(PRICES) - 1 + lag)
    s, mean = PRICES[known].pct_change().tail(63).std(), VOLUME[known].tail(21).mean()
    z = np.array([0.5, 0.02, 0, 0])
    share = np.array([3, 5, 1, 1]) / 1e4 * z + 0.8 * s * z**1.5 * np.sqrt(1e8 / mean)
    assert_allclose(orders["cost"], 1e8 * share, rtol=1e-12)


def test_unit_values_set_the_contracts():
    run = holding({"A0": 0.5, "A1": -2.0}, funded=False)
    with pytest.warns(GpfinWarning, match="worth its last price"):
        run.orders(1e6)
    table = pd.DataFrame({"A1": [1, 1e5, np.nan, 9], "A0": [1, 2, 5e4, 9]})
    table.index = PRICES.index[-1] + pd.to_timedelta([-2, -1, 0, 1], "D")
    for values in (table, table.tz_localize("Asia/Tokyo")[::-1], {"A0": 5e4, "A1": 1e5}):
        orders = run.orders(1e6, {"A1": -5}, values, {"A0": 3, "A1": 1})
        assert orders["order"].tolist() == [9, -15, 0, 0]
        assert orders["value"].tolist() == [4.5e5, -1.5e6, 0, 0]
    with pytest.warns(GpfinWarning, match="no value for A0, A1 after 2010-12-31"):
        run.orders(1e6, unit_values=PRICES[:"2010"])
    with pytest.warns(GpfinWarning, match="whole lots moves the targets by 100%"):
        run.orders(1e4, unit_values=1e5)


def test_a_stranger_is_listed_and_not_traded():
    with pytest.warns(GpfinWarning, match="never held"):
        run = holding({"A0": 0.5}, PRICES.assign(NEW=np.nan))
    with pytest.warns(GpfinWarning, match="positions has GOLD, NEW, of which the run has no"):
        orders = run.orders(1e5, {"GOLD": 12, "NEW": -3}, {"A0": 100, "GOLD": 1000})
    assert list(orders.index) == [*PRICES, "GOLD", "NEW"]
    assert_allclose(orders[-2:], [[0.12, 12, 12, 0, 0, 0], [np.nan, -3, -3, 0, 0, 0]])


def test_rounding_adds_nothing_to_an_asset_whose_price_is_stale():
    prices = PRICES.copy()
    prices.iloc[-15:, 0] = np.nan
    with pytest.warns(GpfinWarning, match="stale: A0"):
        orders = holding({"A0": 0.5}, prices).orders(1e5, {"A0": 170}, lots=100)
    assert orders.loc["A0", "order"] == 0


def test_an_order_without_volume_is_named_and_not_free():
    volume = VOLUME.copy()
    volume.iloc[-21:, 0] = 0
    with pytest.warns(GpfinWarning, match="no volume for A0"):
        orders = holding({"A0": 0.5}, costs=Costs(0, 1, volume, 1e5)).orders(1e5)
    assert 0 < orders.loc["A0", "cost"] < 1e3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"capital": -1}, "capital must be above 0"),
        ({"capital": 1e300, "unit_values": 1e-300}, "too many units"),
        ({"positions": [1, 2]}, "positions must be a dict"),
        ({"positions": {"A0": np.nan}}, "positions for A0 must be finite"),
        ({"unit_values": {"A1": 5}}, "unit_values needs a value above 0 for A0"),
        ({"unit_values": PRICES.shift(900, "D")}, "unit_values needs a value above 0 for A0"),
        ({"lots": 0}, "lots needs a value above 0 for A0"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        holding({"A0": 0.5}).orders(**{"capital": 1e5} | options)
