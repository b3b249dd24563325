"""What every solver must do, against one in plain NumPy that joins them as a new one would."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpfin
from gpfin.gp.solvers import choice
from gpfin.kernels import Matern
from support.numpy_solver import NumpySolver

# Each solver's options, its number of inputs, and the error that it is allowed.
CASES = [
    ({"solver": "dense"}, 2, 1e-6),
    ({"solver": "state-space"}, 1, 1e-6),
    ({"solver": "neighbors"}, 2, 1e-6),
    ({"solver": "neighbors", "n_neighbors": 40}, 1, 1e-2),
]
every_solver = pytest.mark.parametrize(("options", "n_inputs", "tolerance"), CASES, ids=str)


@pytest.fixture
def _with_numpy_solver(monkeypatch):
    monkeypatch.setitem(choice.SOLVERS, NumpySolver.name, NumpySolver)


def example(n_rows, n_inputs, seed=0):
    """Return inputs, two outputs, and each row's known noise."""
    generator = np.random.default_rng(seed)
    x = generator.uniform(0, 10 / n_inputs**2, (n_rows, n_inputs))
    y = np.column_stack([np.sin(3 * x).sum(axis=1), np.cos(2 * x[:, 0]) + 0.3 * x[:, -1]])
    return x, y + 0.2 * generator.normal(size=y.shape), generator.uniform(0, 0.02, n_rows)


def answers(model, points):
    return [
        *model.predict(points, return_std=True),
        model.predict(points, return_cov=True)[1],
        *model.predict_gradient(points, return_std=True),
        *model.leave_one_out(),
        *model.log_marginal_likelihood(eval_gradient=True),
        model.log_marginal_likelihood(),
        model.mean_coefficients_,
    ]


def test_every_solver_has_a_case():
    assert {options["solver"] for options, _, _ in CASES} == set(choice.SOLVERS)


@every_solver
@pytest.mark.parametrize("mean", [None, "linear"])
@pytest.mark.usefixtures("_with_numpy_solver")
def test_the_posterior_and_the_likelihood_equal_numpy(options, n_inputs, tolerance, mean):
    fixed = {"kernel": Matern(1.5, 0.4), "noise_variance": 0.05, "mean": mean, "optimize": False}
    model, reference = (gpfin.GPRegressor(**fixed, **way) for way in (options, {"solver": "numpy"}))
    points = example(5, n_inputs, 1)[0]
    for step, rows in [("fit", example(60, n_inputs)), ("update", example(4, n_inputs, 2))]:
        actual, expected = (answers(getattr(gp, step)(*rows), points) for gp in (model, reference))
        for answer, wanted in zip(actual, expected, strict=True):
            assert_allclose(answer, wanted, atol=tolerance * np.abs(wanted).max())
    assert (model.solver_, reference.solver_) == (options["solver"], "numpy")
    mean, std = reference.predict(points, return_std=True)
    draws = model.sample(points, n_samples=4000)
    assert_allclose((draws.mean(axis=2) - mean) / std, 0, atol=0.07)
    assert_allclose(draws.std(axis=2) / std, 1, atol=0.05)


@every_solver
@pytest.mark.usefixtures("_with_numpy_solver")
def test_a_fit_finds_the_same_peak_and_is_kept(options, n_inputs, tolerance, tmp_path):
    x, y, _ = example(60, n_inputs)
    model = gpfin.GPRegressor(Matern(1.5), **options).fit(x, y)
    reference = gpfin.GPRegressor(Matern(1.5), solver="numpy").fit(x, y)
    peak = reference.log_marginal_likelihood()
    assert reference.log_marginal_likelihood(model.theta_) == pytest.approx(peak, tolerance)
    gpfin.save(model, tmp_path / "model")
    for copy in (gpfin.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert copy.solver_ == options["solver"]
        assert np.array_equal(copy.predict(x), model.predict(x))
