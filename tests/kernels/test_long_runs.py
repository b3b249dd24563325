import functools
import operator
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import gpfin
from gpfin import GPRegressor, InputError, kernels
from gpfin.kernels import Constant, Exponential, SquaredExponential

X = np.linspace(0, 3, 20)[:, None]
Y = np.sin(2 * X[:, 0]) + 0.1 * np.cos(40 * X[:, 0])


def parts(count):
    return [SquaredExponential(length_scale=10.0 + at) for at in range(count)]


@pytest.mark.parametrize(
    "join", [operator.add, operator.mul, lambda a, b: b + a], ids=["sum", "product", "prepended"]
)
def test_the_longest_run_computes_saves_pickles_and_prints(join, tmp_path):
    kernel = functools.reduce(join, parts(256))
    expected = functools.reduce(join, [part(X) for part in parts(256)])
    assert_allclose(kernel(X), expected, rtol=1e-12)
    assert repr(kernel).count("SquaredExponential") == 256
    gp = GPRegressor(kernel, noise_variance=0.1, optimize=False).fit(X, Y)
    gpfin.save(gp, tmp_path / "gp")
    for copy in (gpfin.load(tmp_path / "gp"), pickle.loads(pickle.dumps(gp)), clone(gp).fit(X, Y)):
        assert copy.kernel_ == kernel
        assert hash(copy.kernel_) == hash(kernel)
        assert np.array_equal(copy.predict(X + 0.1), gp.predict(X + 0.1))
    assert "SquaredExponential" in repr(gp)
    with pytest.raises(InputError, match="limit, 256"):
        kernel + 1


def test_each_part_of_a_long_sum_keeps_its_name_and_its_gradient():
    kernel = functools.reduce(operator.add, parts(60))
    gp = GPRegressor(kernel, noise_variance=0.1, optimize=False, normalize=False)
    gp.set_params(**{"kernel__" + "left__" * 59 + "length_scale": 0.5}).fit(X, Y)
    first = "left." * 59
    assert gp.theta_names_[:2] == [first + "variance", first + "length_scale"]
    assert gp.theta_names_[-2:] == ["right.length_scale", "noise_variance"]
    inverse = np.linalg.inv(gp.kernel_(X) + 0.1 * np.eye(20))
    weights = np.outer(inverse @ Y, inverse @ Y) - inverse
    terms = [SquaredExponential(0.5), *parts(60)[1:]]
    expected = [(weights * part(X)).sum() / 2 for part in terms]
    assert_allclose(gp.log_marginal_likelihood(eval_gradient=True)[1][:-1:2], expected, 1e-6, 1e-9)
    assert eval(repr(kernel), vars(kernels).copy()) == kernel


def test_the_first_of_many_terms_can_carry_the_whole_fit():
    kernel = functools.reduce(operator.add, [SquaredExponential()] + [Constant()] * 59)
    alone = GPRegressor(SquaredExponential()).fit(X, Y).log_marginal_likelihood()
    assert GPRegressor(kernel).fit(X, Y).log_marginal_likelihood() > alone - 0.01


def test_a_long_sum_suits_the_state_space_solver_and_an_average():
    kernel = functools.reduce(operator.add, [Exponential(1.0 + at) for at in range(60)])
    dense, series = (
        GPRegressor(kernel, noise_variance=0.1, optimize=False, solver=solver).fit(X, Y)
        for solver in ("dense", "state-space")
    )
    assert_allclose(series.predict(X + 0.1), dense.predict(X + 0.1), atol=1e-8)
    averages = [kernels.Convolved(Exponential(1.0 + at))(X[:3]) for at in range(60)]
    assert_allclose(kernels.Convolved(kernel)(X[:3]), sum(averages), rtol=1e-9)


def test_a_deep_part_at_the_end_of_a_long_run_is_not_pushed_deeper():
    deep = Constant()
    for _ in range(49):
        deep = deep**1
    kernel = functools.reduce(operator.add, [*parts(30), deep])
    assert_allclose(kernel(X), 1 + sum(part(X) for part in parts(30)), rtol=1e-12)
