"""Spread, impact, participation and holding, against a ledger in plain NumPy."""

import dataclasses
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gpfin import Costs, GpfinWarning, InputError, Real, backtest, blend, walk_forward
from support import backtest_reference as reference
from support import markets

PRICES = markets.prices(2)
VOLUME, WEIGHTS = markets.volumes(PRICES), markets.random_weights(PRICES)[7:]
SIZED = Costs(bps=2, impact=1, volume=VOLUME, capital=1e6)
quietly = pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")


def run_with(**changes):
    return backtest(PRICES, WEIGHTS, costs=dataclasses.replace(SIZED, **changes))


@quietly
@pytest.mark.parametrize(
    ("lag", "limit", "by_date"), [(1, None, False), (0, 0.02, True), (3, 0.004, False)]
)
def test_every_kind_of_cost_matches_the_plain_ledger(lag, limit, by_date):
    prices = markets.ragged(5)
    volume = markets.volumes(prices).where(prices.notna())
    volume.loc["2011-02":"2011-04", "A0"] = 0.0
    volume.iloc[100, 4] = 1e17  # A running sum would keep its rounding for ever.
    bps, capital = [1, 30, 5, 0, 9], 2e7
    if by_date:
        bps = markets.volumes(prices, seed=9)[::40] / 1e7
        capital = pd.Series([1e7, 4e7, 2e7], prices.index[[0, 400, 900]])
    costs = {"impact": 0.7, "volume": volume, "capital": capital, "holding_bps": [9, 0, 40, 3, 7]}
    fees = {"lag": lag, "cash_rate": 0.03, "short_bps": 40}
    weights = markets.random_weights(prices).shift(-3, freq="B")
    run = backtest(prices, weights, costs=Costs(bps, max_participation=limit, **costs), **fees)

    trades, costs["max_participation"] = [], limit or np.inf
    equity, held, parts = reference.ledger(
        prices, run.weights, cost_bps=bps, trades=trades, **costs, **fees
    )
    assert_allclose(run.equity, equity, rtol=0, atol=1e-12)
    assert_allclose(run.exposure["gross"], held.abs().sum(axis=1), rtol=0, atol=1e-12)
    assert list(run.contributions) == [*prices, "spread", "impact", "holding", "cash"]
    assert_allclose(run.contributions, parts, rtol=0, atol=1e-13)
    assert_allclose(run.contributions.sum(axis=1), run.returns, rtol=0, atol=1e-13)
    apart = [run.stats[f"{part}_contribution"] for part in ("spread", "impact", "holding")]
    assert max(apart) < 0
    assert sum(apart) == pytest.approx(run.stats["costs_contribution"], abs=1e-15)
    shares, values = np.array(sorted(trades)).T
    median = shares[np.searchsorted(values.cumsum(), values.sum() / 2)]
    assert run.stats["median_participation"] == pytest.approx(median)


def test_one_trade_costs_what_the_formula_says_and_twice_that_at_four_times_the_capital():
    date, weights = PRICES.index[200], pd.DataFrame({"A1": [0.4]}, PRICES.index[[199]])
    s, mean = PRICES["A1"].pct_change()[137:200].std(), VOLUME["A1"][179:200].mean()
    for capital, times in ((1e6, 1), (4e6, 2)):
        run = backtest(PRICES, weights, costs=dataclasses.replace(SIZED, capital=capital))
        paid = -run.contributions.loc[date, ["spread", "impact"]]
        assert_allclose(paid, [0.4 * 2e-4, times * s * 0.4**1.5 * (1e6 / mean) ** 0.5], rtol=1e-9)


@pytest.mark.parametrize(
    ("order", "fills"), [(250, [100, 100, 50, 0]), (-300, [-100, -100, -100, 0])]
)
def test_an_order_goes_on_over_the_next_rows(order, fills):
    flat = pd.DataFrame({"A": 10.0}, pd.bdate_range("2020-01-01", periods=9))
    costs = Costs(volume=flat * 100, capital=5000, max_participation=0.1)
    run = backtest(flat, flat[2:3] * order / 50_000, costs=costs)
    assert_allclose(5000 * run.exposure["net"].diff()[1:5], fills, atol=1e-9)
    assert run.stats["median_participation"] == pytest.approx(0.1)


