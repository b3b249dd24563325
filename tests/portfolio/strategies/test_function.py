"""A user's function of past prices, and a user's table of weights."""

import gc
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
    allocate,
    backtest,
    walk_forward,
    write_report,
)
from support import backtest_reference as reference
from support import markets

PRICES = markets.prices(3)
ABC = PRICES.iloc[:, :3].set_axis(["A", "B", "C"], axis=1)
QUICK = {"lookback_months": 6, "n_evals": 8, "start": "2012-07"}
WINDOWS = {"fast": Integer(2, 40), "slow": Integer(20, 120)}
FORMS = {
    "dict": lambda weights: Strategy(lambda past: weights),
    "Series": lambda weights: Strategy(lambda past: pd.Series(weights)),
    "table": lambda weights: pd.DataFrame(weights, ABC.index[300::50]),
}


def crossing(past, fast=10, slow=60):
    values = past.to_numpy()
    return np.sign(values[-fast:].mean(axis=0) - values[-slow:].mean(axis=0)) / past.shape[1]


def ordered(fast, slow):
    return 3 * fast <= slow


def trend(past, held, trend_months, risk_months, **options):
    since = [reference.back(past.index, past.index[-1], m) for m in (trend_months, risk_months)]
    mu = past.iloc[-1] / past.loc[since[0]] - 1
    return allocate(mu, 252 * past[since[1] :].pct_change().cov(), previous=held, **options).weights


@pytest.mark.parametrize(
    "options",
    [{"ridge": 0.3}, {"bounds": (0, 0.3), "trade_penalty": 0.02}],
    ids=["free", "limited"],
)
def test_the_trend_as_a_function_gives_the_built_in_weights(options):
    params = {"trend_months": 7, "risk_months": 4} | options
    written, built_in = (
        backtest(markets.ragged(), strategy, cost_bps=5).weights
        for strategy in (
            Strategy(trend, params=params, min_history_months=7),
            TrendStrategy(**params, penalty_from="held"),
        )
    )
    assert_allclose(written, built_in, rtol=0, atol=1e-8)


def test_a_study_of_that_function_is_the_built_in_study():
    params, space = {"trend_months": 7, "risk_months": 4, "ridge": 0.3}, {"ridge": Real(0.1, 2)}
    written, built_in = (
        walk_forward(PRICES, strategy, space=space, search="random", **QUICK | {"n_evals": 4})
        for strategy in (
            Strategy(trend, params=params),
            TrendStrategy(**params, penalty_from="held"),
        )
    )
    assert_allclose(written.trials["value"], built_in.trials["value"], atol=1e-10)
    assert_allclose(written.weights, built_in.weights, atol=1e-8)


def test_a_high_penalty_stops_the_trading_only_from_the_held_weights():
    def traded(**options):
        strategy = TrendStrategy(max_vol=None, budget=1, ridge=9, trade_penalty=1000, **options)
        return backtest(PRICES, strategy, lag=0).turnover.iloc[1:].sum()

    assert traded(penalty_from="held") < 1e-8 < 0.1 < traded()


@pytest.mark.parametrize("form", FORMS)
def test_an_asset_that_is_left_out_gets_zero_and_an_unknown_one_is_named(form):
    assert (backtest(ABC, FORMS[form]({"B": 1})).weights == [0, 1, 0]).all(axis=None)
    with pytest.raises(InputError, match="has Bb, which has no prices"):
        backtest(ABC, FORMS[form]({"B": 0.5, "Bb": 0.5}))


@pytest.mark.parametrize("form", FORMS)
def test_weights_in_per_cent_are_warned_of(form):
    with pytest.warns(GpfinWarning) as caught:
        backtest(ABC, FORMS[form]({"A": 60, "B": 40}))
    assert "per cent" in str(caught[0].message)
    assert backtest(ABC, FORMS[form]({"A": 3, "B": -2})).caveats == ()


