import datetime
import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from sklearn.datasets import load_breast_cancer, load_iris
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process import kernels as sk
from sklearn.metrics import log_loss

from gpfin import GPClassifier, InputError
from gpfin._base import core
from gpfin.kernels import Matern, SquaredExponential
from support.calculus import differences

both_methods = pytest.mark.parametrize("inference", ["laplace", "ep"])
KERNEL = SquaredExponential([0.8, 1.5], 4.0)


def data(rows, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.normal(size=(rows, 2))
    return x, (generator.random(rows) < special.expit(3 * np.sin(2 * x[:, 0]) + x[:, 1])).astype(
        int
    )


def test_laplace_equals_scikit_learn():
    (x, y), z = data(80), data(15, seed=1)[0]
    model = GPClassifier(KERNEL, optimize=False).fit(x, y)
    peer = GaussianProcessClassifier(4.0 * sk.RBF([0.8, 1.5]), optimizer=None).fit(x, y)
    if hasattr(peer, "latent_mean_and_variance"):  # Since scikit-learn 1.7.
        latent = peer.latent_mean_and_variance(z)
        assert_allclose(model.latent_mean_and_variance(z), latent, atol=1e-7)
    value, gradient = model.log_marginal_likelihood(model.theta_ + 0.3, eval_gradient=True)
    expected = peer.log_marginal_likelihood(model.theta_ + 0.3, eval_gradient=True)
    assert_allclose([value, *gradient], [expected[0], *expected[1]], atol=1e-6)


def test_expectation_propagation_equals_gpy():
    gpy = pytest.importorskip("GPy", reason="GPy is not installed")
    (x, y), z = data(50), data(15, seed=1)[0]
    model = GPClassifier(KERNEL, inference="ep", optimize=False).fit(x, y)
    peer = gpy.core.GP(
        x,
        y[:, None].astype(float),
        gpy.kern.RBF(2, 4.0, [0.8, 1.5], ARD=True),
        gpy.likelihoods.Bernoulli(),
        inference_method=gpy.inference.latent_function_inference.EP(epsilon=1e-16, max_iters=200),
    )
    assert_allclose(
        model.latent_mean_and_variance(z), np.squeeze(peer.predict_noiseless(z)), atol=1e-5
    )
    assert model.log_marginal_likelihood() == pytest.approx(peer.log_likelihood(), abs=1e-7)


@pytest.mark.parametrize(("inference", "link"), [("laplace", special.expit), ("ep", special.ndtr)])
def test_a_tiny_case_is_near_quadrature(inference, link):
    x, signs, kernel = np.array([[-1.0], [0.2], [1.0]]), np.array([-1, 1, 1]), SquaredExponential()
    model = GPClassifier(kernel, inference=inference, optimize=False).fit(x, signs)
    nodes, weights = np.polynomial.hermite_e.hermegauss(14)
    grid = np.array(list(itertools.product(range(14), repeat=4)))
    for point in (-1.5, 0.0, 0.7, 3.0):
        latent = nodes[grid] @ np.linalg.cholesky(kernel([*x[:, 0], point])).T
        mass = weights[grid].prod(axis=1) * link(signs * latent[:, :3]).prod(axis=1)
        assert model.predict_proba([[point]])[0, 1] == pytest.approx(
            mass @ link(latent[:, 3]) / mass.sum(), abs=0.02
        )


@pytest.mark.parametrize("std", [0.01, 1.7, 1.9, 60])
def test_the_logistic_is_averaged_over_the_latent_value(std):
    for mean in (-6, 0.4, 20):
        expected, _ = integrate.quad(
            lambda t, m=mean: stats.norm.pdf(t) * special.expit(m + std * t),
            -9,
            9,
            points=[np.clip(-mean / std, -8, 8)],
            limit=200,
        )
        assert core.class_probabilities([mean], [std**2], False)[0] == pytest.approx(
            expected, abs=1e-8
        )


@both_methods
@pytest.mark.parametrize("rows", [90, 650])  # The larger is fitted in two stages.
def test_a_fit_ends_where_the_evidence_is_flat(inference, rows):
    model = GPClassifier(SquaredExponential(), inference=inference).fit(*data(rows))
    assert np.abs(differences(model.log_marginal_likelihood, model.theta_, 1e-3)).max() < 0.1
    assert model.score(*data(2000, seed=1)) > 0.78


@both_methods
@pytest.mark.parametrize("kernel", [None, Matern()])
def test_separated_classes_give_finite_probabilities(inference, kernel):
    x = np.concatenate([np.linspace(-3, -1, 20), np.linspace(1, 3, 20)])[:, None]
    model = GPClassifier(kernel, inference=inference).fit(x, x[:, 0] > 0)
    low, middle, high, far = model.predict_proba([[-2], [0], [2], [1e9]])[:, 1]
    # Laplace's method stays unsure of separated classes, so only the side is certain.
    assert 0 < low < 0.25 < 0.75 < high < 1
    assert_allclose([low + high, middle, far], [1, 0.5, 0.5], atol=1e-5)


@both_methods
def test_the_default_needs_no_scaling_on_the_breast_cancer_data(inference):
    x, y = load_breast_cancer(return_X_y=True)
    model = GPClassifier(inference=inference).fit(x[::2], y[::2])
    assert model.score(x[1::2], y[1::2]) > 0.94
    assert log_loss(y[1::2], model.predict_proba(x[1::2])) < 0.16


def test_three_classes_are_one_against_the_rest():
    x, y = load_iris(return_X_y=True)
    model = GPClassifier().fit(x, y)
    one_vs_rest = np.column_stack(
        [GPClassifier().fit(x, y == label).predict_proba(x)[:, 1] for label in range(3)]
    )
    assert_allclose(model.predict_proba(x), one_vs_rest / one_vs_rest.sum(axis=1, keepdims=True))
    assert len(model.kernel_) == len(model.theta_) == 3
    assert model.score(x, y) > 0.95


@pytest.mark.parametrize(
    "names",
    [
        ("down", "up"),
        (False, True),
        (-1.0, 1.0),
        (7, "seven"),
        (datetime.date.min, datetime.date.max),
    ],
)
def test_labels_of_any_type_come_back(names):
    x, y = data(40)
    frame = pd.DataFrame(x, index=np.arange(40) * 2)
    predicted = GPClassifier().fit(frame, [names[at] for at in y]).predict(frame)
    assert predicted.index.equals(frame.index)
    assert list(predicted) == [names[at] for at in GPClassifier().fit(x, y).predict(x)]


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([[0], [1]], ["a", "a"], "only one class, a"),
        (pd.DataFrame({"f": [0, np.nan]}, ["r", "s"]), [0, 1], "X is NaN at row s, column f"),
        ([[0], [1], [2]], ["a", None, "b"], "y is NaN at row 1"),
        ([[0], [1]], [0.2, 0.7], "y is continuous"),
    ],
)
def test_bad_input_is_named(x, y, message):
    with pytest.raises(InputError, match=message):
        GPClassifier().fit(x, y)