def test_a_later_decision_replaces_an_unfinished_order_and_that_is_said():
    flat = pd.DataFrame({"A": 10.0}, pd.bdate_range("2020-01-01", periods=9))
    weights = pd.DataFrame({"A": [0.9, 0.05]}, flat.index[[1, 3]])
    with pytest.warns(GpfinWarning, match="left 1 of 1 orders unfinished, the first of 2020-01-02"):
        run = backtest(flat, weights, costs=Costs(volume=1000, capital=1000, max_participation=0.1))
    assert_allclose(run.exposure["net"][:6], [0, 0.1, 0.2, 0.1, 0.05, 0.05])


@pytest.mark.parametrize("none", [0.0, np.nan])
def test_no_volume_for_a_day_a_month_or_at_all(none):
    volume, weights = VOLUME.copy(), pd.DataFrame({"A1": [0.5]}, PRICES.index[[199]])

    def run():
        return backtest(PRICES, weights, costs=dataclasses.replace(SIZED, volume=volume))

    volume.iloc[199:201, 1] = none
    assert -1e-3 < run().contributions["impact"].iloc[0] < 0
    volume.iloc[175:205, 1] = none
    with pytest.warns(GpfinWarning, match="for A1 waited, between 2010-10-08 and 2010-10-15"):
        waited = run()
    assert waited.exposure["gross"].ne(0).idxmax() == PRICES.index[206]
    assert -1e-2 < waited.contributions["impact"].sum() < 0
    volume["A1"] = none
    with pytest.raises(InputError, match="there is no volume for A1 from"):
        run()


def test_an_asset_that_may_never_be_held_needs_no_volume():
    universe = pd.DataFrame(True, PRICES.index[:1], ["A0", "A1", "A2"])
    costs = dataclasses.replace(SIZED, volume=VOLUME.drop(columns="A3"))
    run = backtest(PRICES, WEIGHTS.drop(columns="A3"), universe=universe, costs=costs)
    assert_array_equal(run.equity, backtest(PRICES, WEIGHTS.assign(A3=0), costs=SIZED).equity)


@quietly
@pytest.mark.parametrize("prices_end", [False, True])
def test_an_asset_that_leaves_is_sold_and_that_costs(prices_end):
    prices, universe = PRICES.copy(), PRICES.notna()
    if prices_end:  # Its volume goes on, and the flat prices must not make the sale free.
        prices.iloc[250:, 1] = np.nan
    else:
        universe.iloc[250:, 1] = False
    weights = pd.DataFrame({"A1": 0.5}, PRICES.index[[100, 400]])
    costs = Costs(impact=1, volume=1e7, capital=1e7, max_participation=0.1)
    run = backtest(prices, weights, universe=universe, costs=costs)
    sale = run.contributions["impact"][PRICES.index[400] :]
    assert run.exposure["gross"].iloc[-1] == 0
    if prices_end:
        size, s = run.exposure["gross"][PRICES.index[400]], prices["A1"].pct_change()[187:250].std()
        assert sale.sum() == pytest.approx(-s * size**1.5)
    else:
        assert (sale < 0).sum() == np.ceil(run.turnover.iloc[1] / 0.1) > 1


def test_volume_in_shares_is_questioned_and_the_summary_says_money():
    with pytest.warns(GpfinWarning, match="Is the volume in shares"):
        run = run_with(volume=VOLUME / PRICES, capital=1e7, holding_bps=5)
    text = run.summary()
    assert "Capital 10 million, impact 1. Volume is taken as money" in text
    assert f"{run.stats['median_participation']:.2%}" in text
    assert all(f"{part} a year" in text for part in ("Impact costs", "Holding costs", "Financing"))


def test_a_first_trade_takes_the_others_volatility_and_says_so():
    prices = PRICES.copy()
    prices.iloc[:199, 1] = np.nan
    with pytest.warns(GpfinWarning, match="A1 traded with fewer than two returns"):
        run = backtest(prices, pd.DataFrame({"A1": [1.0]}, PRICES.index[[199]]), costs=SIZED)
    s, mean = PRICES.drop(columns="A1").pct_change()[137:200].std().max(), VOLUME[179:200].mean()
    assert run.contributions["impact"].sum() == pytest.approx(-s * (1e6 / mean["A1"]) ** 0.5)


