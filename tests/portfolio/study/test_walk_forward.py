import dataclasses
import math
import pickle

import joblib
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
    SearchError,
    Strategy,
    TrendStrategy,
    backtest,
    read_prices,
    walk_forward,
)
from gpfin.bayesopt.options import ACQUISITIONS
from support import backtest_reference as reference
from support import markets

SPACE = {
    "ridge": Real(0.01, 2, log=True),
    "trend_months": Integer(2, 9),
    "risk_months": Integer(2, 4),
}
QUICK = {"space": SPACE, "lookback_months": 8, "n_evals": 14}
above_the_ceiling = pytest.mark.filterwarnings("ignore:.*well above the ceiling")


def strategy_of(trial):
    return TrendStrategy(**{name: trial[name] for name in SPACE})


def assert_same(one, other):
    assert_frame_equal(one, other, check_exact=True, check_freq=False)


@pytest.fixture(scope="module")
def study():
    return walk_forward(markets.ragged(), cost_bps=4, **QUICK)


@pytest.mark.parametrize("rebalance", ["monthly", "weekly"])
@pytest.mark.parametrize(
    ("objective", "score"),
    [
        ("return", lambda equity: equity.iloc[-1] - 1),
        ("sharpe", lambda equity: reference.sharpe(equity.pct_change().dropna())),
        ("worst_sharpe", reference.worst_sharpe),
        (lambda r: r["2012-08"].min(), lambda equity: equity.pct_change()["2012-08"].min()),
    ],
)
def test_a_trial_is_a_backtest_started_flat(objective, score, rebalance):
    prices, trading = markets.ragged()[:"2012-09-03"], {"lag": 0, "cost_bps": 10}
    options = QUICK | trading | {"objective": objective, "rebalance": rebalance}
    with pytest.warns(GpfinWarning, match="never held.*A3"):
        trials = walk_forward(prices, start="2012-09", **options).trials
    for _, trial in trials.iloc[[0, -1]].iterrows():
        weights = reference.weights(prices, strategy_of(trial), "2012-01", rebalance, history=9)
        assert trial["value"] == pytest.approx(score(reference.equity(prices, weights, **trading)))


def test_the_target_averages_the_best_three_from_the_last_target(study):
    prices = markets.ragged()
    held = pd.Series(0.0, prices.columns)
    for date, trials in study.trials.groupby("date"):
        best = [trial for _, trial in trials.nlargest(3, "value").iterrows()]
        assert study.parameters.loc[date].to_dict() == best[0][list(SPACE)].to_dict()
        held = sum(reference.target(prices, date, held, strategy_of(t), 9) for t in best) / 3
        assert_allclose(study.weights.loc[date], held, atol=1e-9)
    assert_allclose(study.equity, reference.equity(prices, study.weights, cost_bps=4), atol=1e-10)


def test_it_starts_when_history_allows_beside_the_fixed_strategy(study):
    assert study.weights.index[0] == pd.Timestamp("2011-06-01")  # After 9 + 8 months.
    assert study.fixed.equity.equals(backtest(markets.ragged(), start="2011-06", cost_bps=4).equity)


def test_later_rows_and_another_start_change_no_parameters(study):
    prices, last = markets.ragged(), "2013-10-01"
    altered = prices.copy()
    altered.loc["2013-10-02":] *= 1.1
    for table in (prices[:last], altered):
        other = walk_forward(table, cost_bps=4, **QUICK)
        assert_same(other.weights[:last], study.weights[:last])
        assert other.equity[:last].equals(study.equity[:last])
    later = walk_forward(prices, start="2014-02-15", cost_bps=4, **QUICK)
    assert_same(later.parameters, study.parameters["2014-02-15":])


@pytest.mark.parametrize(("backend", "n_jobs"), [("threading", 4), ("loky", 2)])
def test_workers_change_nothing(study, backend, n_jobs):
    with joblib.parallel_config(backend=backend):
        other = walk_forward(markets.ragged(), cost_bps=4, n_jobs=n_jobs, **QUICK)
    assert_same(other.trials, study.trials)
    assert_same(other.weights, study.weights)


def test_a_space_of_one_point_is_the_fixed_strategy():
    study = walk_forward(markets.prices(), space={"trend_months": Integer(12, 12)})
    assert len(study.trials) == len(study.weights)
    assert_same(study.weights, study.fixed.weights)


def test_the_grid_holds_every_integer_and_eight_of_each_real():
    trials = walk_forward(markets.prices(), start="2014-12", search="grid").trials
    assert len(trials.drop_duplicates(list(SPACE))) == len(trials) == 8 * 22 * 10
    assert_allclose(trials["ridge"].unique(), np.geomspace(0.01, 2, 8))
    assert set(trials["trend_months"]) == set(range(3, 25))


def test_random_search_differs_by_date_and_seed_and_never_repeats():
    space = {"trend_months": Integer(1, 6), "risk_months": Integer(1, 3)}
    options = {"space": space, "search": "random", "n_evals": 30, "start": "2014-11"}
    one, other = (walk_forward(markets.prices(), random_state=s, **options).trials for s in (0, 1))
    assert len(one.drop_duplicates(["date", *space])) == len(one) == 2 * 18
    assert one["trend_months"][:18].tolist() != one["trend_months"][18:].tolist()
    assert not one.equals(other)