@pytest.mark.parametrize("form", FORMS)
def test_a_weight_for_an_asset_without_prices_is_warned_of(form):
    late = ABC.assign(C=ABC["C"]["2011-06":])
    with pytest.warns(GpfinWarning, match="a weight stayed in cash.*: C$"):
        assert backtest(late, FORMS[form]({"A": 0.5, "C": 0.5})).weights["C"].iloc[0] == 0


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"A": 0.5, "B": np.nan}, "on 2011-01-03 is NaN for B"),
        (pd.Series({"C": np.inf}), "on 2011-01-03 is infinite for C"),
        ([0.1, None, 0.2], "is NaN for B"),
        ([0.5, 0.5], r"shape \(2,\), but there are 3 assets"),
        (None, "must return its weights"),
        ({"A": "half"}, "must be an array of real numbers"),
        (pd.Series([0.1, 0.2], ["A", "A"]), "has A twice"),
        (ABC[:1], "is a DataFrame"),
    ],
)
def test_an_answer_that_is_no_weights_is_named(answer, message):
    with pytest.raises(InputError, match=message):
        backtest(ABC, Strategy(lambda past: answer))


def test_an_exception_keeps_its_type_and_names_the_date_and_parameters():
    def fragile(past, days):
        return {"A0": 1 / (days - 4) / 9}

    strategy = Strategy(fragile, params={"days": 3})
    with pytest.raises(ZeroDivisionError) as caught:
        walk_forward(
            PRICES, strategy, space={"days": Integer(4, 4)}, n_jobs=2, **QUICK | {"end": "2012-07"}
        )
    assert caught.value.__notes__ == ["In weights, on 2012-01-02, with {'days': 4}"]


def test_a_function_can_neither_see_later_rows_nor_change_anything():
    seen = []

    def meddling(past, held):
        seen.append(past.index[-1])
        for array in (past.to_numpy(), past.index.to_numpy()):
            while isinstance(array.base, np.ndarray):
                array = array.base
            assert array.size <= past.size
        answer = crossing(past)
        past.iloc[:], held.iloc[:] = 1.0, 9.0
        past.columns.name = past.index.name = "mine"
        return answer

    run = backtest(PRICES, Strategy(meddling))
    # Before pandas 3 its first write is refused, and it is then called again on a copy.
    assert seen[PRICES.to_numpy().flags.writeable :] == run.weights.index.tolist()
    assert_frame_equal(run.weights, backtest(markets.prices(3), Strategy(crossing)).weights)
    assert_frame_equal(PRICES, markets.prices(3))


def test_each_run_builds_on_its_own_holdings():
    answer, seen = pd.Series(0.0, ["A"]), []

    def more(past, held, step):
        answer[:] = held + step
        seen.append((past.index[-1].month, round(held["A"], 9)))
        return answer

    flat, strategy = ABC[["A"]] * 0 + 5, Strategy(more, params={"step": 0.1})
    assert_allclose(backtest(flat, strategy).weights["A"][:3], [0.1, 0.2, 0.3])
    options = {"space": {"step": Categorical([0.1])}, "lookback_months": 2, "start": "2012-11"}
    seen.clear()
    assert_allclose(walk_forward(flat, strategy, **options).weights["A"], [0.1, 0.2])
    assert {held for month, held in seen if month == 11} == {0, 0.1, 0.2}


@pytest.mark.parametrize("search", ["bayes", "random", "grid"])
def test_only_allowed_combinations_are_tried(search):
    calls = []

    def watched(past, fast=10, slow=60):
        calls.append(ordered(fast, slow))
        return crossing(past, fast, slow)

    space = {"fast": Integer(5, 40, step=5), "slow": Integer(20, 120, step=20)}
    options = QUICK | {"space": space, "search": search}
    walk_forward(PRICES, Strategy(watched), allowed=ordered, **options).trade_now()
    assert all(calls)
    with pytest.raises(InputError, match="allowed refuses every point"):
        walk_forward(PRICES, Strategy(watched), allowed=lambda fast, slow: False, **options)


