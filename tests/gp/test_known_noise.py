"""``observation_variance`` in the sparse, committee and HMC models."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import gpfin
from gpfin import CommitteeRegressor, GPRegressor, HMCRegressor, InputError, SparseGPRegressor
from gpfin._base import core
from gpfin.kernels import Linear, Matern
from support.calculus import differences

KERNEL = Matern(1.5, [0.9, 1.6], 1.3) + Linear(0.2)
GIVEN = {"noise_variance": 0.05, "optimize": False, "normalize": False}
SHORT_CHAIN = {"n_chains": 1, "n_draws": 60, "n_warmup": 80}
pytestmark = pytest.mark.filterwarnings("ignore:the draws may not represent")


def data(rows, seed=0):
    """Every other row is far noisier."""
    generator = np.random.default_rng(seed)
    x, known = generator.uniform(-2, 2, (rows, 2)), generator.uniform(0.5, 1, rows)
    known *= np.resize([0.001, 9.0], rows)
    return x, np.sin(2 * x[:, 0]) + np.sqrt(known + 0.01) * generator.normal(size=rows), known


@pytest.mark.parametrize("shared", [0.05, 0.0])
def test_with_every_row_or_one_expert_they_are_the_exact_model(shared):
    (x, y, known), z, options = data(60), data(9, 1)[0], GIVEN | {"noise_variance": shared}
    exact = GPRegressor(KERNEL, **options).fit(x, y, known)
    for model in (
        SparseGPRegressor(KERNEL, **options),
        CommitteeRegressor(KERNEL, n_experts=1, **options),
    ):
        model.fit(x, y, known)
        assert_allclose(*(m.predict(z, return_std=True) for m in (model, exact)), atol=1e-6)
        assert_allclose(*(m.log_marginal_likelihood() for m in (model, exact)), 1e-7)


@pytest.mark.parametrize("method", ["vfe", "sor"])
def test_sparse_models_equal_the_dense_formulas(method):
    (x, y, known), z, points = data(301), data(9, 1)[0], data(15, 2)[0]
    y = np.column_stack([y, x[:, 1] ** 2])
    model = SparseGPRegressor(KERNEL, inducing_points=points, method=method, **GIVEN)
    model.fit(x, y, known)

    def low_rank(a, b):
        return KERNEL(a, points) @ np.linalg.solve(KERNEL(points), KERNEL(points, b))

    covariance = low_rank(x, x) + np.diag(0.05 + known)
    gain = np.linalg.solve(covariance, low_rank(x, z)).T
    expected = (KERNEL(z) if method == "vfe" else low_rank(z, z)) - gain @ low_rank(x, z)
    penalty = np.sum(np.diag(KERNEL(x) - low_rank(x, x)) / (0.05 + known)) * (method == "vfe")
    mean, predicted = model.predict(z, return_cov=True)
    assert_allclose(mean, gain @ y, 1e-6)
    assert_allclose(predicted[..., 0], expected, atol=1e-8)
    value, gradient = model.log_marginal_likelihood(eval_gradient=True)
    assert value == pytest.approx(multivariate_normal(cov=covariance).logpdf(y.T).sum() - penalty)
    assert_allclose(gradient, differences(model.log_marginal_likelihood, model.theta_), 1e-5)


@pytest.mark.parametrize(
    ("model", "rows", "error"),
    [
        (SparseGPRegressor(n_inducing=30), 4000, 0.02),
        (CommitteeRegressor(n_experts=12), 1200, 0.06),
        (HMCRegressor(**SHORT_CHAIN), 50, 0.2),
        (HMCRegressor(noise="student-t", **SHORT_CHAIN), 50, 0.2),
    ],
)
def test_a_fit_leans_on_the_precise_rows_and_is_saved_with_them(model, rows, error, tmp_path):
    (x, y, known), z = data(rows), data(100, 1)[0]
    moments = model.fit(x, y, observation_variance=known).predict(z, return_std=True)
    assert np.std(moments[0] - np.sin(2 * z[:, 0])) < error
    assert 0.003 < model.noise_variance_ < 0.03
    gpfin.save(model, tmp_path / "model.gpfin")
    for copy in (gpfin.load(tmp_path / "model.gpfin"), pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.predict(z, return_std=True), moments)


def test_student_t_noise_adds_to_the_known_noise():
    (x, y, known), kernel = data(12), Matern(1.5)
    model = core.Model(kernel._compile(2), x, y[:, None], serial=True, known_noise=known)
    evidence, factors = core.HeavyNoiseEvidence(model, 4.0), np.linspace(-1, 1, 12)
    theta = np.r_[0, 0, np.log(0.05), factors]
    covariance = kernel(x) + np.diag(known + 0.05 * np.exp(factors))
    value, gradient = evidence(theta)
    prior = -2 * np.sum(factors + np.exp(-factors))
    assert value == pytest.approx(multivariate_normal(cov=covariance).logpdf(y) + prior)
    assert_allclose(gradient, differences(lambda at: evidence(at)[0], theta), 1e-5)


@pytest.mark.parametrize("model", [SparseGPRegressor, CommitteeRegressor, HMCRegressor])
def test_bad_variances_are_named(model):
    x, y, known = data(20)
    for bad in (-known, known[1:], known * np.nan):
        with pytest.raises(InputError, match="observation_variance"):
            model().fit(x, y, bad)


def test_a_sparse_model_refuses_a_row_without_any_noise():
    x, y, known = data(20)
    with pytest.raises(InputError, match="above zero"):
        SparseGPRegressor(noise_variance=0, optimize=False).fit(x, y, known * (known > 1))
