"""Signals that a first sample of the rows cannot show."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpfin import CommitteeRegressor, SparseGPRegressor
from gpfin.kernels import Matern
from gpfin.kernels._main_effects import main_effects

SIGNALS = {
    "slope": lambda x: 0.06 * x[:, 0],
    "wave": lambda x: 0.1 * np.sin(3 * x[:, 0]),
    "product": lambda x: 0.08 * x[:, 0] * x[:, 1],
}


def data(signal, rows=15_000, inputs=6, seed=5):
    generator = np.random.default_rng(seed)
    x = generator.normal(size=(rows, inputs))
    return x, signal(x) + generator.normal(size=rows)


@pytest.mark.parametrize(
    ("name", "seed", "count"), [("slope", 5, 48), ("wave", 2, 48), ("product", 2, 48)]
)
def test_a_sparse_model_finds_a_faint_signal_with_an_honest_band(name, seed, count):
    x, y = data(SIGNALS[name], seed=seed)
    mean, std = SparseGPRegressor(n_inducing=count).fit(x, y).predict(x[:500], return_std=True)
    truth = SIGNALS[name](x[:500])
    assert np.std(mean - truth) < 0.5 * truth.std()
    assert np.mean(np.abs(mean - truth) < 1.96 * std) > 0.85


def test_pure_noise_stays_noise():
    x, y = data(lambda x: 0.0, rows=6000, inputs=3)
    model = SparseGPRegressor(n_inducing=30).fit(x, y)
    assert model.predict(x[:500]).std() < 0.03
    assert model.noise_variance_ == pytest.approx(y.var(), rel=0.005)


def test_a_faint_term_beside_a_strong_one_comes_back():
    x, y = data(lambda x: np.sin(2 * x[:, 1]) + 0.07 * np.sin(2 * x[:, 0]), 12_000, 2, seed=7)
    model = SparseGPRegressor(Matern(columns=[1]) + Matern(columns=[0]), n_inducing=30).fit(x, y)
    assert np.diff(model.predict([[-0.8, 0], [0.8, 0]])) == pytest.approx(0.14, rel=0.3)


def test_a_committee_is_not_falsely_sure_of_a_faint_signal():
    x, y = data(lambda x: 0.08 * x[:, 0], rows=8000, inputs=2, seed=1)
    mean, std = CommitteeRegressor(n_experts=80).fit(x, y).predict(x[:300], return_std=True)
    assert np.corrcoef(mean, x[:300, 0])[0, 1] > 0.5
    assert np.mean(np.abs(mean - 0.08 * x[:300, 0]) < 1.96 * std) > 0.9


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    rows=st.sampled_from([200, 2500]),
    size=st.sampled_from([0.02, 0.1, 1.0]),
    model=st.sampled_from(
        [SparseGPRegressor(n_inducing=8), CommitteeRegressor(n_experts=50, method="bcm")]
    ),
)
def test_no_fit_ends_below_the_values_given(seed, rows, size, model):
    x, y = data(lambda x: size * np.sin(4 * x[:, 0]), rows, 2, seed)
    model.set_params(kernel=Matern(2.5, [0.5, 100.0], size**2), noise_variance=1.0)
    start, end = (
        model.set_params(optimize=optimize).fit(x, y).log_marginal_likelihood()
        for optimize in (False, True)
    )
    assert end >= start - 1e-6


def test_main_effects_are_the_variance_that_each_input_explains():
    x, y = data(lambda x: 0.5 * np.sin(3 * x[:, 0]) + 0.3 * (x[:, 1] > 0), inputs=4)
    x[:, 1], x[:, 3] = x[:, 1] > 0, 7.0
    assert main_effects(x, y).variances == pytest.approx([0.125, 0.0225, 0, 0], rel=0.3)
