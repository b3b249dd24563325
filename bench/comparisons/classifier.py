"""The classifier's speed on simulated data, and its quality on the breast-cancer data."""

import argparse
import os
import warnings
from functools import partial

import GPy
import numpy as np
from scipy.special import expit
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer
from sklearn.gaussian_process import GaussianProcessClassifier, kernels
from sklearn.metrics import accuracy_score, log_loss
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import gpfin
from comparisons.common import milliseconds, print_table, timed


def speed(length_scale: float | list[float]) -> list[str]:
    generator = np.random.default_rng(0)
    x = generator.normal(size=(1000, 5))
    y = generator.random(1000) < expit(
        3 * np.sin(x[:, 0]) + x[:, 1] * x[:, 2] - x[:, 3] + x[:, 4] / 2
    )
    ours = gpfin.GPClassifier(gpfin.kernels.SquaredExponential(length_scale))
    peer, times = GaussianProcessClassifier(1.0 * kernels.RBF(length_scale)), []
    for threads in (1, os.cpu_count()):
        with threadpool_limits(threads):
            times.append(timed(partial(peer.fit, x, y))[1])
    our_time = float(np.median([timed(partial(ours.fit, x, y))[1] for _ in range(3)]))
    np.testing.assert_allclose(
        peer.log_marginal_likelihood(ours.theta_), ours.log_marginal_likelihood(), 1e-7
    )
    evidences = (f"{model.log_marginal_likelihood():.3f}" for model in (peer, ours))
    return [
        str(np.size(length_scale)),
        milliseconds(min(times)),
        milliseconds(our_time),
        f"{min(times) / our_time:.1f}x",
        *evidences,
    ]


def by_estimator(model: object, x: np.ndarray, y: np.ndarray, points: np.ndarray) -> np.ndarray:
    return clone(model).fit(x, y).predict_proba(points)[:, 1]


def by_gpy(x: np.ndarray, y: np.ndarray, points: np.ndarray) -> np.ndarray:
    model = GPy.models.GPClassification(
        x, y[:, None].astype(float), GPy.kern.RBF(x.shape[1], lengthscale=5)
    )
    for _ in range(3):  # Each call holds the sites fixed while it moves the hyperparameters.
        model.optimize()
    return model.predict(points)[0][:, 0]


def quality() -> list[list[str]]:
    x, y = load_breast_cancer(return_X_y=True)
    kernel = gpfin.kernels.SquaredExponential(5)
    models = {
        "scikit-learn, Laplace": GaussianProcessClassifier(1.0 * kernels.RBF(5)),
        "gpfin, Laplace": gpfin.GPClassifier(kernel),
        "gpfin, EP": gpfin.GPClassifier(kernel, inference="ep"),
        "gpfin, Laplace, default kernel": gpfin.GPClassifier(),
        "gpfin, EP, default kernel": gpfin.GPClassifier(inference="ep"),
    }
    methods = {name: partial(by_estimator, model) for name, model in models.items()}
    rows = []
    for name, method in (methods | {"GPy, EP": by_gpy}).items():
        chances = np.empty(len(y))
        for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(x, y):
            scaled = StandardScaler().fit(x[train]).transform(x)
            chances[test] = method(scaled[train], y[train], scaled[test])
        rows.append(
            [name, f"{accuracy_score(y, chances > 0.5):.1%}", f"{log_loss(y, chances):.4f}"]
        )
    return rows


def run(arguments: argparse.Namespace) -> None:
    warnings.filterwarnings("ignore", module="GPy|paramz|sklearn")
    header = ["length scales", "scikit-learn", "gpfin", "ratio", "its log evidence", "ours"]
    print_table(header, map(speed, (1.0, [1.0] * 5)))
    print()
    print_table(["model", "accuracy", "log loss"], quality())
