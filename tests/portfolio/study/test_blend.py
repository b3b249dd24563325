import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gpfin import (
    Categorical,
    GpfinWarning,
    InputError,
    Integer,
    Real,
    Strategy,
    TrendStrategy,
    backtest,
    blend,
    walk_forward,
    write_report,
)
from support import backtest_reference as reference
from support import markets

PRICES = markets.prices(7)
SPACE = {"trend_months": Integer(1, 12), "ridge": Real(0.01, 2, log=True)}
TRADING = {"cost_bps": 5, "cash_rate": markets.cash_rates(7), "short_bps": 30}
OPTIONS = TRADING | {"space": SPACE, "n_sets": 12, "memory_months": 36}
DAYS = {"days": Integer(5, 40, step=5)}


def follow(past, days=20):
    values = past.to_numpy()
    return np.sign(values[-1] - values[-days]) / 4


@pytest.fixture(scope="module")
def mixed():
    return blend(PRICES, **OPTIONS)


@pytest.fixture(scope="module")
def set_runs(mixed):
    sets = mixed.sets.to_dict("records")
    return [backtest(PRICES, TrendStrategy(**params), **TRADING) for params in sets]


def test_the_target_is_the_sets_own_by_their_shares_traded_as_one_book(mixed, set_runs):
    expected = sum(run.weights.mul(mixed.shares[at], axis=0) for at, run in enumerate(set_runs))
    assert_allclose(mixed.weights, expected, atol=1e-13)
    assert_allclose(mixed.equity, reference.equity(PRICES, expected, **TRADING), atol=1e-10)
    assert_allclose(mixed.shares.sum(axis=1), 1, atol=1e-14)
    assert mixed.verdict.gain == pytest.approx(mixed.stats["sharpe"] - mixed.fixed.stats["sharpe"])
    assert mixed.verdict.hindsight_sharpe == pytest.approx(max(r.stats["sharpe"] for r in set_runs))
    assert mixed.summary().splitlines()[-1] == mixed.verdict.sentence


def test_a_share_is_the_probability_of_being_the_best(mixed, set_runs):
    cash = reference.equity(PRICES, mixed.weights * 0, cash_rate=TRADING["cash_rate"]).pct_change()
    excess = pd.concat([run.returns - cash[1:] for run in set_runs], axis=1)
    assert (mixed.shares.iloc[0] == 1 / 12).all()
    for date in mixed.shares.index[[6, 18, 30, -1]]:
        since = max(
            reference.back(PRICES.index, date, 36) or excess.index[0], mixed.equity.index[0]
        )
        window = excess[(excess.index > since) & (excess.index <= date)]
        years = (date - since).days / 365
        k = 0.09 / (0.09 + 1 / years)
        mean = k * reference.sharpe(window, len(window) / years)
        draws = np.random.default_rng(0).multivariate_normal(
            mean, k * window.corr() / years, 100_000
        )
        chances = np.bincount(draws.argmax(axis=1), minlength=12) / len(draws)
        trust = min(years / 2, 1)
        assert_allclose(mixed.shares.loc[date], trust * chances + (1 - trust) / 12, atol=0.02)


def test_later_rows_start_and_n_jobs_change_no_share(mixed):
    altered = PRICES.copy()
    altered.loc["2014-06-10":] *= np.random.default_rng(0).uniform(0.999, 1.001, 4)
    altered.loc["2015":, "A0"] = np.nan
    for prices, options, dates in [
        (altered, {}, slice("2014-06-09")),
        (PRICES, {"end": "2013-02-11"}, slice("2013-02-11")),
        (PRICES, {"start": "2015-03", "n_jobs": 2}, slice("2015-03", None)),
    ]:
        other = blend(prices, **OPTIONS, **options)
        assert_frame_equal(other.shares[dates], mixed.shares[dates], check_exact=True)
        assert_frame_equal(other.weights[dates], mixed.weights[dates], check_exact=True)


def test_the_sets_cover_the_space_whatever_the_prices(mixed):
    other = blend(markets.prices(3, seed=9), space=SPACE, n_sets=12)
    assert_frame_equal(other.sets, mixed.sets)
    many = blend(PRICES, space=SPACE, n_sets=64, end="2011-03").sets
    assert (
        np.histogram(np.log(many["ridge"]), np.linspace(*np.log([0.01, 2]), 9))[0].tolist()
        == [8] * 8
    )
    few = blend(PRICES, Strategy(follow), space=DAYS, allowed=lambda days: days != 10, end="2011")
    assert few.sets["days"].tolist() == [5, 15, 20, 25, 30, 35, 40]


@pytest.mark.filterwarnings("ignore:.*well above the ceiling")
def test_it_takes_most_of_a_gain_that_is_there_and_seldom_claims_one_that_is_not():
    runs = [blend(markets.fading_drifts(seed), n_sets=32, cost_bps=5) for seed in (50, 51)]
    gain = sum(run.verdict.gain for run in runs)
    assert gain > 0.65 * sum(r.verdict.hindsight_sharpe - r.fixed.stats["sharpe"] for r in runs)
    walks = [blend(markets.random_walks(seed, 8), n_sets=16, cost_bps=5) for seed in range(20)]
    assert [run.verdict.outcome for run in walks].count("helped") <= 2


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_set_that_fails_or_is_ruined_has_no_share_from_then_on(n_jobs, tmp_path):
    def fragile(past, days=20):
        if days == 5 and past.index[-1].year == 2013:
            raise KeyError("<b>gone")
        return {"A0": 4.0} if days == 10 and past.index[-1].year == 2014 else follow(past, days)

    prices = PRICES.copy()
    prices.loc["2014-02-12":, "A0"] *= 0.7

    with pytest.warns(GpfinWarning, match=r"2 of 8 sets failed.*days=5, on 2013-01-01: KeyError"):
        run = blend(prices, Strategy(fragile), space=DAYS, n_jobs=n_jobs, start="2012", end="2015")
    assert run.failures.index.tolist() == [0, 1]
    assert run.failures["reason"][1] == "its equity fell to zero"
    for at, date in run.failures["date"].items():
        assert ((run.shares[at] == 0) == (run.shares.index >= date)).all()
    assert "2 of the blend's 8 sets failed" in run.summary()
    write_report(run, tmp_path / "blend.html")
    assert "&lt;b&gt;gone" in (tmp_path / "blend.html").read_text()