@pytest.mark.parametrize("lag", [0, 1])
def test_an_optimiser_is_told_finite_costs_from_no_later_row(lag):
    volume = VOLUME.copy()
    volume.iloc[:50, 2], volume.iloc[:5] = np.nan, np.nan
    model = run_with(volume=volume, capital=4e6)._market.cost_model
    ratios = reference.liquidity(PRICES, volume)[0].shift(1 - lag)
    expected = (2000 * ratios.T.fillna(ratios.max(axis=1)).T).fillna(0.02)
    spreads, impacts = zip(*(model.expected(row, lag) for row in range(len(PRICES))), strict=True)
    assert_allclose(impacts, expected, rtol=1e-12)
    assert_array_equal(spreads, 2e-4)


@settings(max_examples=8)
@given(st.permutations(range(4)), st.floats(-6, 6), st.integers(100, 500), st.integers(0, 1))
@quietly
def test_order_and_units_do_not_matter_and_nor_does_later_volume(order, power, row, lag):
    def equity(prices, volume, capital):
        costs = Costs(3, 1, volume, capital, 0.01, {"A0": 1, "A1": 20, "A2": 0, "A3": 7})
        return backtest(prices, WEIGHTS, lag=lag, costs=costs).equity

    plain, unit = equity(PRICES, VOLUME, 1e7), 10**power
    other = equity(PRICES.iloc[:, order] / unit, VOLUME.iloc[::-1, ::-1] * unit, 1e7 * unit)
    assert_allclose(other, plain, rtol=1e-11)
    altered = VOLUME.copy()
    altered.iloc[row:] /= 50
    until = PRICES.index[row]
    assert_array_equal(equity(PRICES, altered, 1e7)[:until], plain[:until])


def test_tables_from_any_container_or_zone_give_the_same_run():
    pl = pytest.importorskip("polars")
    long = VOLUME.rename_axis(columns="ticker").stack().rename("volume").reset_index()
    capital = pl.DataFrame({"date": [PRICES.index[0].date()], "capital": [1e6]})
    for changes in (
        {"volume": VOLUME.tz_localize("Asia/Tokyo").assign(other=1.0)},
        {"volume": pl.from_pandas(VOLUME.reset_index()), "capital": capital},
        {"volume": pl.from_pandas(long), "bps": pd.Series(2, PRICES.index)},
        {"bps": pd.DataFrame(2, PRICES.index, PRICES.columns).mask(VOLUME.iloc[0] < VOLUME)},
    ):
        assert_array_equal(run_with(**changes).equity, run_with().equity)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"volume": VOLUME[:"2010"]}, "volume has no value after 2010-12-31"),
        ({"volume": VOLUME["2010-06":]}, "volume has no value before 2010-06-01"),
        ({"capital": pd.Series(1e6, PRICES.index[300:])}, "capital has no value before 2011-02"),
        ({"bps": VOLUME[:200] * 0 + 2}, "bps has no value after 2010-10-07"),
        ({"bps": (VOLUME * 0 + 2).assign(A2=VOLUME["A2"][300:] * 0 + 2)}, "no value yet for A2"),
    ],
)
@quietly
def test_a_table_that_ends_early_or_starts_late_is_told_of(changes, words):
    run = run_with(**changes)
    assert any(words in caveat for caveat in run.caveats)
    if "volume" not in changes:
        assert_array_equal(run.equity, run_with().equity)


def test_daily_volume_beside_monthly_prices_is_told_of():
    with pytest.warns(GpfinWarning, match="sum the volume"):
        backtest(PRICES[::21], WEIGHTS[:-2], costs=SIZED)


def test_a_spread_alone_is_cost_bps_and_the_settings_can_be_passed_again():
    old, new = backtest(PRICES, cost_bps=5), backtest(PRICES, costs=Costs(bps=5))
    assert (new.stats, new.summary()) == (old.stats, old.summary())
    assert list(new.contributions)[-2:] == ["costs", "cash"]
    assert (old.settings["cost_bps"], new.settings["costs"]) == (5, Costs(5))
    sized = pickle.loads(pickle.dumps(run_with()))
    assert backtest(PRICES, sized.strategy, **sized.settings).stats == sized.stats
    assert sized.settings["costs"] == SIZED != dataclasses.replace(SIZED, volume=VOLUME * 2)
    assert repr(SIZED).startswith("Costs(bps=2.0, impact=1.0, volume=<521 rows from 2010-01-01")


