"""Studies whose dates share their trials, and retuning less often than deciding."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gpfin import (
    Categorical,
    InputError,
    Integer,
    Real,
    Strategy,
    TrendStrategy,
    backtest,
    walk_forward,
)
from support import markets, rules

PRICES = markets.prices(4)
CARRY = rules.carry_for(PRICES)
QUICK = {"space": rules.SPACE, "lookback_months": 6, "n_evals": 12, "start": "2013", "cost_bps": 5}


def study(rule=rules.whole, prices=PRICES, carry=CARRY, tested=False, **options):
    strategy = Strategy(rule, whole_history=True, check_look_ahead=tested)
    return walk_forward(prices, strategy, data={"carry": carry}, **QUICK | options)


def assert_same(one, other, until=None, tables=("parameters", "weights", "equity")):
    for name in tables:
        left, right = (pd.DataFrame(getattr(run, name))[:until] for run in (one, other))
        assert_frame_equal(left, right, check_exact=True, check_freq=False)


def alone(params, **options):
    strategy = Strategy(rules.whole, params=params, whole_history=True, check_look_ahead=False)
    return backtest(PRICES, strategy, data={"carry": CARRY}, cost_bps=5, **options)


@pytest.mark.parametrize(
    ("options", "score"),
    [
        ({"rebalance": "weekly", "lag": 0}, lambda run: run.stats["total_return"]),
        (
            {"objective": "sharpe", "search": "random", "cash_rate": 0.03},
            lambda run: run.stats["sharpe"],
        ),
        ({"objective": lambda returns: returns.min()}, lambda run: run.returns.min()),
    ],
)
def test_a_trial_scores_as_a_backtest_of_its_own_window(options, score):
    trials = study(**options).trials
    trading = {name: options[name] for name in options.keys() - {"objective", "search"}}
    for date, *values, value in trials[:: len(trials) // 9].itertuples(index=False):
        params = dict(zip(rules.SPACE, values, strict=True))
        run = alone(params, start=str(date.to_period("M") - 6), end=date, **trading)
        assert value == pytest.approx(score(run), rel=1e-12)


def test_each_set_is_called_once_and_no_earlier_one_beats_a_dates_best():
    result = study(rule := rules.Counted(), n_evals=25, top=2)
    assert len(rule.calls) == len(set(rule.calls)) == 1 + 25 + 2 * 12
    assert "49 sets in all, shared between the dates" in result.summary()
    assert result.verdict.candidates == 25
    last = result.weights.index[-1]
    each = [
        alone(dict(zip(rules.SPACE, values, strict=True)), start="2013-06")
        for values in rule.calls[1:]
    ]
    each.sort(key=lambda run: -run.equity[last])
    assert result.scores["seen"][last] == pytest.approx(each[0].equity[last] - 1)
    assert_allclose(result.weights.loc[last], (each[0].weights + each[1].weights).loc[last] / 2)


def test_ten_years_of_months_take_under_600_calls():
    prices, calls = markets.prices(14, assets=2, freq="W"), []

    def rule(prices, size=0.1, tilt=0.0):
        calls.append(size)
        return np.ones(prices.shape) * [size, np.sin(9 * size + tilt) / 4]

    space = {"size": Real(0, 1), "tilt": Real(0, 1)}
    result = walk_forward(prices, Strategy(rule, whole_history=True), space=space, start="2014")
    assert len(result.weights) == 120
    assert len(calls) <= 600


@settings(max_examples=6)
@given(
    cut=st.integers(800, 1030),
    retune=st.sampled_from([None, "quarterly"]),
    search=st.sampled_from(["bayes", "random"]),
)
def test_later_prices_and_data_change_nothing_earlier(cut, retune, search):
    prices, carry, day = PRICES.copy(), CARRY.copy(), PRICES.index[cut - 1]
    prices.iloc[cut:] *= np.random.default_rng(cut).uniform(0.9, 1.1, prices.iloc[cut:].shape)
    carry[carry.index > day] *= -3
    options = {"retune": retune, "search": search, "objective": "sharpe"}
    real = study(**options)
    assert_same(real, study(prices=prices, carry=carry, **options), day)
    assert_same(real, study(end=day, **options), day)


def test_a_small_conditional_or_restricted_space_is_shared_too():
    def rule(prices, carry, kind="trend", fast=10, options=()):
        assert fast != 3
        return rules.whole(prices, carry, fast, share=float(kind == "carry"))

    space = {"kind": Categorical(["trend", "carry"]), "fast": Integer(2, 5, when={"kind": "trend"})}
    strategy = Strategy(rule, params={"options": ["no hash"]}, whole_history=True)
    options = QUICK | {"space": space, "allowed": lambda kind, fast=0: fast != 3}
    result = walk_forward(PRICES, strategy, data={"carry": CARRY}, **options)
    assert result.trials.groupby("date").size().tolist() == [4] * 12


def test_trade_now_searches_from_the_last_trials_unless_no_retuning_is_due():
    on_a_decision = study(end="2013-12-02", tested=True)
    assert_allclose(on_a_decision.trade_now()["target"], on_a_decision.weights.iloc[-1])
    later = pickle.loads(pickle.dumps(study(rules.Counted(), end="2013-12-20", top=1)))
    calls = later.strategy.weights.calls
    calls.clear()
    target = later.trade_now()["target"]
    assert len(calls) == 12 + 1 + 1
    options = {"start": "2013-06", "end": "2013-12-20"}
    runs = [alone(dict(zip(rules.SPACE, values, strict=True)), **options) for values in calls]
    assert_allclose(target, max(runs, key=lambda run: run.equity.iloc[-1]).trade_now()["target"])

    yearly = study(end="2013-12-20", top=1, retune="yearly")
    chosen = yearly.parameters.astype(object).iloc[-1].to_dict()
    assert_allclose(yearly.trade_now()["target"], alone(chosen, **options).trade_now()["target"])


STRATEGIES = {
    "trend": (TrendStrategy(risk_months=3), {"trend_months": Integer(1, 12)}, None),
    "past": (Strategy(rules.of_past), rules.SPACE, {"carry": CARRY}),
    "whole": (Strategy(rules.whole, whole_history=True), rules.SPACE, {"carry": CARRY}),
}


@pytest.mark.parametrize("kind", STRATEGIES)
def test_between_retunings_the_chosen_parameters_go_on_deciding(kind):
    strategy, space, data = STRATEGIES[kind]
    options = QUICK | {"space": space, "data": data, "start": "2012-11", "n_evals": 5, "top": 1}
    result = walk_forward(PRICES, strategy, rebalance="weekly", retune="quarterly", **options)
    searched = ["2012-11-05", "2013-01-07", "2013-04-01", "2013-07-01", "2013-10-07"]
    assert result.scores.index.strftime("%F").tolist() == searched
    assert result.trials["date"].unique().tolist() == result.scores.index.tolist()
    assert result.parameters.index.equals(result.weights.index)
    assert "It searched on 5 dates." in result.summary()
    for start, end in [("2012-11", "2012-12"), ("2013-04", "2013-06")]:
        (params,) = result.parameters[start:end].drop_duplicates().to_dict("records")
        if kind == "trend":
            if start > "2013":  # It builds on its last target, so only a first spell is its own.
                continue
            fixed = TrendStrategy(risk_months=3, min_history_months=12, **params)
        else:
            fixed = Strategy(rules.of_past, params=params)
        expected = backtest(PRICES, fixed, rebalance="weekly", data=data, start=start, end=end)
        assert_allclose(result.weights[start:end], expected.weights, atol=1e-12)


def test_retuning_takes_dates_and_finds_what_a_search_at_every_decision_would():
    options = {"lookback_months": 6, "n_evals": 6, "start": "2013"}
    every = walk_forward(PRICES, **options)
    assert_same(every, walk_forward(PRICES, retune="daily", **options))
    some = walk_forward(PRICES, retune=["2001-01-01", "2013-05-15", "2030-01-01"], **options)
    assert_frame_equal(
        some.parameters.drop_duplicates(),
        every.parameters.loc[["2013-01-01", "2013-06-03"]],
        check_freq=False,
    )
    with pytest.raises(InputError, match="retune must be one of"):
        walk_forward(PRICES, retune="annual")


def test_an_interrupted_study_goes_on_without_calling_all_its_sets_again(tmp_path):
    options = {"n_evals": 25, "start": "2012", "top": 1}
    unbroken = study(whole := rules.Counted(), **options)
    with pytest.raises(KeyboardInterrupt):
        study(rules.Counted(limit=66), checkpoint=tmp_path / "study", **options)
    resumed = study(rest := rules.Counted(), checkpoint=tmp_path / "study", **options)
    assert_same(resumed, unbroken, tables=("trials", "weights", "scores"))
    assert len(rest.calls) < len(whole.calls) - 15


def test_later_prices_and_data_extend_a_checkpoint_and_an_earlier_end_keeps_it(tmp_path):
    options = {"checkpoint": tmp_path / "study"}
    study(prices=PRICES[:"2013-06"], carry=CARRY[:"2013-06"], **options)
    assert_same(study(end="2013-03", **options), study(end="2013-03"))
    assert_same(study(top=2, tested=True, **options), study(top=2), tables=("trials", "weights"))


def test_revised_rows_beyond_the_finished_dates_are_not_scored_from_the_file(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        study(rules.Counted(limit=17), checkpoint=tmp_path / "study")
    carry = CARRY.mask(CARRY.index.to_series() > "2013-07", -CARRY, axis=0)
    resumed = study(rules.Counted(), carry=carry, checkpoint=tmp_path / "study")
    assert_same(resumed, study(carry=carry), tables=("trials",))


def made(source, **names):
    exec(
        f"def rule(prices, carry, fast=10, slow=60, share=0.3):\n    return {source}",
        names := names | {"whole": rules.whole},
    )
    return names["rule"]


def test_another_function_table_or_start_is_refused_and_the_file_left_alone(tmp_path):
    path, plain = tmp_path / "study", "size * whole(prices, carry, fast, slow, share)"
    trials = study(made(plain, size=1), checkpoint=path).trials
    before, worst = (
        path.read_bytes(),
        float(
            trials["share"][
                ~trials["share"].isin(trials["share"][:12]) & (trials["share"] % 1 > 0)
            ].iloc[0]
        ),
    )
    revised, blanked = CARRY.copy(), CARRY.fillna(0)
    revised.iloc[9, 0] += 1e-9
    for change, message in [
        ({"rule": made(plain, size=1.01)}, "another objective or signal, or other weights"),
        ({"rule": made(f"{plain} * (1 + (share == {worst!r}))", size=1)}, "other weights"),
        ({"carry": revised}, "its prices or data up to 2013-01-01 differ"),
        ({"carry": blanked}, "its prices or data up to"),
        ({"start": "2013-03"}, "the same start and retune"),
        ({"retune": "quarterly"}, "the same start and retune"),
    ]:
        with pytest.raises(InputError, match=message):
            study(**{"rule": made(plain, size=1)} | change, checkpoint=path)
        assert path.read_bytes() == before
    assert study(made(f"{plain} + 0", size=1), checkpoint=path).trials.equals(trials)


def test_an_edit_to_a_function_of_past_is_noticed_in_any_trial(tmp_path):
    def past_study(source):
        strategy = Strategy(made(source, of_past=rules.of_past))
        options = QUICK | {"n_evals": 4, "start": "2013-11", "checkpoint": tmp_path / "study"}
        return walk_forward(PRICES, strategy, data={"carry": CARRY}, **options)

    plain = "of_past(prices, carry, fast, slow, share)"
    trials = past_study(plain).trials
    worst = float(trials["share"][trials["value"][:4].idxmin()])
    with pytest.raises(InputError, match="other weights"):
        past_study(f"{plain} * (1 + (share == {worst!r}))")
