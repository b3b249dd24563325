"""The noise of rows that are predicted: known, or learned as a function of the inputs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import gpfin
from gpfin import GPRegressor, InputError, kernels
from gpfin._base import core
from gpfin.gp.models import varying_noise
from gpfin.gp.noise import log_noise_kernel
from support.noisy_data import coverage, uneven

NOISY = {"return_std": True, "include_noise": True}


@pytest.mark.parametrize(
    "model",
    [
        GPRegressor(),
        gpfin.StudentTRegressor(),
        gpfin.CommitteeRegressor(),
        gpfin.SparseGPRegressor(n_inducing=8),
        gpfin.HMCRegressor(n_chains=1, n_draws=10),
    ],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
def test_new_rows_add_their_own_variance_by_label(model):
    x, y, _ = uneven(20, 1, 0)
    model.fit(x, 30 * y)
    new = pd.DataFrame(x[:3], index=list("abc"))
    variance = model.predict(new, **NOISY)[1] ** 2
    known = pd.Series({"c": 3.0, "a": 1.0, "b": 2.0})
    for given, added in [(known, [1, 2, 3]), (4, 4), (np.array(0.5), 0.5)]:
        std = model.predict(new, **NOISY, observation_variance=given)[1]
        assert_allclose(std**2, variance + added)


def test_known_noise_is_on_the_diagonal_of_each_outputs_covariance():
    x, y, deviation = uneven(30, 1, 0)
    outputs = np.column_stack([y, 5 * np.sin(4 * x[:, 0]) + y])
    model = GPRegressor().fit(x, outputs, deviation**2)
    options = {"include_noise": True, "observation_variance": [1.0, 2.0]}
    added = model.predict(x[:2], return_cov=True, **options)[1]
    std = model.predict(x[:2], return_std=True, **options)[1]
    assert_allclose(np.diagonal(added).T, std**2)
    added -= model.predict(x[:2], return_cov=True)[1]
    shares = outputs.var(axis=0) / outputs.var(axis=0).mean()
    expected = np.diag(np.array([1, 2]) + model.noise_variance_)[..., None] * shares
    assert_allclose(added, expected, atol=1e-12)


def test_bands_cover_with_known_noise_and_warn_without_it():
    (x, y, deviation), (new, truth, spread) = uneven(400, 1, 0), uneven(4000, 1, 1)
    model = GPRegressor().fit(x, y, deviation**2)
    mean, std = model.predict(new, **NOISY, observation_variance=spread**2)
    assert 0.93 < np.mean(np.abs(truth - mean) < 1.96 * std) < 0.97
    with pytest.warns(gpfin.GpfinWarning, match="fitted with observation_variance"):
        model.predict(new, **NOISY)
    with pytest.warns(gpfin.GpfinWarning, match="fitted with observation_variance"):
        GPRegressor().fit(x, y).update(x[:1], y[:1], [1.0]).predict(new, **NOISY)
    with pytest.raises(InputError, match="needs include_noise=True"):
        model.predict(new, return_std=True, observation_variance=1.0)
    for wrong in (-1.0, np.nan, [1.0, 2.0], "loud"):
        with pytest.raises(InputError, match="observation_variance"):
            model.predict(new, **NOISY, observation_variance=wrong)


@pytest.mark.parametrize(("rows", "inputs"), [(1000, 1), (3000, 1), (500, 3)])
def test_bands_cover_the_quietest_and_the_loudest_fifths(rows, inputs):
    model = GPRegressor(varying_noise=True).fit(*uneven(rows, inputs, 0)[:2])
    new = uneven(10_000, inputs, 1)
    assert all(0.92 < share < 0.98 for share in coverage(model, *new))
    assert np.median(np.abs(np.log(model.predict_noise(new[0]) / new[2] ** 2))) < 0.25


def test_the_neighbours_solver_learns_it_too():
    model = GPRegressor(solver="neighbors", n_neighbors=15, varying_noise=True)
    model.fit(*uneven(1000, 2, 0)[:2])
    assert all(0.92 < share < 0.98 for share in coverage(model, *uneven(5000, 2, 1)))


def test_many_rows_learn_their_noise_from_some_that_are_held_out(monkeypatch):
    monkeypatch.setattr(varying_noise, "_MOST_ERRORS", 1500)
    x, y, _ = uneven(8000, 1, 0)
    extra = 0.1 * np.random.default_rng(1).normal(size=len(y))
    model = GPRegressor(varying_noise=True).fit(x, y + extra, np.full(len(y), 0.01))
    assert_allclose(model.predict_noise([[0.3], [0.9]]) ** 0.5, [0.185, 0.455], rtol=0.1)


@pytest.mark.parametrize(("rows", "inputs"), [(5, 1), (200, 2), (2000, 1)])
def test_constant_noise_stays_constant(rows, inputs):
    x, y, _ = uneven(rows, inputs, 0, growth=1)
    plain, varying = (GPRegressor(varying_noise=flag).fit(x, y) for flag in (False, True))
    assert_allclose(varying.predict(x, **NOISY), plain.predict(x, **NOISY), rtol=1e-12)
    assert_allclose(varying.predict_noise(x), plain.noise_variance_)


def test_a_learned_noise_acts_as_a_known_one_through_updates_and_files(tmp_path):
    x, y, _ = uneven(260, 1, 0)
    known = np.linspace(0, 0.002, 260)
    model = GPRegressor(varying_noise=True, normalize=False).fit(x[:200], y[:200], known[:200])
    model.update(x[200:], y[200:], known[200:])
    noise, new = model.predict_noise(x), np.array([[0.1], [0.9], [5.0]])
    assert noise.max() > 20 * noise.min()
    covariance, cross = model.kernel_(x) + np.diag(noise + known), model.kernel_(new, x)
    mean = cross @ np.linalg.solve(covariance, y)
    variance = np.diag(model.kernel_(new) - cross @ np.linalg.solve(covariance, cross.T))
    expected = mean, np.sqrt(variance + model.predict_noise(new) + 0.5)
    gpfin.save(model, tmp_path / "model")
    for copy in (model, gpfin.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.predict(new, **NOISY, observation_variance=0.5), expected, atol=1e-8)
    assert_allclose(model.leave_one_out()[1] ** -2, np.linalg.inv(covariance).diagonal())
    density = y @ np.linalg.solve(covariance, y) + np.linalg.slogdet(2 * np.pi * covariance)[1]
    assert_allclose(model.log_marginal_likelihood(), -density / 2)
    assert clone(model).varying_noise
    lines = {line.get_label(): line for line in model.plot(new).axes[0].lines}
    std = np.sqrt(variance + model.predict_noise(new))
    assert_allclose(lines["95% band of an observation"].get_ydata(), mean - 1.96 * std, atol=1e-8)


def test_the_noise_follows_the_units_and_labels_of_the_data():
    x, y, _ = uneven(200, 1, 0)
    expected = GPRegressor(varying_noise=True).fit(x, y).predict_noise(x)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(1000 * x[:, 0], unit="D")
    noise = GPRegressor(varying_noise=True).fit(dates, 1e4 * y).predict_noise(dates)
    assert noise.index.equals(dates)
    assert_allclose(noise, 1e8 * expected, rtol=0.01)
    both = GPRegressor(varying_noise=True).fit(x, np.column_stack([y, 10 * y])).predict_noise(x)
    assert_allclose(both, np.outer(expected, [1, 100]), rtol=0.35)


def test_a_fixed_noise_is_the_floor_and_an_unfitted_one_is_refused():
    x, y, _ = uneven(300, 1, 0)
    floor = kernels.Parameter(0.04, fixed=True)
    noise = GPRegressor(noise_variance=floor, varying_noise=True).fit(x, y).predict_noise(x)
    assert noise.min() == 0.04
    assert noise.max() > 0.15
    with pytest.raises(InputError, match="needs optimize=True"):
        GPRegressor(varying_noise=True, optimize=False).fit(x, y)


def test_the_noise_surfaces_gradient_matches_differences():
    x, y, _ = uneven(60, 2, 0)
    kernel, theta = log_noise_kernel(2)._compile(2), np.log([3, 2, 1.5, 0.4, 0.7])
    surface = core.NoiseSurface(kernel, x, x[:9], y**2, np.full(60, 0.1), 1)
    surface.settle(theta, 1.3)
    steps = 1e-5 * np.eye(len(theta))
    expected = [(surface(theta + step)[0] - surface(theta - step)[0]) / 2e-5 for step in steps]
    assert_allclose(surface(theta)[1], expected, atol=1e-6)
