import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.gaussian_process import kernels as sk

from gpfin import GPRegressor, InputError, kernels
from gpfin.kernels import Exponential, Linear, Matern, RationalQuadratic, SquaredExponential
from support.calculus import differences

SCALES = [0.7, 1.3, 2.1, 0.9]
# Each kernel on four inputs, beside scikit-learn's where it has one.
CASES = [
    (SquaredExponential(0.8, 2.0), 2.0 * sk.RBF(0.8)),
    (SquaredExponential(SCALES), sk.RBF(SCALES)),
    (Matern(0.5, SCALES, 0.3), 0.3 * sk.Matern(SCALES, nu=0.5)),
    (Matern(1.5, 1.7), sk.Matern(1.7, nu=1.5)),
    (Matern(2.5, SCALES, 4.0), 4.0 * sk.Matern(SCALES, nu=2.5)),
    (Matern(0.5) + SquaredExponential(SCALES), sk.Matern(nu=0.5) + sk.RBF(SCALES)),
    ((Matern(1.5) + Matern()) * Matern(0.5), (sk.Matern() + sk.Matern(nu=2.5)) * sk.Matern(nu=0.5)),
    (Exponential(SCALES, 1.5), 1.5 * sk.Matern(SCALES, nu=0.5)),
    (RationalQuadratic(0.6, 1.4, 2.0), 2.0 * sk.RationalQuadratic(1.4, 0.6)),
    (Linear(0.3) + Exponential(), 0.3 * sk.DotProduct(1e-12) + sk.Matern(nu=0.5)),
    (RationalQuadratic(40.0, SCALES) * Linear(columns=[1, 2]), None),
    (Matern(columns=[0]) * SquaredExponential([1.0, 2.0], columns=[3, 1]), None),
]
every_kernel = pytest.mark.parametrize("kernel", [case[0] for case in CASES], ids=repr)


def points(rows, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, 4))


@pytest.mark.parametrize(("kernel", "peer"), [case for case in CASES if case[1]], ids=repr)
def test_values_equal_scikit_learn(kernel, peer):
    x, z = points(150), points(9, 1)
    assert_allclose(kernel(x), peer(x), rtol=1e-11, atol=1e-14)
    assert_allclose(kernel(x, z), peer(x, z), rtol=1e-11, atol=1e-14)


@every_kernel
@given(rows=st.integers(1, 40), seed=st.integers(0, 999), spread=st.floats(1e-3, 1e3))
def test_matrix_is_symmetric_and_semidefinite(kernel, rows, seed, spread):
    matrix = kernel(spread * points(rows, seed))
    assert np.array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] >= -1e-12 * np.trace(matrix)


@every_kernel
def test_likelihood_gradient_equals_differences(kernel):
    x = np.vstack([points(25), points(2)])  # Two points are repeated.
    gp = GPRegressor(kernel, noise_variance=0.1, optimize=False).fit(x, np.sin(x).sum(axis=1))
    _, gradient = gp.log_marginal_likelihood(gp.theta_, eval_gradient=True)
    assert_allclose(gradient, differences(gp.log_marginal_likelihood, gp.theta_), 1e-6, 1e-7)


@every_kernel
def test_kernel_survives_printing_and_pickling(kernel):
    assert eval(repr(kernel), vars(kernels)) == kernel
    assert pickle.loads(pickle.dumps(kernel)) == kernel


def test_columns_pick_inputs_and_frames_match_by_label():
    x = points(6)
    assert_allclose(Matern(columns=[2, 0])(x), Matern()(x[:, [2, 0]]))
    frame = pd.DataFrame(x, columns=list("abcd"))
    kernel = Matern(length_scale=SCALES)
    assert_allclose(kernel(frame, frame[list("dcba")]), kernel(x))


@pytest.mark.parametrize("kernel", [SquaredExponential(1e-200), Matern(length_scale=1e-200)])
def test_an_overflowing_distance_is_no_covariance(kernel):
    assert np.array_equal(kernel([0.0, 1.0]), np.eye(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Matern(length_scale=0), "length_scale must be above 0"),
        (lambda: Matern(length_scale=[]), "length_scale must be a number"),
        (lambda: Matern(variance=np.nan), "variance must be finite"),
        (lambda: Matern(nu=-1), "nu must be"),
        (lambda: Matern(columns=[1, 1]), "columns must be distinct"),
        (lambda: Matern(columns=[4])(points(3)), "reads column 4"),
        (lambda: Matern(length_scale=[1, 2])(points(3)), "2 length scales for 4 inputs"),
        (lambda: Matern()(points(3), np.ones((2, 3))), "X has 4 columns but Z has 3"),
        (lambda: Matern()([[0.0], [np.nan]]), "NaN at row 1, column 0"),
        (lambda: Matern() + "noise", "must be a kernel"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