@above_the_ceiling
def test_the_ceiling_and_shrinkage_can_be_tuned():
    prices, space = markets.prices(), {"max_vol": Real(0.02, 0.1), "shrinkage": Real(0, 1)}
    study = walk_forward(prices, space=space, start="2014-12", n_evals=8)
    strategy = dataclasses.replace(study.strategy, **study.parameters.iloc[0])
    again = backtest(prices, strategy, start="2012-12", end="2014-12-01")
    assert study.trials["value"].max() == again.stats["total_return"]
    assert "2.00% to 10.00%" in study.summary()


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_every_acquisition_comes_near_the_best_of_a_grid(acquisition):
    options = QUICK | {"start": "2014-11", "n_evals": 30}
    grid, other = (
        walk_forward(markets.prices(), **options, **search).trials.groupby("date")["value"]
        for search in ({"search": "grid"}, {"acquisition": acquisition})
    )
    assert (other.max() >= grid.quantile(0.95)).all()


def test_a_parameter_can_be_a_choice():
    space = {"trend_months": Categorical([3, 6, 12]), "ridge": Categorical([0.1, 1.0])}
    study = walk_forward(markets.prices(), space=space, start="2014-10")
    assert len(study.trials) == 3 * 6
    best = TrendStrategy(**study.parameters.to_dict("records")[-1])
    again = backtest(markets.prices(), best, start="2012-12", end="2014-12-01")
    assert study.trials["value"][-6:].max() == again.stats["total_return"]
    assert "trend_months" in study.summary()
    assert len(study.plot().axes) == 4


def test_a_date_on_which_nothing_succeeds_keeps_its_weights():
    def objective(returns):
        return math.nan if returns.index[-1].month == 11 else returns.sum()

    with pytest.warns(GpfinWarning, match="1 of 3 dates, first on 2014-11-03"):
        study = walk_forward(markets.prices(), start="2014-10", objective=objective, **QUICK)
    assert study.weights.iloc[1].equals(study.weights.iloc[0])
    assert study.parameters.isna().all(axis=1).tolist() == [False, True, False]


@pytest.mark.parametrize("objective", ["sharpe", "worst_sharpe"])
def test_an_undefined_sharpe_ratio_is_never_chased(objective):
    with pytest.raises(SearchError, match="nothing succeeded on any date"):
        walk_forward(markets.prices() * 0 + 1, start="2014-10", objective=objective, **QUICK)


def test_summary_plot_and_pickle(study):
    others = study.fixed, study.equal_weight, study.blended
    row = next(line for line in str(study).splitlines() if line.startswith("Sharpe"))
    assert row.split()[-3:] == [f"{run.stats['sharpe']:.2f}" for run in others]
    assert [axes.get_ylabel() for axes in study.plot().axes] == ["equity", "drawdown", *SPACE]
    assert pickle.loads(pickle.dumps(study)).summary() == study.summary()


@above_the_ceiling
def test_bayesian_search_beats_random_search_on_real_futures(real_data):
    prices = read_prices(real_data / "futures_13.csv")
    bayes, random = (
        walk_forward(prices, start="2006-08", end="2016-12", search=search, n_jobs=2)
        .trials.groupby("date")["value"]
        .max()
        for search in ("bayes", "random")
    )
    assert bayes.mean() > random.mean()


@above_the_ceiling
def test_ragged_real_futures_run(real_data):
    prices = read_prices(real_data / "futures_wide.csv")
    study = walk_forward(prices, n_evals=10, n_jobs=2)
    assert np.isfinite(study.equity).all()
    assert not study.weights.where(prices.ffill().isna(), 0).to_numpy().any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": {}}, "space is empty"),
        ({"space": {"window": Integer(1, 2)}}, "not 'window'"),
        ({"space": {"trend_months": Real(1, 2)}}, "trend_months counts whole months"),
        ({"space": {"risk_months": Integer(0, 2)}}, "risk_months must be at least 1"),
        ({"space": {"ridge": Real(-1, 2)}}, "ridge must be at least 0"),
        ({"lookback_months": 40}, "too little history.*64 months"),
        ({"start": "2012"}, "earliest possible start is 2014-01-01"),
        ({"objective": "sortino"}, "objective must be one of"),
        ({"objective": "worst_sharpe", "lookback_months": 6}, "lookback_months above 6"),
        ({"objective": lambda returns: returns}, "objective must give a number"),
        ({"search": "grid", "grid_points": 10**6}, "lower grid_points"),
        ({"kernel": "rbf"}, "kernel must be a kernel"),
        ({"top": 0}, "top must be at least 1"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        walk_forward(markets.prices(), **options)


def test_printing_a_study_runs_nothing_and_its_blend_comes_on_request():
    calls = []

    def rule(past, size=0.1):
        calls.append(size)
        return np.full(4, size)

    options = {"space": {"size": Integer(0, 1)}, "start": "2014-10", "lookback_months": 3}
    study = walk_forward(markets.prices(), Strategy(rule), **options)
    calls.clear()
    assert "ask for the study's .blended" in repr(study)
    assert calls == []
    assert study.blended.verdict.sentence in study.summary()
    assert calls
