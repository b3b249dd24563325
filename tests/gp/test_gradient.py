import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GPRegressor, InputError, StudentTRegressor
from gpfin.kernels import Brownian, Exponential, Linear, Matern


@pytest.mark.parametrize("solver", ["dense", "state-space"])
def test_slopes_are_in_the_users_units_with_a_mean_outputs_and_dates(solver):
    days = pd.bdate_range("2021-03-01", periods=90, tz="Asia/Tokyo", name="day")
    wave = np.sin(np.arange(90) / 7) + np.arange(90) / 20
    y = np.column_stack([wave, 500 - 1e4 * wave**2])
    kernel = Matern(2.5, 15, 1e8) + Linear(1e3)
    given = {"noise_variance": 1e6, "mean": "linear", "optimize": False, "solver": solver}
    gp = GPRegressor(kernel, **given).fit(days.to_frame(), y)
    at, step = days[[60, 3]] + pd.Timedelta("100h"), pd.Timedelta("144s")
    ends = (at - step).append(at + step)
    mean, covariance = gp.predict(ends, return_cov=True)
    change = np.hstack([-np.eye(2), np.eye(2)]) * 300
    slopes, stds = gp.predict_gradient(at, return_std=True)
    assert slopes.shape == stds.shape == (2, 1, 2)
    assert_allclose(slopes[:, 0], change @ mean, rtol=1e-6)
    assert_allclose(stds[:, 0] ** 2, np.einsum("ai,ijo,aj->ao", change, covariance, change), 1e-4)


@pytest.mark.parametrize("model", [GPRegressor(), StudentTRegressor()], ids=repr)
def test_labelled_slopes_find_the_sensitivities(model):
    generator = np.random.default_rng(0)
    x = pd.DataFrame(generator.uniform(-1, 1, (150, 2)) * [1, 100], columns=["rate", "spread"])
    y = np.sin(2 * x["rate"]) + x["spread"] / 50 + 0.02 * generator.normal(size=150)
    points = x[["spread", "rate"]].iloc[10:40]
    slopes, stds = model.fit(x, y).predict_gradient(points, return_std=True)
    truth = pd.DataFrame({"rate": 2 * np.cos(2 * points["rate"]), "spread": 0.02})
    assert slopes.index.equals(points.index)
    assert ((slopes - truth).abs() < 4 * stds).all(axis=None)
    assert (stds.median() < [0.1, 0.001]).all()


@pytest.mark.parametrize("solver", ["dense", "state-space"])
@pytest.mark.parametrize("kernel", [Exponential(), Matern() + Brownian()], ids=repr)
def test_a_rough_function_has_a_slope_only_in_its_mean(kernel, solver):
    gp = GPRegressor(kernel, noise_variance=0.1, optimize=False, solver=solver)
    gp.fit([[-2], [1], [2], [4]], [1, 0, 2, 1])
    points = np.array([[-3], [-1], [1], [1.5], [9]])
    expected = (gp.predict(points + 1e-7) - gp.predict(points - 1e-7)) / 2e-7
    assert_allclose(gp.predict_gradient(points)[:, 0], expected, atol=1e-6)
    with pytest.raises(InputError, match="too rough to have a slope"):
        gp.predict_gradient(points, return_std=True)
