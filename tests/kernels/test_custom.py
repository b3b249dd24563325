import pickle
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.base import clone

import gpfin
from gpfin import GPRegressor, InputError, kernels
from gpfin.kernels import Custom, Linear, LogNormal, Matern, Parameter, SquaredExponential

GIVEN = {"noise_variance": 0.1, "optimize": False}
SPACE = {"a": gpfin.Real(-2, 2), "b": gpfin.Real(0, 10)}


def bell(A, B, width, variance=1.0):
    return variance * np.exp(-0.5 * cdist(A / width, B / width, "sqeuclidean"))


def matern(A, B, width, variance):
    distance = 3**0.5 * cdist(A, B) / width
    return variance * (1 + distance) * np.exp(-distance)


def data(rows, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.uniform(0, 3, (rows, 2))
    return x, np.sin(2 * x[:, 0]) + x[:, 1] + 0.1 * generator.normal(size=rows)


X, Y = data(40)
BELL = Custom(bell, {"variance": 1.0, "width": 1.0})


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from([1, 3, 65, 129, 300, 530]), st.floats(0.2, 5), st.integers(0, 3))
def test_inside_any_expression_it_gives_the_built_in_numbers(rows, width, form):
    def model(part):
        forms = [part, part + Linear(), Matern() * part * part, (part + 1) ** 2]
        return GPRegressor(forms[form], **GIVEN).fit(*data(rows))

    custom = model(Custom(bell, {"variance": 2, "width": [width, 1]}, columns=[1, 0]))
    built_in = model(SquaredExponential([width, 1], 2, columns=[1, 0]))
    new = data(150, seed=1)[0]
    for answer in (
        lambda gp: gp.log_marginal_likelihood(eval_gradient=True)[1],
        lambda gp: gp.predict(new, return_std=True),
        lambda gp: gp.predict(new, return_cov=True)[1],
        lambda gp: gp.update(new[:3], new[:3, 0]).predict(new),
    ):
        assert_allclose(answer(custom), answer(built_in), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1, 1), (1e3, 1e-4), (1e-3, 1e5)])
def test_a_fit_ends_where_the_built_in_one_does_in_any_units(x_unit, y_unit):
    x, y, bare = x_unit * X, y_unit * Y, Custom(bell, {"width": 1.0})
    built_in = GPRegressor(SquaredExponential()).fit(x, y)
    fits = [GPRegressor(kernel).fit(x, y) for kernel in (BELL, 1.0 * bare, bare * 1.0)]
    for gp in fits:
        assert gp.log_marginal_likelihood() == pytest.approx(
            built_in.log_marginal_likelihood(), abs=1e-5
        )
    assert fits[0].theta_names_ == ["variance", "width", "noise_variance"]
    expected = {"variance": built_in.kernel_.variance, "width": built_in.kernel_.length_scale}
    assert fits[0].kernel_.params == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (gpfin.StudentTRegressor, {}),
        (gpfin.SparseGPRegressor, {"n_inducing": 40}),
        (gpfin.CommitteeRegressor, {}),
        (gpfin.CoregionalRegressor, {}),
        (gpfin.GPClassifier, {}),
    ],
)
def test_the_other_models_give_the_built_in_answer(kind, options):
    classifies = kind is gpfin.GPClassifier
    y = (
        Y + np.cos(50 * X[:, 0]) > 1.5
        if classifies
        else np.column_stack([Y, X[:, 1] - Y + 0.1 * np.cos(50 * X[:, 0])])
    )
    fits = [kind(kernel, **options).fit(X, y) for kernel in (BELL, SquaredExponential())]
    answers = [gp.predict_proba(X) if classifies else gp.predict(X, return_std=True) for gp in fits]
    assert_allclose(*answers, atol=2e-3)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e5])
@pytest.mark.parametrize(("function", "tolerance"), [(bell, 1e-5), (matern, 2e-3)])
def test_slopes_match_in_any_units(function, tolerance, unit):
    built_in = SquaredExponential(unit) if function is bell else Matern(1.5, unit)
    custom = Custom(function, {"width": unit, "variance": 1.0})
    points = unit * np.array([[0.0, 0.0], [1.0, 2.5]])
    actual, expected = (
        GPRegressor(kernel, **GIVEN).fit(unit * X, Y).predict_gradient(points, return_std=True)
        for kernel in (custom, built_in)
    )
    assert_allclose(actual[0], expected[0], rtol=1e-6)
    assert_allclose(actual[1], expected[1], rtol=tolerance)