def test_when_every_set_fails_the_error_is_raised():
    strategy = Strategy(lambda past, days=99: {"A0": 1 / (days // 50) / 2})
    with pytest.raises(ZeroDivisionError) as caught:
        blend(PRICES, strategy, space=DAYS)
    assert "on 2011-01-03, with {'days': 5}" in caught.value.__notes__[0]


def test_limits_hold_for_the_blend_and_unmet_ones_are_listed():
    strategy = TrendStrategy(bounds=(0, 0.4), budget=1, max_vol=0.3)
    weights = blend(PRICES, strategy, n_sets=6, end="2012").weights
    assert_allclose(weights.sum(axis=1), 1)
    assert weights.stack().between(0, 0.4).all()
    with pytest.warns(GpfinWarning):
        tight = blend(PRICES, dataclasses.replace(strategy, max_vol=0.01), n_sets=6, end="2012")
    assert (len(tight.unsolved), len(tight.failures)) == (len(tight.weights), 0)


def test_trades_on_a_decision_date_are_the_runs_own_and_skip_a_stale_asset():
    strategy = TrendStrategy(calibrate_risk=True, penalty_from="held", budget=0.2)
    run = blend(PRICES, strategy, n_sets=6, end="2014-10-01")
    assert_allclose(pickle.loads(pickle.dumps(run)).trade_now()["target"], run.weights.iloc[-1])
    halted = PRICES.assign(A1=PRICES["A1"][:"2014-09-01"])
    with pytest.warns(GpfinWarning, match="stale: A1"):
        target = blend(halted, strategy, n_sets=6, end="2014-10-01").trade_now({})["target"]
    assert (target["A1"], target.sum()) == (0, pytest.approx(0.2))


def test_a_study_has_the_blend_of_its_space_and_dates_when_asked():
    calls = []

    def counted(past, days=20):
        calls.append(past.index[-1])
        return follow(past, days)

    options = {"space": DAYS, "start": "2016", "cost_bps": 5, "random_state": 3}
    study = walk_forward(PRICES, Strategy(counted), lookback_months=6, n_evals=3, **options)
    assert min(calls).year == 2015
    assert study.blended is study.blended
    assert_frame_equal(study.blended.weights, blend(PRICES, Strategy(follow), **options).weights)
    assert study.blended.verdict.sentence in study.summary()
    assert "blended" in study.summary().splitlines()[4]


@pytest.mark.parametrize("days", [400, 100], ids=["all sets", "some sets"])
@pytest.mark.usefixtures("unrendered_reports")
def test_a_signal_that_fails_before_the_study_leaves_the_blend_out(days, tmp_path):
    strategy = TrendStrategy(
        expected_returns=lambda past, days: past.iloc[-1] / past.iloc[-days] - 1,
        params={"days": 450},
    )
    options = {"space": {"days": Integer(days, 500)}, "lookback_months": 6, "n_evals": 3}
    study = walk_forward(PRICES, strategy, start="2016", **options)
    assert study.blended is None
    assert "The blend is left out" in study.summary()
    assert "failed on 2011-01-03 with IndexError" in study.summary()
    assert len(study.plot().axes[0].lines) == 3
    write_report(study, tmp_path / "study.html")


@pytest.mark.filterwarnings("ignore:.*well above the ceiling")
def test_the_picture_tells_a_peak_from_nothing():
    def values_off_the_line(prices):
        panel = blend(prices, space={"trend_months": Integer(1, 24)}).plot().axes[2]
        band = pd.DataFrame(panel.collections[0].get_paths()[0].vertices).groupby(0)[1]
        return band.min().index[band.min() > panel.lines[1].get_ydata()[0]].tolist()

    assert 2 in values_off_the_line(markets.fading_drifts(50))
    assert sum(bool(values_off_the_line(markets.random_walks(seed))) for seed in range(50, 60)) <= 1


@pytest.mark.parametrize("end", ["2011-01-03", "2012"])
def test_any_kind_of_parameter_is_drawn_and_described(end, tmp_path):
    space = {
        "days": Integer(2, 90, log=True),
        "how": Categorical([None, "$a$", np.sign]),
        "k": Integer(1, 1),
    }
    strategy = Strategy(lambda past, days=9, how="other", k=None: follow(past, days))
    run = blend(PRICES, strategy, space=space, n_sets=2, end=end)
    run.plot().savefig(tmp_path / "blend.png")
    assert "how" in run.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_sets": 0}, "n_sets must be at least 1"),
        ({"n_sets": 10**6}, "n_sets must be at most"),
        ({"memory_months": 0}, "memory_months must be at least 1"),
        ({"space": {"trend_months": Integer(1, 9)}, "allowed": lambda **_: False}, "allowed"),
        ({"strategy": Strategy(follow)}, "days would not be tuned"),
        ({"start": "2011"}, "earliest possible start is 2012-01-02"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        blend(PRICES, **options)
