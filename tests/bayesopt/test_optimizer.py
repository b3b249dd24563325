import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from gpfin import InputError, Integer, Optimizer, Real, SearchError, maximize, minimize
from gpfin.bayesopt.options import ACQUISITIONS
from gpfin.kernels import Matern, SquaredExponential
from support.functions import BRANIN, UNIT, branin


@pytest.mark.parametrize("kernel", [None, SquaredExponential([1, 1]), Matern() + Matern(1.5)])
def test_it_comes_close_to_the_minimum_of_branin(kernel):
    runs = [minimize(branin, BRANIN, n_evals=40, kernel=kernel, random_state=s) for s in range(5)]
    assert np.median([run.best_value for run in runs]) < 5 / (4 * math.pi) + 0.02
    assert all(run.best_value == branin(**run.best_params) for run in runs)
    assert all(run.best_value == run.trials["value"].min() for run in runs)


def test_every_acquisition_solves_branin_in_its_own_way_and_in_both_directions():
    histories = set()
    for name in ACQUISITIONS:
        runs = [
            minimize(branin, BRANIN, n_evals=30, acquisition=name, random_state=s) for s in range(3)
        ]
        assert np.median([run.best_value for run in runs]) < 1, name
        mirror = maximize(lambda x, y: -branin(x, y), BRANIN, n_evals=10, acquisition=name)
        assert mirror.trials["x"].equals(runs[0].trials["x"][:10])
        histories.add(tuple(mirror.trials["x"]))
    assert len(histories) == len(ACQUISITIONS) == 8


@pytest.mark.parametrize(
    ("acquisition", "name", "timid", "bold"),
    [("ei", "xi", 0, 50), ("pi", "xi", 0, 50), ("ucb", "kappa", 0, 20)],
)
def test_a_larger_margin_explores_more(acquisition, name, timid, bold):
    def late_values(margin):
        options = {"acquisition": acquisition, name: margin}
        return minimize(branin, BRANIN, n_evals=30, **options).trials["value"][15:].median()

    assert late_values(bold) > 2 * late_values(timid)


def test_xi_is_in_the_units_of_the_objective():
    plain = minimize(branin, BRANIN, n_evals=12, xi=2).trials
    scaled = minimize(lambda x, y: 1024 * branin(x, y), BRANIN, n_evals=12, xi=2048).trials
    assert plain["x"].equals(scaled["x"])


def test_values_over_many_magnitudes_do_not_hide_the_minimum():
    result = minimize(lambda x, y: math.exp(branin(x, y) ** 0.5), BRANIN, n_evals=40)
    assert branin(**result.best_params) < 0.5


def test_the_kernel_option_changes_the_search():
    default = minimize(branin, BRANIN, n_evals=10).trials
    other = minimize(branin, BRANIN, n_evals=10, kernel=SquaredExponential()).trials
    assert default[:6].equals(other[:6])
    assert not default.equals(other)


@pytest.mark.parametrize("scale", [-1.0, -(2.0**600), -(2.0**-600)])
def test_maximizing_mirrors_minimizing_in_any_units(scale):
    low = minimize(branin, BRANIN, n_evals=15)
    high = maximize(lambda x, y: scale * branin(x, y), BRANIN, n_evals=15)
    assert_frame_equal(high.trials[["x", "y"]], low.trials[["x", "y"]], check_exact=True)
    assert high.best_value == scale * low.best_value


@pytest.mark.parametrize("end", [3, 24])
def test_integers_are_true_and_their_ends_reachable(end):
    def objective(months, ridge):
        assert type(months) is int
        assert type(ridge) is float
        return abs(months - end) + math.log(ridge / 0.1) ** 2

    space = {"months": Integer(3, 24), "ridge": Real(1e-4, 10, log=True)}
    result = minimize(objective, space, n_evals=35)
    assert result.best_params == {"months": end, "ridge": pytest.approx(0.1, rel=0.3)}
    assert result.trials["months"].dtype == np.int64
    assert not result.trials.duplicated().any()


def test_a_long_integer_range_is_searched_to_the_unit():
    result = minimize(lambda n: (n - 617) ** 2, {"n": Integer(0, 1000)}, n_evals=30)
    assert result.best_params == {"n": 617}


