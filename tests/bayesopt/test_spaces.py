import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

from gpfin import Categorical, InputError, Integer, Optimizer, Real, minimize
from gpfin._base import core
from gpfin.bayesopt.space import Space, as_points

MIXED = {
    "shape": Categorical([math.sin, None, "flat", (1, 2)]),
    "on": Categorical([False, True]),
    "days": Integer(5, 62, step=5),
    "size": Integer(1, 5000, log=True),
    "rate": Real(1e-5, 1, log=True),
}


def test_a_mixed_space_is_solved_without_repeats():
    def objective(shape, on, days, size, rate):
        assert type(on) is bool
        assert type(days) is type(size) is int
        smooth = (
            (days - 35) ** 2 / 400 + math.log(size / 70) ** 2 / 4 + math.log10(rate / 1e-3) ** 2
        )
        return smooth + (shape is not None) + (not on)

    result = minimize(objective, MIXED, n_evals=70)
    best = {"shape": None, "on": True, "days": 35, "size": pytest.approx(70, rel=0.3)}
    assert result.best_params == best | {"rate": pytest.approx(1e-3, rel=0.4)}
    assert set(result.trials["days"]) <= set(range(5, 61, 5))
    assert set(result.trials["shape"]) == set(MIXED["shape"].choices)
    assert not result.trials.duplicated().any()


@pytest.mark.parametrize("acquisition", ["ei", "thompson", "kg", "es", "pes"])
def test_a_finite_mixed_space_is_tried_once_through(acquisition):
    space = {
        "a": Categorical([1, True, "1"]),
        "b": Integer(0, 7, step=3),
        "c": Integer(2, 4, log=True),
    }
    result = minimize(lambda a, b, c: len(repr(a)) + b / c, space, acquisition=acquisition)
    assert len(result.trials) == len(result.trials.map(repr).drop_duplicates()) == 27
    assert "all 27 of its points" in result.stop_reason


def test_a_log_integer_is_drawn_evenly_in_its_logarithm():
    space = {"n": Integer(1, 10_000, log=True), "x": Real(0, 1)}  # With x, any n can come again.
    drawn = np.array([p["n"] for p in Optimizer(space, n_initial=64).ask_batch(64)])
    assert (drawn < 70).mean() == pytest.approx(0.5, abs=0.1)


@given(st.lists(st.floats(0, 1), min_size=5, max_size=5))
def test_points_survive_the_trip_through_the_model(position):
    space = Space(MIXED)
    (point,) = as_points(space.domain.codes_at(np.array([position])))
    assert space.checked(space.named(point)) == point
    inputs = space.domain.inputs_of(np.array([point]))[0]
    assert inputs[:4].tolist() == np.eye(4)[int(point[0])].tolist()
    back = space.domain.codes_at(np.array([[position[0], *inputs[4:]]]))[0]
    assert back == pytest.approx(point, rel=1e-12)


def test_sobols_sequence_is_scipys_and_even_along_any_number_of_axes():
    expected = qmc.Sobol(24, scramble=False).random(64)
    assert sorted(core.sobol_points(24, 64).tolist()) == sorted(expected.tolist())
    assert (np.arange(64) / 64 == np.sort(core.sobol_points(500, 64), axis=0).T).all()


@pytest.mark.parametrize("count", [300, 500])
def test_one_parameter_may_have_all_the_choices_of_a_space(count):
    tickers = [f"T{at}" for at in range(count)]
    optimizer = Optimizer({"ticker": Categorical(tickers)})
    for _ in range(8):
        params = optimizer.ask()
        optimizer.tell(params, tickers.index(params["ticker"]))
    assert optimizer.trials["ticker"].nunique() == 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Categorical([]), "1 to 500 values, not 0"),
        (lambda: Categorical(range(10**12)), "1 to 500 values, not 1000000000000"),
        (lambda: Categorical(itertools.count()), "1 to 500 values, not more"),
        (
            lambda: Optimizer({"k": Categorical(range(500)), "x": Real(0, 1)}),
            "501 parameters and choices, and the limit is 500",
        ),
        (lambda: Categorical("abc"), "must be a list"),
        (lambda: Categorical({"a", "b"}), "must be a list"),
        (lambda: Categorical(["a", "b", "a"]), "'a' twice"),
        (lambda: Integer(0, 9, log=True), r"Integer\(low=0.* positive low"),
        (lambda: Integer(1, 9, step=0), "step must be at least 1"),
        (lambda: Integer(1, 9, step=2, log=True), "choose one"),
        (lambda: Real(-1, 1, log=True), r"Real\(low=-1.* reaches zero"),
        (lambda: Optimizer({"n": Integer(1, 9, step=2)}).tell({"n": 4}, 0), "n goes .* not to 4"),
        (lambda: Optimizer({"k": Categorical([1, 2])}).tell({"k": "1"}, 0), "k must be .*not '1'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
