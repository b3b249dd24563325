"""Models to tune by three-fold cross-validation. Each repeat has other folds and another seed."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sklearn
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn import datasets
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import ElasticNet, LogisticRegression, SGDClassifier
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, scale
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from comparisons.job_tables import REPEATS, Axis, choice, numbers, tabulated

ROWS = 450


class Model(NamedTuple):
    table: str
    #: "error" is the share of wrong labels.
    loss: str
    #: From a seed and the parameters to an estimator.
    make: Callable[..., Any]
    axes: dict[str, Axis]


def logs(low: float, high: float, count: int, **when: Any) -> Axis:
    return numbers("int" if isinstance(low, int) else "float", low, high, count, True, **when)


def boosting(kind: Any) -> Callable[..., Any]:
    fixed = {"n_estimators": 30, "max_bin": 31, "subsample_freq": 1, "verbose": -1, "n_jobs": 1}
    return lambda seed, **params: kind(random_state=seed, **fixed, **params)


def any_classifier(seed: int, model: str, **params: Any) -> Any:
    if model == "tree":
        return DecisionTreeClassifier(random_state=seed, **params)
    if model == "logistic":
        return LogisticRegression(C=1 / params["penalty"], max_iter=30)
    return SVC(**params) if model == "svm" else KNeighborsClassifier(**params)


MODELS = {
    "Support vectors, cancer": Model(
        "breast_cancer", "error", lambda seed, **p: SVC(max_iter=3000, **p),
        {"kernel": choice("rbf", "poly", "sigmoid"), "C": logs(1e-3, 1e4, 11),
         "gamma": logs(1e-5, 10.0, 10), "degree": numbers("int", 2, 4, 3, kernel=("poly",))},
    ),
    "Boosting, pol": Model(
        "pol", "squared", boosting(LGBMRegressor),
        {"learning_rate": logs(0.01, 1.5, 7), "num_leaves": logs(2, 32, 3),
         "min_child_samples": logs(2, 80, 4), "colsample_bytree": numbers("float", 0.1, 1.0, 3),
         "reg_lambda": logs(0.01, 30.0, 2)},
    ),
    "Tree, digits": Model(
        "digits", "error", lambda seed, **p: DecisionTreeClassifier(random_state=seed, **p),
        {"criterion": choice("gini", "entropy"), "splitter": choice("best", "random"),
         "max_depth": numbers("grid", 2, 14, 7),
         "min_samples_leaf": numbers("grid", 1, 32, 6, True),
         "max_features": numbers("grid", 0.05, 1.0, 6)},
    ),
    "Kernel ridge, Heaton": Model(
        "heaton", "squared", lambda seed, **p: KernelRidge(**p),
        {"kernel": choice("rbf", "laplacian"), "alpha": logs(1e-7, 100.0, 14),
         "gamma": logs(1e-3, 1e3, 14)},
    ),
    "Gradient descent, cancer": Model(
        "breast_cancer", "error",
        lambda seed, **p: SGDClassifier(max_iter=8, tol=None, random_state=seed, **p),
        {"loss": choice("hinge", "log_loss"), "penalty": choice("l1", "l2"),
         "learning_rate": choice("optimal", "constant", "invscaling"), "alpha": logs(1e-7, 3.0, 9),
         "eta0": logs(1e-5, 10.0, 7, learning_rate=("constant", "invscaling"))},
    ),
    "Network, kin40k": Model(
        "kin40k", "squared",
        lambda seed, width, **p: MLPRegressor(
            hidden_layer_sizes=[width], max_iter=25, batch_size=100, random_state=seed, **p),
        {"activation": choice("relu", "tanh"), "learning_rate_init": logs(1e-4, 1.0, 8),
         "alpha": logs(1e-4, 10.0, 5), "width": logs(4, 64, 4)},
    ),
    "Any classifier, digits": Model(
        "digits", "error", any_classifier,
        {"model": choice("svm", "logistic", "neighbours", "tree"),
         "C": logs(1e-2, 1e3, 8, model=("svm",)), "gamma": logs(1e-5, 1.0, 11, model=("svm",)),
         "penalty": logs(1e-3, 1e3, 7, model=("logistic",)),
         "n_neighbors": logs(1, 50, 7, model=("neighbours",)),
         "max_depth": numbers("int", 2, 14, 5, model=("tree",))},
    ),
    "Elastic net, diabetes": Model(
        "diabetes", "squared",
        lambda seed, degree, **p: make_pipeline(
            PolynomialFeatures(degree), ElasticNet(max_iter=60, random_state=seed, **p)),
        {"degree": numbers("int", 1, 3, 3), "alpha": logs(1e-5, 3.0, 12),
         "l1_ratio": numbers("float", 0.01, 1.0, 4), "selection": choice("cyclic", "random"),
         "tol": logs(1e-6, 1e-3, 2)},
    ),
}  # fmt: skip
# No choice rests on these.
HELD_OUT_MODELS = {
    "Support vectors, kin40k": Model(
        "kin40k", "squared", lambda seed, **p: SVR(max_iter=3000, **p),
        {"C": logs(1e-2, 1e3, 9), "gamma": logs(1e-4, 10.0, 11), "epsilon": logs(1e-3, 2.0, 5)},
    ),
    "Boosting, cancer": Model(
        "breast_cancer", "log", boosting(LGBMClassifier),
        {"learning_rate": logs(0.01, 2.0, 7), "max_depth": numbers("int", 1, 5, 3),
         "min_child_samples": logs(2, 100, 4), "subsample": numbers("float", 0.3, 1.0, 2),
         "reg_alpha": logs(1e-3, 20.0, 3)},
    ),
    "Neighbours, digits": Model(
        "digits", "error",
        lambda seed, components, whiten, **p: make_pipeline(
            PCA(components, whiten=whiten, svd_solver="covariance_eigh"),
            KNeighborsClassifier(algorithm="brute", **p)),
        {"components": numbers("grid", 2, 50, 9, True), "whiten": choice(False, True),
         "n_neighbors": numbers("grid", 1, 60, 9, True), "weights": choice("uniform", "distance"),
         "p": choice(1, 2)},
    ),
    "Extra trees, diabetes": Model(
        "diabetes", "squared", lambda seed, **p: ExtraTreesRegressor(8, random_state=seed, **p),
        {"max_features": numbers("float", 0.1, 1.0, 4), "min_samples_leaf": logs(1, 60, 6),
         "max_depth": logs(1, 16, 4), "bootstrap": choice(False, True),
         "max_samples": numbers("float", 0.2, 1.0, 2, bootstrap=(True,))},
    ),
}  # fmt: skip


def rows_of(name: str, folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return a sample of a table, with its inputs and any real target scaled."""
    if hasattr(datasets, f"load_{name}"):
        x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    else:
        table = pd.read_parquet(folder / f"{name}.parquet").select_dtypes("number").dropna()
        x, y = table.iloc[:, :-1].to_numpy(float), table.iloc[:, -1].to_numpy(float)
    rows = np.random.default_rng(0).permutation(len(y))[:ROWS]
    return scale(x[rows]), scale(y[rows]) if y.dtype.kind == "f" else y[rows]


def model_table(model: Model, folder: Path) -> dict[tuple, np.ndarray]:
    x, y = rows_of(model.table, folder)
    folds = [list(KFold(3, shuffle=True, random_state=seed).split(x)) for seed in range(REPEATS)]

    def loss(fitted: Any, rows: np.ndarray) -> float:
        if model.loss == "log":
            return -np.log(fitted.predict_proba(x[rows])[range(len(rows)), y[rows]] + 1e-15).mean()
        errors = fitted.predict(x[rows]) - y[rows]
        return np.mean(errors != 0 if model.loss == "error" else errors**2)

    def losses(**params: Any) -> list[float]:
        return [
            np.mean(
                [loss(model.make(seed, **params).fit(x[fit], y[fit]), test) for fit, test in splits]
            )
            for seed, splits in enumerate(folds)
        ]

    quick = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
    with quick, warnings.catch_warnings(action="ignore"):
        return tabulated(model.axes, losses)