def test_a_finite_space_runs_out_and_says_so():
    result = minimize(lambda a, b: a * b, {"a": Integer(1, 3), "b": Integer(1, 3)}, n_evals=15)
    assert len(result.trials) == len(result.trials.drop_duplicates(["a", "b"])) == 9
    assert "exhausted" in result.stop_reason
    optimizer = Optimizer({"a": Integer(4, 4)})
    assert optimizer.ask() == {"a": 4}
    with pytest.raises(SearchError, match="have been tried"):
        optimizer.ask()


def test_failures_are_recorded_never_best_and_avoided():
    def objective(x):
        return math.nan if x > 0.8 else -math.inf if x < 0.05 else (x - 0.4) ** 2

    result = minimize(objective, UNIT, n_evals=40, n_initial=8)
    failed = result.trials["value"].isna()
    assert failed.equals(~result.trials["x"].between(0.05, 0.8))
    assert failed[:8].any()
    assert failed[8:].mean() < 0.1  # Uniform draws would fail a quarter of the time.
    assert result.best_params["x"] == pytest.approx(0.4, abs=0.01)


def test_nothing_succeeded_is_said_plainly():
    with pytest.raises(SearchError, match="nothing succeeded: all 12 evaluations") as caught:
        minimize(lambda x: x / 0, UNIT, n_evals=12, catch=ZeroDivisionError)
    assert caught.value.trials["x"].nunique() == 12
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_an_exception_ends_the_search_with_its_trials_kept(error):
    values = list(range(7))

    def objective(x):
        if not values:
            raise error
        return values.pop()

    with pytest.raises(error) as caught:
        minimize(objective, UNIT)
    assert caught.value.trials["value"].tolist() == [6, 5, 4, 3, 2, 1, 0]


def test_a_constant_objective_keeps_exploring():
    assert minimize(lambda x: 1, UNIT, n_evals=70).trials["x"].nunique() == 70


def test_points_under_way_are_not_asked_again():
    optimizer = Optimizer(BRANIN)
    for _ in range(8):
        params = optimizer.ask()
        optimizer.tell(params, branin(**params))
    asked = np.array([list(optimizer.ask().values()) for _ in range(4)])
    distances = np.linalg.norm(asked[:, None] - asked, axis=2)
    assert distances[np.triu_indices(4, 1)].min() > 0.05


def test_pickling_midway_and_global_state_leave_the_history_alone():
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    optimizer = Optimizer(BRANIN, random_state=3)
    for step in range(20):
        if step in (3, 8):
            optimizer = pickle.loads(pickle.dumps(optimizer))
        params = optimizer.ask()
        optimizer.tell(params, branin(**params))
    expected = minimize(branin, BRANIN, n_evals=20, random_state=3).trials
    assert_frame_equal(optimizer.result().trials, expected, check_exact=True)
    assert not expected.equals(minimize(branin, BRANIN, n_evals=20, random_state=4).trials)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


@given(
    low=st.floats(1e-9, 1e9),
    ratio=st.floats(1.001, 1e9),
    log=st.booleans(),
    sign=st.sampled_from([1, -1]),
)
def test_every_point_lies_within_its_bounds(low, ratio, log, sign):
    result = minimize(lambda x: sign * x, {"x": Real(low, low * ratio, log=log)}, n_evals=9)
    assert result.trials["x"].between(low, low * ratio).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Optimizer({}), "space is empty"),
        (lambda: Optimizer({"x": (0, 1)}), "'x' to"),
        (lambda: Optimizer({"value": Real(0, 1)}), "cannot be named 'value'"),
        (lambda: Real(2, 1), "low must be below high"),
        (lambda: Real(0, 1, log=True), "positive low"),
        (lambda: Integer(3, 2), "is empty"),
        (lambda: Integer(0.5, 2), "low must be a whole number"),
        (lambda: Optimizer(UNIT, direction="up"), "direction must be one of"),
        (lambda: Optimizer(UNIT, acquisition="best"), "acquisition must be one of"),
        (lambda: Optimizer(UNIT).tell({"x": 2}, 0), "x must be at most 1"),
        (lambda: Optimizer(UNIT).tell({"y": 0}, 0), "the space has"),
        (lambda: minimize(lambda x: None, UNIT), "must give a number.*None"),
        (lambda: minimize(abs, UNIT, n_evals=0), "n_evals must be at least 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