def test_a_rough_function_has_no_deviation_of_its_slope():
    gp = GPRegressor(Custom(lambda A, B: np.exp(-cdist(A, B))), **GIVEN).fit(X, Y)
    with pytest.raises(InputError, match="too rough"):
        gp.predict_gradient(X[:1], return_std=True)


def test_fixed_values_bounds_and_priors_hold():
    seen = []

    def watched(A, B, **params):
        seen.append(params)
        return bell(A, B, **params)

    params = {"width": Parameter(0.3, bounds=(0.1, 0.35)), "variance": Parameter(3, fixed=True)}
    gp = GPRegressor(Custom(watched, params)).fit(X, Y)
    assert gp.theta_names_ == ["width", "noise_variance"]
    assert gp.at_bounds_["width"] == "upper"
    assert all(call["variance"] == 3 and 0.1 <= call["width"] <= 0.35 for call in seen)
    width = Parameter(1, prior=LogNormal(0.5, 0.1))
    custom, built_in = (
        GPRegressor(kernel).fit(X, Y).theta_
        for kernel in (Custom(bell, {"variance": 1, "width": width}), SquaredExponential(width))
    )
    assert_allclose(custom, built_in, atol=2e-3)


def test_a_likelihood_takes_few_calls_and_threads_get_the_same_answer():
    calls = []

    def counted(A, B, width):
        calls.append(len(A) * len(B))
        return bell(A, B, width)

    x, y = data(1000)
    gp = GPRegressor(Custom(counted, {"width": 1.0}), **GIVEN).fit(x, y)
    calls.clear()
    gp.log_marginal_likelihood(eval_gradient=True)
    assert len(calls) < 30
    assert sum(calls) < 2 * 1000**2
    built_in = GPRegressor(SquaredExponential(), **GIVEN).fit(x, y)
    assert_allclose(gp.predict(x, return_std=True), built_in.predict(x, return_std=True), atol=1e-8)


def test_writing_into_the_arguments_or_reusing_the_answer_does_no_harm():
    kept = threading.local()

    def careless(A, B, width):
        A /= width
        B /= width
        kept.buffer = getattr(kept, "buffer", np.empty(10**5))
        answer = kept.buffer[: len(A) * len(B)].reshape(len(B), len(A)).T
        answer[:] = bell(A, B, 1.0)
        return answer

    x = X.copy()
    fits = [
        GPRegressor(2 * Custom(function, {"width": 2})).fit(x, Y) for function in (careless, bell)
    ]
    assert np.array_equal(x, X)
    assert_allclose(fits[0].predict(X), fits[1].predict(X), atol=1e-6)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), ZeroDivisionError("mine")])
def test_the_functions_exception_comes_out_unchanged(error):
    allowed = [40]

    def failing(A, B, width):
        allowed[0] -= 1
        if allowed[0] < 0:
            raise error
        return bell(A, B, width)

    kernel, (x, y) = Custom(failing, {"width": 1.0}), data(300)
    gp = GPRegressor(kernel, **GIVEN).fit(x, y)
    for use in (
        lambda: gp.predict(np.tile(x, (20, 1))),
        lambda: GPRegressor(kernel).fit(x, y),
        lambda: gpfin.minimize(lambda a, b: a * b, SPACE, n_evals=12, kernel=kernel),
    ):
        allowed[0] = 12
        with pytest.raises(type(error)) as raised:
            use()
        assert raised.value is error


