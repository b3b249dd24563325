import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import kernels as sk

from gpfin import GPRegressor, InputError, kernels, load, save
from gpfin._base import core
from gpfin.kernels import (
    Brownian,
    Constant,
    Convolved,
    Exponential,
    Gamma,
    Linear,
    Matern,
    Parameter,
    Periodic,
    PeriodicMatern,
    RationalQuadratic,
    SpectralMixture,
    SquaredExponential,
    White,
)
from support.calculus import differences

SCALES = [0.7, 1.3, 2.1, 0.9]
METRIC = np.cov(np.random.default_rng(0).normal(size=(4, 6)))
# Each kernel on four inputs, beside scikit-learn's, or any function of (x, z=None), that equals it.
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
    (Matern(0.3, SCALES), sk.Matern(SCALES, nu=0.3)),
    (Matern(1.0, 1.2), sk.Matern(1.2, nu=1.0)),
    (Matern(7.3, SCALES), sk.Matern(SCALES, nu=7.3)),
    (Constant(0.7) + White(0.2), sk.ConstantKernel(0.7) + sk.WhiteKernel(0.2)),
    ((Linear() + 0.25) ** 3, sk.DotProduct(0.5) ** 3),
    (np.float64(3) * Matern() ** 2, 3 * sk.Matern(nu=2.5) ** 2),
    (Periodic(1.7, 0.9, 1.2), None),
    (Periodic([1.1, 2.0, 3.5, 0.8], SCALES) * White() + Periodic([2, 3], columns=[0, 2]), None),
    (
        SpectralMixture(
            weights=[1, 0.4], frequencies=[SCALES, SCALES[::-1]], bandwidths=[[0.1] * 4] * 2
        ),
        None,
    ),
    (SpectralMixture(2, columns=[1]), None),
    (Brownian(0.6), None),
    (
        Matern(
            length_scale=[
                1,
                Parameter(2, fixed=True),
                Parameter(1, bounds=(0.1, 9), prior=Gamma(2, 1)),
                1,
            ]
        ),
        None,
    ),
    (Matern(columns=[0]) * SquaredExponential([1.0, 2.0], columns=[3, 1]), None),
    (SquaredExponential(SCALES, metric="full"), sk.RBF(SCALES)),
    (SquaredExponential(1.5, 0.6, metric=METRIC), None),
    (Matern(1.5, metric=METRIC) + Matern(0.5, metric=METRIC[:2, :2], columns=[3, 0]), None),
    (PeriodicMatern(1.5, 1.7, 0.9, 1.2), None),
    (PeriodicMatern(2.2, [1.1, 2.0], [0.7, 3], columns=[2, 1]), None),
    (Convolved(Exponential(0.3, columns=[0]), 0.8), None),
    (Convolved(Matern(2.5, SCALES) * Periodic(columns=[2]) + White(0.1), 1.5, column=1), None),
    (Convolved(Brownian(0.6, columns=[0, 2]) + Linear() + 1, 0.7, column=2) * Matern(), None),
    (Convolved(Linear(columns=[0]) * SquaredExponential(2.0), 0.4), None),
]
every_kernel = pytest.mark.parametrize("kernel", [case[0] for case in CASES], ids=repr)


def points(rows, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, 4))


def test_every_exported_kernel_has_a_case():
    def classes_in(kernel):
        return {type(kernel)}.union(*map(classes_in, kernel._parts()))

    exported = {getattr(kernels, name) for name in kernels.__all__}
    built_in = {kind for kind in exported if issubclass(kind, kernels.Kernel)}
    covered = set().union(*(classes_in(kernel) for kernel, _ in CASES))
    assert built_in - covered == {kernels.Kernel, kernels.Custom}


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
def test_slopes_equal_differences_of_predictions(kernel):
    x, z = points(12), 0.5 * points(1, 1)
    gp = GPRegressor(kernel, noise_variance=0.1, optimize=False).fit(x, np.sin(x).sum(axis=1))
    assert_allclose(
        gp.predict_gradient(z)[0], differences(lambda at: gp.predict([at])[0], z[0]), 1e-5, 1e-7
    )

    kernel = gp.kernel_

    def variances(step):
        """Of the differences along each input. A covariance between two sets has no white part."""
        ends, change = (
            z + step * np.vstack([np.eye(4), -np.eye(4)]),
            np.hstack([np.eye(4), -np.eye(4)]),
        )
        cross = kernel(ends, x)
        left = kernel(ends, ends) - cross @ np.linalg.solve(kernel(x) + 0.1 * np.eye(12), cross.T)
        return np.diag(change @ left @ change.T) / (2 * step) ** 2

    if (variances(1e-4) > 1.05 * variances(1e-3) + 1e-6).any():
        with pytest.raises(InputError, match="too rough"):
            gp.predict_gradient(z, return_std=True)
    else:
        assert_allclose(
            gp.predict_gradient(z, return_std=True)[1][0] ** 2, variances(1e-4), 5e-3, 1e-6
        )