@quietly
def test_costs_that_take_everything_are_a_ruin():
    run = run_with(capital=1e16, holding_bps=5)
    assert run.ruined_on == PRICES.index[PRICES.index.get_loc(WEIGHTS.index[0]) + 1]
    assert_allclose(run.contributions.sum(axis=1), [-1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"impact": 1}, "impact needs volume and capital"),
        ({"max_participation": 0.1, "volume": VOLUME}, "max_participation needs capital"),
        ({"max_participation": 10}, "0.1 is 10%"),
        ({"impact": np.nan}, "impact must be finite"),
        ({"bps": {"A0": -1}}, "bps for A0 must be at least 0"),
        ({"bps": VOLUME[["A0"]]}, "there is no bps for A1, A2, A3"),
        ({"holding_bps": VOLUME}, "not by date"),
        ({"holding_bps": {"A0": 1}}, "holding_bps has no entry for A1"),
        ({"volume": -VOLUME}, "volume for A0 on 2010-01-01 is -"),
        ({"volume": VOLUME * np.inf}, "volume: A0 on 2010-01-01 is inf"),
        ({"volume": VOLUME.add_prefix("x"), "capital": 1}, "volume has xA0, .* but the assets"),
        (
            {"volume": pd.concat({"Close": PRICES, "Volume": VOLUME}, axis=1), "capital": 1},
            "one field",
        ),
        ({"volume": "volume.csv"}, "volume must be a DataFrame"),
        ({"capital": 0}, "capital must be above 0"),
        ({"capital": VOLUME["A0"] * 0}, "capital on 2010-01-01 must be above 0"),
    ],
)
def test_bad_costs_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        backtest(PRICES, WEIGHTS, costs=Costs(**options))


def test_the_two_options_are_not_mixed():
    for options, words in (
        ({"cost_bps": 1, "costs": SIZED}, "not both"),
        ({"costs": 5}, "must be a Costs"),
        ({"cost_bps": SIZED}, "as costs"),
    ):
        with pytest.raises(InputError, match=words):
            backtest(PRICES, **options)


@quietly
def test_trials_and_sets_pay_the_same_costs_as_the_accounts():
    prices = markets.prices(3)
    costs = Costs(2, 1, markets.volumes(prices), 1e8, 0.02, 30)
    options = {"space": {"ridge": Real(0.1, 1)}, "costs": costs}
    study = walk_forward(prices, lookback_months=6, n_evals=3, start="2012-11", **options)
    date, ridge, score = study.trials.iloc[-1]
    strategy = dataclasses.replace(study.strategy, ridge=ridge)
    trial = backtest(prices, strategy, start="2012-06", end=date, costs=costs)
    assert score == pytest.approx(trial.stats["total_return"], abs=1e-13)
    mixed = blend(prices, n_sets=3, **options)
    assert_allclose(mixed.equity, backtest(prices, mixed.weights, costs=costs).equity, atol=1e-13)


def test_a_checkpoint_knows_its_costs_and_lets_the_tables_grow(tmp_path):
    prices = markets.prices(3)
    volume, capital = markets.volumes(prices), pd.Series(1e7, prices.index)
    whole = {"bps": volume / 1e7, "impact": 1, "volume": volume, "capital": capital}

    def study(path="saved", end="2012-12", **changes):
        given = {k: v[:end] if hasattr(v, "index") else v for k, v in (whole | changes).items()}
        options = {"space": {"ridge": Real(0.1, 1)}, "lookback_months": 3, "n_evals": 3}
        with warnings.catch_warnings(action="ignore"):
            return walk_forward(
                prices[:end],
                start="2012-08",
                costs=Costs(**given),
                checkpoint=tmp_path / path,
                **options,
            )

    study(end="2012-09")
    for changes, words in (
        ({"impact": 2}, "costs.impact is 1, not 2"),
        ({"max_participation": 0.5}, "costs.max_participation"),
        ({"holding_bps": 1}, "costs.holding_bps"),
        ({"capital": 1e7}, "costs.capital"),
        ({"bps": 1}, "cost_bps"),
        *(
            ({name: whole[name] * 2}, "volumes or capital up to")
            for name in whole
            if name != "impact"
        ),
    ):
        with pytest.raises(InputError, match=f"of another study.*{words}"):
            study(**changes)
    assert study(volume=volume.iloc[:, ::-1]).trials.equals(study("fresh").trials)