FAULTS = {
    "the shape": lambda A, B: bell(A, B, 1).sum(axis=0),
    "real numbers": lambda A, B: None,
    "float32": lambda A, B: bell(A, B, 1).astype("float32"),
    "returned NaN": lambda A, B: np.where(cdist(A, B) > 2, np.nan, 1),
    "an infinite value": lambda A, B: np.where(cdist(A, B) > 2, np.inf, 1),
    "not symmetric": lambda A, B: bell(A + 0.01, B, 1),
    "not positive semidefinite": lambda A, B: bell(A, B, 100) - 1e-4 * (cdist(A, B) == 0),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_function_is_refused_by_name(fault):
    kernel = Custom(FAULTS[fault])
    for use in (
        lambda: kernel(X, X + 0.1),
        lambda: GPRegressor(kernel + kernels.White(100), noise_variance=100).fit(X, Y),
        lambda: gpfin.minimize(
            lambda a, b: a * b,
            SPACE,
            n_evals=9,
            kernel=Custom(lambda A, B: FAULTS[fault](3 * A, 3 * B)),
        ),
    ):
        with pytest.raises(InputError, match=f"Custom kernel <lambda>.*{fault}"):
            use()


def test_a_fault_that_shows_only_in_a_few_rows_or_during_the_fit_is_refused():
    def lopsided(A, B):
        return bell(A, B, 1) + 0.01 * (A - B.T > 500)

    with pytest.raises(InputError, match="not symmetric"):
        Custom(lopsided)(np.arange(600.0))

    def boxed(A, B):
        return np.where((A > 590) & (B.T > 590), np.abs(A - B.T) < 1.5, A == B.T)

    with pytest.raises(InputError, match="not positive semidefinite"):
        GPRegressor(Custom(boxed), noise_variance=9).fit(np.arange(600.0)[:, None], data(600)[1])

    def powered(A, B, power):
        return np.exp(-((cdist(A, B) / 3) ** power))

    with pytest.raises(InputError, match=r"powered\(A, B, power=.*semidefinite.*bounds"):
        GPRegressor(1.0 * Custom(powered, {"power": 1.0})).fit(*data(200))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Custom("bell"), "takes a function"),
        (lambda: Custom(bell, [1.0]), "dict of numbers"),
        (lambda: Custom(bell, {"width": -1}), "width"),
        (lambda: Custom(bell, {"width": np.nan}), "width"),
        (lambda: Custom(bell, {"length": 1}), r"cannot call bell\(A, B, length"),
        (lambda: Custom(bell, {"width": 1}, columns=[2])(X), "reads column 2"),
        (lambda: kernels.Convolved(BELL + 1)(X), "cannot average the Custom"),
        (lambda: GPRegressor(BELL, solver="state-space").fit(X[:, :1], Y), "not Custom"),
        (lambda: GPRegressor(BELL).set_params(kernel__length=1), "no parameter 'length'"),
    ],
)
def test_a_wrong_use_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_it_prints_clones_pickles_and_takes_new_params():
    kernel = Custom(bell, {"width": [1, 2]}, columns=[0, 1]) * 2
    assert repr(kernel.left) == "Custom(bell, params={'width': [1.0, 2.0]}, columns=[0, 1])"
    assert [combined._has_custom for combined in (kernel**2, Matern() + 1)] == [True, False]
    gp = GPRegressor(kernel, **GIVEN)
    for path, value in [("width", 3), ("params__width", 3), ("params", {"width": 3})]:
        changed = clone(gp).set_params(**{f"kernel__left__{path}": value}).kernel
        assert {changed} == {Custom(bell, {"width": 3}, columns=[0, 1]) * 2}
    copy = pickle.loads(pickle.dumps(gp.fit(X, Y)))
    assert copy.kernel_ == kernel
    assert np.array_equal(copy.predict(X), gp.predict(X))


def test_saving_is_refused_before_anything_is_written_or_evaluated(tmp_path):
    with pytest.raises(InputError, match="use pickle"):
        gpfin.save(GPRegressor(BELL + 1, **GIVEN).fit(X, Y), tmp_path / "gp")
    with pytest.raises(InputError, match="use pickle"):
        gpfin.minimize(lambda a, b: 1 / 0, SPACE, kernel=BELL, checkpoint=tmp_path / "search")
    assert not list(tmp_path.iterdir())


def test_a_search_finds_the_minimum_with_a_function_that_stops_at_the_cubes_edge():
    def warped(A, B, **params):
        return bell(np.sqrt(A), np.sqrt(B), **params)

    def bowl(a, b):
        return (a - 0.5) ** 2 + (b / 5) ** 2

    kernel = Custom(warped, {"width": 0.5, "variance": 1.0})
    assert gpfin.minimize(bowl, SPACE, n_evals=20, kernel=kernel).best_value < 0.01