@every_kernel
def test_observed_slopes_are_refused_or_equal_differences_of_the_kernel(kernel):
    x, y, slopes, step = points(3), np.array([0.3, -0.5, 1.0]), points(3, 1), 1e-4
    noises = {"noise_variance": 0.1, "gradient_noise_variance": 0.1}
    gp = GPRegressor(kernel, optimize=False, normalize=False, **noises)
    try:
        gp.fit(x, y, gradients=slopes)
    except InputError as refusal:
        assert "has no derivative along input" in str(refusal)  # noqa: PT017
        return
    # The values at x, then a central difference along each input.
    moves = step * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
    stencil = np.kron(block_diag(1, np.hstack([np.eye(4), -np.eye(4)]) / (2 * step)), np.eye(3))
    moved, kernel = (moves[:, None] + x).reshape(-1, 4), gp.kernel_
    covariance = stencil @ kernel(moved, moved) @ stencil.T + 0.1 * np.eye(15)
    covariance[:3, :3] += kernel(x) - kernel(x, x)
    expected = multivariate_normal(cov=covariance).logpdf(np.append(y, slopes.T))
    value, gradient = gp.log_marginal_likelihood(eval_gradient=True)
    assert value == pytest.approx(expected, rel=1e-3)
    assert_allclose(gradient, differences(gp.log_marginal_likelihood, gp.theta_), 1e-5, 1e-6)


@every_kernel
def test_kernel_survives_printing_pickling_and_saving(kernel, tmp_path):
    assert eval(repr(kernel), vars(kernels)) == kernel
    assert pickle.loads(pickle.dumps(kernel)) == kernel
    save(GPRegressor(kernel), tmp_path / "model")
    assert load(tmp_path / "model").kernel == kernel


def test_the_core_names_a_formula_or_a_setting_that_it_lacks():
    with pytest.raises(InputError, match="no kernel named bessel"):
        core.kernel_named("bessel", [0], {})
    with pytest.raises(InputError, match="needs the setting nu"):
        core.kernel_named("matern", [0], {"scale_per_input": False})


def test_periodic_equals_scikit_learn_input_by_input():
    x = points(30)
    first, second = sk.ExpSineSquared(0.9, 1.7)(x[:, :1]), sk.ExpSineSquared(1.4, 0.6)(x[:, 1:2])
    assert_allclose(Periodic([1.7, 0.6], [0.9, 1.4])(x[:, :2]), first * second, rtol=1e-11)


def test_spectral_mixture_and_brownian_equal_their_formulas():
    x = np.abs(points(12))
    gaps, frequency, bandwidth = x[:, None] - x, np.array(SCALES), np.full(4, 0.2)
    wave = np.cos(2 * np.pi * gaps @ frequency) * np.exp(-2 * np.pi**2 * gaps**2 @ bandwidth**2)
    assert_allclose(SpectralMixture(1, [3], [frequency], [bandwidth])(x), 3 * wave, atol=1e-13)
    assert_allclose(Brownian(2)(x), 2 * np.minimum(x[:, None], x).prod(axis=2))
    assert_allclose(Brownian()([-2, -1, 3]), [[2, 1, 0], [1, 1, 0], [0, 0, 3]])


