"""Inputs whose spread is far above the scale of the function."""

import numpy as np
import pandas as pd
import pytest

import gpfin
from gpfin import GPRegressor
from gpfin.kernels import Matern
from gpfin.kernels._clusters import spreads_within_clusters


def clusters(rows_per_cluster=60, inputs=1, clustered=1, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.uniform(0, 12, (3 * rows_per_cluster, inputs))
    x[:, :clustered] += np.repeat([0, 20_000, 50_000], rows_per_cluster)[:, None]
    return x, np.sin(x[:, 0]) + 0.1 * generator.normal(size=len(x))


def error(model, z):
    return np.sqrt(np.mean((model.predict(z) - np.sin(z[:, 0])) ** 2))


@pytest.mark.parametrize(("inputs", "clustered"), [(1, 1), (2, 1), (3, 3), (6, 1), (6, 6)])
def test_the_short_scale_is_found_in_any_number_of_inputs(inputs, clustered):
    model = GPRegressor().fit(*clusters(60, inputs, clustered))
    assert error(model, clusters(30, inputs, clustered, seed=1)[0]) < 0.08


@pytest.mark.filterwarnings("ignore:the draws may not represent")
@pytest.mark.parametrize(
    ("model", "rows_per_cluster", "inputs"),
    [
        (GPRegressor(solver="dense"), 60, 1),
        (GPRegressor(solver="state-space"), 1000, 1),
        (gpfin.StudentTRegressor(), 40, 2),
        (gpfin.SparseGPRegressor(n_inducing=45), 800, 3),
        (gpfin.CommitteeRegressor(n_experts=12), 300, 2),
        (gpfin.HMCRegressor(n_chains=1, n_draws=30, n_warmup=40), 30, 1),
    ],
)
def test_every_regressor_finds_it(model, rows_per_cluster, inputs):
    assert (
        error(model.fit(*clusters(rows_per_cluster, inputs)), clusters(30, inputs, seed=1)[0])
        < 0.15
    )


def test_the_classifier_finds_it():
    (x, y), z = clusters(40, 2), clusters(30, 2, seed=1)[0]
    assert gpfin.GPClassifier(inference="ep").fit(x, y > 0).score(z, np.sin(z[:, 0]) > 0) > 0.85


def test_inputs_that_matter_only_together():
    x, z = clusters(90, 2, 2)[0], clusters(30, 2, 2, seed=1)[0]
    assert GPRegressor().fit(x, np.sin(x).prod(axis=1)).score(z, np.sin(z).prod(axis=1)) > 0.8


def test_a_sum_takes_both_scales():
    (x, y), z = clusters(40, 2), clusters(30, 2, seed=1)[0]
    kernel = Matern(length_scale=[1, 1]) + Matern()
    model = GPRegressor(kernel).fit(x, y + x[:, 0] / 5000)
    assert np.std(model.predict(z) - np.sin(z[:, 0]) - z[:, 0] / 5000) < 0.1


@pytest.mark.parametrize("far", [1e4, 1e9])
def test_one_far_row_does_not_hide_it(far):
    x, y = (part[:60] for part in clusters(60, 2))
    x[0, 0] = far
    assert error(GPRegressor().fit(x, y), x[1:]) < 0.08


def test_hours_of_days_that_are_years_apart():
    x, y = clusters()
    table = pd.DataFrame({"time": pd.Timestamp("2015") + pd.to_timedelta(x[:, 0], "h")})
    table["idle"] = np.random.default_rng(1).normal(size=len(x))
    assert np.std(GPRegressor().fit(table, y).predict(table) - np.sin(x[:, 0])) < 0.06


@pytest.mark.parametrize("seed", range(4))
def test_noise_in_clusters_stays_noise(seed):
    x, y = clusters(40, 2, seed=seed)[0], np.random.default_rng(seed + 10).normal(size=120)
    assert spreads_within_clusters(x, y) is None
    assert GPRegressor().fit(x, y).predict(clusters(30, 2, seed=9)[0]).std() < 0.3


def test_only_far_clusters_have_a_spread_of_their_own():
    generator = np.random.default_rng(0)
    x, y = clusters(200)
    usual = [generator.standard_t(3, 600), generator.lognormal(size=600), np.arange(600) % 2]
    spreads = spreads_within_clusters(np.column_stack([x, *usual, np.ones(600)]), y)
    assert spreads == pytest.approx([12**0.5, *[np.inf] * 4], rel=0.1)
