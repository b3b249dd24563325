"""Bands under noise that grows tenfold, and what its slopes add to an option's prices."""

import argparse
import itertools
import time

import numpy as np

from comparisons.common import print_table
from gpfin import GPRegressor, kernels
from support.noisy_data import calls, coverage, uneven

# A solver, then the rows, the inputs and the number of data sets.
SOLVERS = [
    ("dense", 300, 1, 10),
    ("dense", 300, 3, 10),
    ("dense", 1000, 3, 2),
    ("state-space", 3000, 1, 10),
    ("neighbors", 3000, 3, 2),
    ("neighbors", 100_000, 3, 1),
]
OPTION_SETS = 10


def noise_row(solver: str, rows: int, inputs: int, sets: int) -> list[object]:
    """Return the means over the data sets."""
    cells = []
    for growth, varying in [(10, False), (10, True), (1, False), (1, True)]:
        new, by_seed = uneven(10_000, inputs, sets, growth), []
        for seed in range(sets):
            model, began = GPRegressor(solver=solver, varying_noise=varying), time.process_time()
            model.fit(*uneven(rows, inputs, seed, growth)[:2])
            seconds = time.process_time() - began
            if growth > 1:
                by_seed.append([*coverage(model, *new), seconds])
            else:
                by_seed.append([np.sqrt(np.mean((model.predict(new[0]) - new[1]) ** 2))])
        form = "{:.1%}, {:.1%} ({:.2f} s)" if growth > 1 else "{:.5f}"
        cells.append(form.format(*np.mean(by_seed, axis=0)))
    return [solver, f"{rows:,}", inputs, *cells]


def delta_row(inputs: int, rows: int, paths: int | None) -> list[object]:
    """The error is taken within the range of each input in the fit."""
    new, _, truth = calls(1000, OPTION_SETS, inputs=inputs)
    errors = np.zeros(3)
    for seed in range(OPTION_SETS):
        x, prices, slopes = calls(rows, seed, paths, inputs)
        deltas = np.where(np.arange(inputs) == 0, slopes, np.nan)
        inside = ((x.min(axis=0) <= new) & (new <= x.max(axis=0))).all(axis=1)
        for at, gradients in enumerate([None, deltas, slopes]):
            predicted = GPRegressor().fit(x, prices, gradients=gradients).predict_gradient(new)
            errors[at] += np.sqrt(np.mean((predicted - truth)[inside, 0] ** 2)) / OPTION_SETS
    shares = [f"{error / errors[0]:.2f}" for error in errors[1:]]
    return [inputs, rows, f"{paths:,} paths" if paths else "exact", f"{errors[0]:.4f}", *shares]


def distance_from_algebra() -> float:
    """Return the largest gap in a mean or a covariance, for prices and deltas along the spot."""
    (x, prices, deltas), new = calls(20, 0, inputs=1), calls(50, 1, inputs=1)[0]

    def with_observed(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gaps = (points - x.T) / 15**2
        values = 100 * np.exp(-0.5 * (15 * gaps) ** 2)
        slopes = np.hstack([-gaps * values, (15**-2 - gaps**2) * values])
        return np.hstack([values, gaps * values]), slopes

    kernel = kernels.SquaredExponential(length_scale=15, variance=100)
    joint = np.vstack(with_observed(x)) + np.diag(np.repeat([1e-2, 1e-4], len(x)))
    solved = np.linalg.solve(joint, with_observed(new)[0].T).T
    noises = {"noise_variance": 1e-2, "gradient_noise_variance": 1e-4}
    model = GPRegressor(kernel, optimize=False, normalize=False, **noises)
    mean, covariance = model.fit(x, prices, gradients=deltas).predict(new, return_cov=True)
    return max(
        np.abs(mean - solved @ np.append(prices, deltas)).max(),
        np.abs(covariance - kernel(new) + solved @ with_observed(new)[0].T).max(),
    )


def run(arguments: argparse.Namespace) -> None:
    covered = [f"{model}: quietest, loudest fifth (CPU time)" for model in ("plain", "varying")]
    even = [f"{model}: RMSE under constant noise" for model in ("plain", "varying")]
    print_table(
        ["solver", "rows", "inputs", *covered, *even], itertools.starmap(noise_row, SOLVERS)
    )
    print()
    sizes = [(1, 8), (2, 20), (3, 40)]
    print_table(
        ["inputs", "rows", "prices", "RMSE in delta", "share left with deltas", "with all slopes"],
        (delta_row(*size, paths) for size in sizes for paths in (None, 1000)),
    )
    unit = GPRegressor(kernels.SquaredExponential(), optimize=False, normalize=False)
    mean, std = unit.fit([[0.0]], [0.0], gradients=[[1.0]]).predict([[1.0]], return_std=True)
    print(f"\nf(0) = 0 and f'(0) = 1 give at 1 the mean {mean[0]:.4f}, variance {std[0] ** 2:.4f}")
    print(f"The largest gap from dense algebra is {distance_from_algebra():.1e}")