def test_a_full_metric_and_the_periodic_matern_are_matern_kernels_of_mapped_inputs():
    x = points(30)
    mapped = x / SCALES @ np.linalg.cholesky(METRIC)
    assert_allclose(Matern(1.5, SCALES, metric=METRIC)(x), sk.Matern(nu=1.5)(mapped), atol=1e-13)
    ridge = SquaredExponential(metric=np.outer(SCALES, SCALES))
    assert_allclose(ridge(x), sk.RBF()(x @ np.c_[SCALES]), atol=1e-13)
    circles = np.hstack([np.cos(2 * np.pi * x / 1.7), np.sin(2 * np.pi * x / 1.7)])
    assert_allclose(PeriodicMatern(2.5, 1.7, 0.9)(x), sk.Matern(0.9, nu=2.5)(circles), atol=1e-13)
    assert_allclose(PeriodicMatern(1e6, 1.7, 2)(x), Periodic(1.7, 2)(x), atol=1e-5)


@pytest.mark.parametrize("length", [1e-5, 0.02, 1, 1e4])
def test_averages_of_the_exponential_equal_the_closed_form(length):
    gaps = [0, 1e-9, 0.3, 1.999, 2, 2.001, 5]
    with mpmath.workdps(40):

        def twice_integrated(at):
            return length**2 * (mpmath.expm1(-abs(at) / length) + abs(at) / length)

        weights = {-2: 0.25, 0: -0.5, 2: 0.25}
        expected = [
            sum(w * twice_integrated(mpmath.mpf(d) + s) for s, w in weights.items()) for d in gaps
        ]
    assert_allclose(
        Convolved(Exponential(length), 2)([0], gaps)[0], np.array(expected, float), atol=1e-12
    )


@pytest.mark.parametrize(
    "kernel",
    [
        Brownian(),
        Brownian() * Matern(1.5),
        Linear() ** 2,
        Periodic(0.13),
        Convolved(Brownian(), 0.3),
    ],
    ids=repr,
)
def test_averages_equal_the_means_over_a_fine_grid(kernel):
    middles, offsets = np.array([-1.5, -0.2, 0.1, 0.4, 1.4]), (np.arange(300) + 0.5) / 300 - 0.5
    fine = kernel((middles[:, None] + offsets).ravel()).reshape(5, 300, 5, 300)
    assert_allclose(Convolved(kernel)(middles), fine.mean(axis=(1, 3)), atol=2e-5)


@pytest.mark.parametrize("nu", [0.01, 0.999, 3, 60, 900])
def test_matern_equals_mpmath_where_the_bessel_function_overflows(nu):
    distances = [1e-100, 1e-9, 1e-3, 0.5, 4, 15]
    with mpmath.workdps(40):
        scaled = [mpmath.sqrt(2 * nu) * mpmath.mpf(r) for r in distances]
        expected = [2 * (s / 2) ** nu * mpmath.besselk(nu, s) / mpmath.gamma(nu) for s in scaled]
    assert_allclose(Matern(nu)([0], distances)[0], np.array(expected, float), rtol=1e-11)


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
        (lambda: Matern() ** 0.5, "exponent must be a whole number"),
        (lambda: Periodic([1, 2])(points(3)), "2 periods for 4 inputs"),
        (lambda: SpectralMixture(3, weights=[1, 2]), "weights must be a list .* 3 components"),
        (lambda: SpectralMixture(frequencies=[1, 2])(points(3)), "each of 4 inputs"),
        (lambda: Parameter(5, bounds=(1, 2)), "not within the bounds"),
        (lambda: Parameter(1, fixed=True, prior=Gamma(1, 1)), "neither bounds nor a prior"),
        (lambda: Matern(metric="diagonal"), "metric must be one of"),
        (lambda: Matern(metric=[[1, 2], [2, 1]]), "positive semidefinite"),
        (lambda: Matern(metric=np.eye(2))(points(3)), "2 rows for 4 inputs"),
        (lambda: Convolved(Matern(), 0), "width must be above 0"),
        (lambda: Convolved(Matern(), column=4)(points(3)), "along column 4"),
        (lambda: Convolved((Matern() + White()) ** 2)(points(3)), "add it outside"),
        (lambda: Matern() + "noise", "must be a kernel"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