def test_all_of_the_past_can_be_the_lookback():
    options = {"space": WINDOWS, "lookback_months": None, "n_evals": 3}
    study = walk_forward(PRICES, Strategy(crossing), **options)
    assert study.weights.index[0] == pd.Timestamp("2012-01-02")
    assert "over all of the past" in study.summary()
    for trial in study.trials[::10].itertuples():
        chosen = Strategy(crossing, params={"fast": trial.fast, "slow": trial.slow})
        assert trial.value == backtest(PRICES, chosen, end=trial.date).stats["total_return"]
    later = walk_forward(PRICES, Strategy(crossing), start="2012-06", **options)
    assert_frame_equal(later.parameters, study.parameters["2012-06":])


@pytest.mark.usefixtures("unrendered_reports")
def test_all_of_a_study_works_with_a_function(tmp_path, monkeypatch):
    options = QUICK | {"space": WINDOWS, "allowed": ordered, "checkpoint": tmp_path / "study"}
    study = walk_forward(PRICES, Strategy(crossing), n_jobs=2, **options)
    assert study.verdict.candidates == 8
    assert "Volatility ceiling" not in study.summary()
    assert study.plot().axes[0].get_title().startswith("Your strategy")
    write_report(study, tmp_path / "study.html")
    assert "Strategy(crossing, min_history_months=12)" in (tmp_path / "study.html").read_text()
    assert_frame_equal(pickle.loads(pickle.dumps(study)).trade_now(), study.trade_now())

    monkeypatch.setattr("gpfin.portfolio.study.plan.TuningPlan.run", lambda *_: 1 / 0)
    assert_frame_equal(walk_forward(PRICES, Strategy(crossing), **options).weights, study.weights)
    with pytest.raises(InputError, match="is of another study"):
        walk_forward(PRICES, **options | {"space": None, "allowed": None})


@pytest.mark.parametrize("name", ["max_vol", "ridge", "lag", "top", "self", "decision", "weights"])
def test_a_parameter_may_have_a_name_that_gpfin_uses(name, tmp_path):
    strategy = Strategy(lambda past, **params: crossing(past, params[name]), params={name: 5})
    options = QUICK | {"space": {name: Integer(2, 9)}, "checkpoint": tmp_path / "study"}
    study = walk_forward(PRICES, strategy, **options)
    assert list(study.parameters) == [name]
    assert "Volatility ceiling" not in study.summary()


def test_the_summary_says_when_the_best_value_is_on_an_edge():
    rising = PRICES * np.exp(np.arange(len(PRICES)) / 150)[:, None]
    strategy = Strategy(lambda past, size=0.1, spare=1: np.full(4, size))
    summary = walk_forward(rising, strategy, space={"size": Real(0, 0.2)}, **QUICK).summary()
    assert "The best size was on the edge of its range on most dates (0.2 on 100%)." in summary
    peaked = Strategy(lambda past, size=0.1: np.full(4, 0.2 - abs(size - 0.1)))
    assert (
        "edge" not in walk_forward(rising, peaked, space={"size": Real(0, 0.2)}, **QUICK).summary()
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Strategy(crossing, params={"held": 1}), "name held, which is taken"),
        (lambda: Strategy(crossing, params={"date": 1}), "name date, which is taken"),
        (lambda: Strategy(crossing, params={"quick": 1}), "quick, which the function does not"),
        (
            lambda: backtest(PRICES, Strategy(lambda past, days: 0)),
            "missing a required argument: 'days'",
        ),
        (lambda: Strategy(lambda: 0), "must take the past prices"),
        (lambda: Strategy({"A": 1}), "must be a function"),
        (lambda: backtest(PRICES, crossing), r"Strategy\(function\)"),
        (lambda: walk_forward(PRICES, Strategy(crossing)), "fast, slow would not be tuned"),
        (lambda: walk_forward(PRICES, PRICES * 0), "no parameters to tune"),
        (lambda: backtest(PRICES, PRICES[:3] * np.inf), "A0 on 2010-01-01 is inf"),
    ],
)
def test_bad_strategies_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_tables_dates_are_the_decisions():
    dates = pd.to_datetime(["2011-03-05", "2011-03-06", "2011-08-10"])
    table = pd.DataFrame({"B": [0.9, 0.4, np.nan], "A": [0.1, 0.6, 1]}, dates)
    run = backtest(ABC, table, lag=2)
    assert run.weights.index.strftime("%F").tolist() == ["2011-03-07", "2011-08-10"]
    assert run.weights.to_numpy().tolist() == [[0.6, 0.4, 0], [1, 0, 0]]
    assert run.exposure["gross"][:3].tolist() == pytest.approx([0, 0, 1])
    with pytest.warns(GpfinWarning, match="no row after 2011-08-10"):
        assert run.trade_now({"B": 1})["trade"].tolist() == [1, -1, 0]
    assert "2 decisions on given dates" in run.summary()
    for other, options, message in [
        (table, {"rebalance": "weekly"}, "rebalance has no effect"),
        (table.shift(800, "D"), {}, None),
        (table.reindex(ABC.index), {}, "rows are blank, and each sells everything"),
        (table.set_axis(dates[:2].append(dates[2:] + pd.Timedelta(days=900))), {}, "not used"),
    ]:
        with pytest.warns(GpfinWarning, match=message) if message else pytest.raises(InputError):
            backtest(ABC, other, **options)


