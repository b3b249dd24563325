"""Linear constraints: every point obeys them, in the user's units."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import gpfin
from gpfin import Categorical, InputError, Integer, Optimizer, Real, maximize, minimize
from support.functions import advance

SQUARE = {"a": Real(0, 1), "b": Real(0, 1)}
SUM = {"a": 1, "b": 1}


def weights(count):
    space = {f"w{at}": Real(0, 1) for at in range(count)}
    return space, [(dict.fromkeys(space, 1), 1, 1)]


def test_twenty_weights_sum_to_one_and_near_the_least_variance():
    space, linear = weights(20)
    variances = np.linspace(0.1, 0.4, 20) ** 2

    def variance(**held):
        return variances @ np.square(list(held.values()))

    result = minimize(variance, space, linear=linear, n_evals=90)
    tried = result.trials[list(space)]
    assert_allclose(tried.sum(axis=1), 1, rtol=0, atol=1e-12)
    assert (tried >= 0).all(axis=None)
    assert sum(result.predicted_params.values()) == pytest.approx(1, abs=1e-12)
    least, equal = 1 / (1 / variances).sum(), variances.sum() / 400
    assert result.best_value - least < 0.25 * (equal - least)


def test_the_design_is_even_on_a_simplex():
    space, linear = weights(6)
    drawn = Optimizer(space, linear=linear, n_initial=400).ask_batch(400)
    for name in space:
        assert stats.kstest([point[name] for point in drawn], stats.beta(1, 5).cdf).statistic < 0.1


def test_three_integers_with_a_limited_sum():
    space = dict.fromkeys("abc", Integer(1, 9))
    result = maximize(
        lambda a, b, c: a * b * c, space, linear=[(dict.fromkeys(space, 1), None, 11)], n_evals=25
    )
    assert result.best_value == 48
    assert result.trials[list(space)].sum(axis=1).max() <= 11


def test_integers_with_a_fixed_sum_are_tried_once_each():
    space = {"a": Integer(0, 600, step=2), "b": Integer(-3, 500), "c": Integer(1, 400, log=True)}
    linear = [({"a": 1, "b": 2, "c": 3}, 9, 9)]
    trials = minimize(lambda a, b, c: a * b + c, space, linear=linear).trials
    every = itertools.product(range(0, 16, 2), range(-3, 9), range(1, 9))
    expected = [point for point in every if np.dot(point, [1, 2, 3]) == 9]
    assert sorted(trials[list(space)].itertuples(index=False, name=None)) == expected


@pytest.mark.parametrize("lower", [None, 3.0])
def test_log_scaled_reals_obey_in_their_own_units(lower):
    space = {"a": Real(1e-3, 100, log=True), "b": Real(1e-2, 10, log=True)}
    linear = [({"a": 1, "b": 2}, lower, 3.0)]
    result = maximize(lambda a, b: math.log(a * b), space, linear=linear, n_evals=25)
    sums = result.trials["a"] + 2 * result.trials["b"]
    assert sums.max() <= 3 + (1e-12 if lower else 0)
    assert sums.min() >= (lower or 0) - 1e-12
    assert result.best_params == pytest.approx({"a": 1.5, "b": 0.75}, rel=0.05)


@pytest.mark.parametrize("acquisition", ["ei", "ucb", "thompson", "kg"])
def test_two_rows_that_meet_are_an_equality(acquisition):
    result = minimize(
        lambda a, b: (a - 0.9) ** 2 + (b - 0.5) ** 2,
        SQUARE,
        linear=[(SUM, None, 1), (SUM, 1, None)],
        acquisition=acquisition,
        n_evals=14,
    )
    assert_allclose(result.trials["a"] + result.trials["b"], 1, rtol=0, atol=1e-12)
    assert result.best_params["a"] == pytest.approx(0.7, abs=0.03)


@given(st.integers(0, 10**6))
def test_any_polytope_is_obeyed_and_its_best_vertex_approached(seed):
    generator = np.random.default_rng(seed)
    units = 10.0 ** generator.integers(-3, 4, 4)
    rows = generator.normal(size=(3, 4)) / units
    inside, costs = generator.uniform(0.2, 0.8, 4) * units, generator.normal(size=4) / units
    limits = rows @ inside + [0, 0.1, 0.3]
    space = {name: Real(0, unit) for name, unit in zip("abcd", units, strict=True)}
    linear = [
        (dict(zip(space, row, strict=True)), None if at else limit, limit)
        for at, (row, limit) in enumerate(zip(rows, limits, strict=True))
    ]
    result = minimize(lambda **x: costs @ list(x.values()), space, linear=linear, n_evals=18)
    excess = result.trials[list(space)].to_numpy() @ rows.T - limits
    assert np.abs(excess[:, 0]).max() < 1e-11
    assert excess[:, 1:].max() <= 0
    bounds = [(0, unit) for unit in units]
    best = optimize.linprog(costs, rows[1:], limits[1:], rows[:1], limits[:1], bounds).fun
    assert result.best_value - best < 0.02 * np.ptp(result.trials["value"])


def test_they_combine_with_choices_allowed_and_measured_constraints():
    def objective(a, b, kind):
        return (kind != "y") - a - 2 * b, {"risk": b - 0.6}

    result = minimize(
        objective,
        SQUARE | {"kind": Categorical(["x", "y", "z"])},
        linear=[(SUM, 1, 1)],
        allowed=lambda a, b, kind: a > 0.1,
        n_evals=30,
        batch_size=3,
    )
    assert result.trials["a"].min() > 0.1
    assert result.best_value == pytest.approx(-1.6, abs=0.01)


def test_a_told_point_that_breaks_them_is_never_the_best():
    optimizer = Optimizer(SQUARE, linear=[(SUM, 1, 1)])
    optimizer.tell({"a": 0.0, "b": 0.0}, -9)
    optimizer.tell({"a": 0.1 + 0.2, "b": 0.7 + 1e-13}, 1)
    assert optimizer.result().best_value == 1


def test_they_are_saved_and_a_checkpoint_knows_them(tmp_path):
    def started():
        return Optimizer(SQUARE, linear=[(SUM, 0.5, 1.2)])

    def bowl(a, b):
        return (a - 1) ** 2 + b**2

    gpfin.save(advance(started(), bowl, 9), tmp_path / "search")
    resumed = advance(gpfin.load(tmp_path / "search"), bowl, 9)
    assert_frame_equal(resumed.trials, advance(started(), bowl, 18).trials, check_exact=True)
    with pytest.raises(InputError, match="its linear is"):
        minimize(bowl, SQUARE, linear=[(SUM, 0.5, 1.3)], checkpoint=tmp_path / "search")


@pytest.mark.parametrize(
    ("linear", "message"),
    [
        ([(SUM, 3, None)], "can only be from 0 to 2"),
        ([(SUM, 1.5, None), ({"a": 1, "b": 2}, None, 1)], "no point"),
        ([({"n": 2}, 3, 3)], "no point"),
        ([(SUM, 2, 1)], "lower limit, 2, above"),
        ([(SUM, None, None)], "neither"),
        ([(SUM, math.nan, 1)], "lower limit of row 0"),
        ([({"a": 0}, 0, 1)], "no coefficient"),
        ([({"z": 1}, 0, 1)], "'z', which is not in the space"),
        ([({"kind": 1}, 0, 1)], "is a choice"),
        ((SUM, None, 1), "linear is a list of"),
    ],
)
def test_bad_rows_are_refused_before_any_evaluation(linear, message):
    space = SQUARE | {"n": Integer(0, 5), "kind": Categorical([1, 2])}
    with pytest.raises(InputError, match=message):
        minimize(lambda **_: 1 / 0, space, linear=linear)
