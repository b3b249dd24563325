import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import gpfin
from gpfin import CommitteeRegressor, GPRegressor, InputError, SparseGPRegressor
from gpfin.kernels import Linear, Matern
from support.calculus import differences

KERNEL = Matern(1.5, [0.9, 1.6], 1.3) + Linear(0.2)
GIVEN = {"noise_variance": 0.05, "optimize": False, "normalize": False}


def truth(x):
    return np.sin(2 * x[:, 0]) * np.cos(x[:, 1])


def data(rows, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.uniform(-2, 2, (rows, 2))
    return x, truth(x) + 0.2 * generator.normal(size=rows)


def test_with_every_row_or_one_expert_they_are_the_exact_model():
    (x, y), z = data(70), data(20, seed=1)[0]
    y = np.column_stack([y, x[:, 0] ** 2])
    exact = GPRegressor(KERNEL, **GIVEN).fit(x, y)
    variational = SparseGPRegressor(KERNEL, **GIVEN).fit(x, y)
    for model in (
        variational,
        CommitteeRegressor(KERNEL, n_experts=1, method="bcm", **GIVEN).fit(x, y),
    ):
        assert_allclose(
            model.predict(z, return_std=True), exact.predict(z, return_std=True), atol=1e-7
        )
        assert model.log_marginal_likelihood() == pytest.approx(
            exact.log_marginal_likelihood(), 1e-7
        )
    assert_allclose(*(m.predict(z, return_cov=True)[1] for m in (variational, exact)), atol=1e-7)
    subset = SparseGPRegressor(KERNEL, method="sor", **GIVEN).fit(x, y)
    assert_allclose(subset.predict(z), exact.predict(z), atol=1e-7)


@pytest.mark.parametrize("method", ["vfe", "sor"])
def test_sparse_models_equal_the_dense_formulas(method):
    (x, y), z, inducing = data(503), data(9, seed=1)[0], data(15, seed=2)[0]
    model = SparseGPRegressor(KERNEL, inducing_points=inducing, method=method, **GIVEN).fit(x, y)

    def low_rank(a, b):
        return KERNEL(a, inducing) @ np.linalg.solve(KERNEL(inducing), KERNEL(inducing, b))

    covariance = low_rank(x, x) + 0.05 * np.eye(503)
    gain = np.linalg.solve(covariance, low_rank(x, z)).T
    expected = (KERNEL(z) if method == "vfe" else low_rank(z, z)) - gain @ low_rank(x, z)
    penalty = np.trace(KERNEL(x) - low_rank(x, x)) / 0.1 if method == "vfe" else 0
    assert_allclose(model.predict(z, return_std=True), [gain @ y, np.diag(expected) ** 0.5], 1e-6)
    assert_allclose(model.predict(z, return_cov=True)[1], expected, atol=1e-8)
    value, gradient = model.log_marginal_likelihood(eval_gradient=True)
    assert value == pytest.approx(multivariate_normal(cov=covariance).logpdf(y) - penalty)
    assert_allclose(gradient, differences(model.log_marginal_likelihood, model.theta_), 1e-5)


def test_only_the_subset_of_regressors_is_sure_far_from_the_data():
    models = (SparseGPRegressor(Matern(), n_inducing=20, method=m, **GIVEN) for m in ("vfe", "sor"))
    stds = [model.fit(*data(200)).predict([[50, 50]], return_std=True)[1][0] for model in models]
    assert_allclose(stds, [1, 0], atol=1e-6)


@pytest.mark.parametrize("method", ["bcm", "rbcm"])
def test_a_committee_combines_exact_experts(method):
    (x, y), z = data(60), data(8, seed=1)[0]
    x[:, 1] = 0  # So that the split is along the first input.
    left = x[:, 0] < np.median(x[:, 0])
    experts = [GPRegressor(KERNEL, **GIVEN).fit(x[rows], y[rows]) for rows in (left, ~left)]
    means, stds = np.moveaxis([expert.predict(z, return_std=True) for expert in experts], 1, 0)
    prior = np.diag(KERNEL(z))
    weights = 0.5 * np.log(prior / stds**2) if method == "rbcm" else np.ones_like(stds)
    precision = (weights / stds**2).sum(axis=0) + (1 - weights.sum(axis=0)) / prior
    model = CommitteeRegressor(KERNEL, n_experts=2, method=method, **GIVEN).fit(x, y)
    expected = [(weights * means / stds**2).sum(axis=0) / precision, precision**-0.5]
    assert_allclose(model.predict(z, return_std=True), expected)
    assert model.log_marginal_likelihood() == pytest.approx(
        sum(e.log_marginal_likelihood() for e in experts)
    )


@pytest.mark.parametrize(
    "model", [SparseGPRegressor(n_inducing=60), CommitteeRegressor()], ids=repr
)
def test_a_large_fit_finds_the_function_and_the_noise_in_any_units(model):
    (x, y), (z, observed), units = data(8000), data(1000, seed=1), np.array([1e5, 1e-3])
    model.fit(x * units, 1e-4 * y)
    mean, std = model.predict(z * units, return_std=True, include_noise=True)
    assert np.sqrt(np.mean((1e4 * mean - truth(z)) ** 2)) < 0.04
    assert 1e8 * model.noise_variance_ == pytest.approx(0.04, rel=0.06)
    assert 0.93 < np.mean(np.abs(mean - 1e-4 * observed) < 1.96 * std) < 0.97
    assert np.abs(model.log_marginal_likelihood(eval_gradient=True)[1]).max() < 2


def test_workers_do_not_change_a_committee():
    x, y = data(900)
    one, two = (CommitteeRegressor(n_experts=11, n_jobs=n_jobs).fit(x, y) for n_jobs in (1, 2))
    assert np.array_equal(one.predict(x, return_std=True), two.predict(x, return_std=True))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x, y: SparseGPRegressor(method="fitc").fit(x, y), "method must be one of"),
        (
            lambda x, y: SparseGPRegressor(inducing_points=x[:, :1]).fit(x, y),
            "inducing_points must be like X",
        ),
        (lambda x, y: SparseGPRegressor(noise_variance=0, optimize=False).fit(x, y), "above zero"),
        (lambda x, y: CommitteeRegressor(n_experts=0).fit(x, y), "n_experts must be at least 1"),
        (lambda x, y: CommitteeRegressor().fit(x, y).sample(x), "no covariance between points"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(*data(20))


@pytest.mark.parametrize("inputs", [1, 2])
def test_the_default_committee_is_never_surer_than_the_exact_model(inputs):
    generator = np.random.default_rng(0)
    x, z = np.split(generator.uniform(0, 1, (1700, inputs)), [1200])
    kernel = Matern(0.5, 5.0)
    both = np.linalg.cholesky(kernel(np.vstack([x, z])) + 1e-6 * np.eye(1700)) @ generator.normal(
        size=1700
    )
    given = GIVEN | {"noise_variance": 1e-6}
    mean, std = (
        CommitteeRegressor(kernel, n_experts=12, **given)
        .fit(x, both[:1200])
        .predict(z, return_std=True)
    )
    exact = GPRegressor(kernel, **given).fit(x, both[:1200]).predict(z, return_std=True)[1]
    assert (std > (1 - 1e-6) * exact).all()
    assert np.median(std / exact) < 1.2
    assert np.mean(np.abs(mean - both[1200:]) < 1.96 * std) > 0.92


def test_a_committees_bands_hold_on_real_yields(real_data):
    y = gpfin.read_yields(real_data / "us_treasury_yields.csv")["10Y"].dropna()[-10_500:]
    left_out = y.sample(500, random_state=0)
    y = y.drop(left_out.index)
    model = CommitteeRegressor(Matern(0.5)).fit(y.index, y)
    mean, std = model.predict(left_out.index, return_std=True, include_noise=True)
    assert ((mean - left_out).abs() < 1.96 * std).mean() > 0.9
