import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

import gpfin
from gpfin import GPRegressor, InputError
from gpfin.kernels import Matern, Parameter, SquaredExponential, White

X = np.linspace(0, 5, 20)[:, None]
Y = np.sin(X[:, 0]) + 0.1 * np.cos(40 * X[:, 0])
GIVEN = {"noise_variance": 0.1, "optimize": False, "normalize": False}


@pytest.mark.parametrize(
    "sklearn_kernel",
    [
        2.0 * sk.RBF([0.7]) + sk.WhiteKernel(0.3),
        sk.Matern(2.0) * 3.0 * 0.5,
        sk.Matern(0.4, nu=np.inf) * sk.ExpSineSquared(0.8, 2.5),
        sk.RationalQuadratic(1.3, 0.4) + sk.DotProduct(2.0) ** 2,
        2.0 * (sk.DotProduct(0, "fixed") + sk.ConstantKernel(4)),
    ],
    ids=repr,
)
def test_a_converted_kernel_gives_scikit_learns_numbers(sklearn_kernel, tmp_path):
    gp = GPRegressor(sklearn_kernel, **GIVEN).fit(X, Y)
    peer = GaussianProcessRegressor(sklearn_kernel, alpha=0.1, optimizer=None).fit(X, Y)
    gpfin.save(gp, tmp_path / "gp")
    for model in (gp, gpfin.load(tmp_path / "gp")):
        assert_allclose(
            model.predict(X + 1, return_std=True), peer.predict(X + 1, return_std=True), 1e-7
        )


def test_bounds_and_fixed_values_carry_over_and_a_grid_can_reach_in():
    sklearn_kernel = 2.0 * sk.RBF([1.0, 2.0], [(0.5, 3), (1e-5, 1e5)]) + sk.WhiteKernel(
        0.3, "fixed"
    )
    lengths = [Parameter(1, bounds=(0.5, 3)), 2.0]
    gp = GPRegressor(sklearn_kernel, **GIVEN).fit(np.hstack([X, X]), Y)
    assert gp.kernel_ == SquaredExponential(lengths, 2.0) + White(Parameter(0.3, fixed=True))
    assert gp.kernel_.left.length_scale[0].bounds == (0.5, 3)
    assert "right.variance" not in gp.theta_names_
    gp = GPRegressor(sk.Matern(), **GIVEN).set_params(kernel__length_scale=2.0)
    assert gp.fit(X, Y).kernel_ == Matern(nu=1.5, length_scale=2.0)


@pytest.mark.parametrize(
    "sklearn_kernel", [sk.PairwiseKernel(), sk.RBF() ** 0.5, sk.ExpSineSquared()], ids=repr
)
def test_a_kernel_without_its_like_is_refused(sklearn_kernel):
    with pytest.raises(InputError, match="has no like in gpfin"):
        GPRegressor(sklearn_kernel).fit(np.hstack([X, X]), Y)


def test_a_curve_takes_one_too():
    quotes = gpfin.sample_yields().iloc[-1]
    converted, native = (
        gpfin.fit_curve(quotes, kernel=kernel) for kernel in (sk.Matern(), Matern(1.5))
    )
    assert np.array_equal(converted([1.5, 4]), native([1.5, 4]))
    with pytest.raises(InputError, match="kernel must be a kernel"):
        gpfin.fit_curve(quotes, kernel="rbf")