def test_a_table_starts_at_its_first_value_and_zeros_are_cash():
    weights = (ABC.rolling(500).mean() * 0 + 0.3).iloc[::20]
    run, first = backtest(ABC, weights), weights.dropna().index[0]
    assert run.weights.index[0] == first
    assert run.stats == backtest(ABC, weights.dropna()).stats
    assert backtest(ABC, weights, start="2010").stats == run.stats
    assert backtest(ABC, weights.fillna(0)).weights.index[0] == ABC.index[0]


def test_writing_into_the_array_of_past_is_met_with_advice_or_harms_nothing():
    def careless(past):
        values = past.to_numpy()
        values /= values[0]
        return values[-1] / 9

    def insistent(past):
        values = past.to_numpy()
        values.flags.writeable = True
        values /= values[0].copy()
        return values[-1] / 9

    expected = (ABC / ABC.iloc[0] / 9).resample("MS").first()["2011":]
    assert_allclose(backtest(ABC, Strategy(insistent)).weights, expected)
    if not ABC.to_numpy().flags.writeable:  # Before pandas 3 it may be written.
        with pytest.raises(InputError) as caught:
            backtest(ABC, Strategy(careless))
        assert "Copy it first, as with .to_numpy(copy=True)" in str(caught.value)


def test_the_history_is_not_copied_and_what_was_shown_stays_as_it_was():
    shown = []

    def watching(past, other, size=0):
        shown.append((past, other))
        return np.zeros(past.shape[1])

    ragged = markets.ragged()
    options = {"data": {"other": ragged * 2}, "universe": markets.membership(ragged)}
    walk_forward(ragged, Strategy(watching), space={"size": Integer(0, 1)}, **options, **QUICK)
    for past, other in shown[::7]:
        assert_frame_equal(
            past, ragged.ffill().loc[: past.index[-1], past.columns], check_freq=False
        )
        assert_frame_equal(other, 2 * ragged.loc[: past.index[-1], past.columns], check_freq=False)
    shown.clear()
    backtest(PRICES, Strategy(watching), data={"other": PRICES})
    for first, last in zip(shown[0], shown[-1], strict=True):
        assert np.shares_memory(first.to_numpy(), last.to_numpy())
        array = first.to_numpy()
        while isinstance(array.base, np.ndarray):
            array = array.base
        assert array.size == first.size
        assert gc.get_referents(array.base) == []
        with pytest.raises(TypeError):
            memoryview(array.base)
