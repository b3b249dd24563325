"""A squared exponential written in Python, beside the built-in one and scikit-learn's."""

import argparse
import time

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

from comparisons.common import print_table
from gpfin import GPRegressor, kernels


def bell(A: np.ndarray, B: np.ndarray, variance: float, width: float) -> np.ndarray:
    return variance * np.exp(-0.5 / width**2 * cdist(A, B, "sqeuclidean"))


def run(arguments: argparse.Namespace) -> None:
    rows = []
    for count in (100, 300, 1000):
        generator = np.random.default_rng(0)
        x = generator.uniform(0, 3, (count, 3))
        y = np.sin(2 * x[:, 0]) + x[:, 1] * np.cos(x[:, 2]) + 0.1 * generator.normal(size=count)
        models = {
            "Custom": GPRegressor(kernels.Custom(bell, {"variance": 1.0, "width": 1.0})),
            "built in": GPRegressor(kernels.SquaredExponential()),
            "scikit-learn": GaussianProcessRegressor(1.0 * RBF() + WhiteKernel()),
        }
        for name, model in models.items():
            times = []
            for _ in range(2):
                start = time.process_time()
                model.fit(x, y - y.mean())
                times.append(time.process_time() - start)
            rows.append(
                [count, name, f"{min(times):.3f}", f"{model.log_marginal_likelihood():.4f}"]
            )
    print_table(["rows", "kernel", "CPU seconds", "log likelihood"], rows)
