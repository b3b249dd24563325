"""A year of daily GP-ARX refits, beside scikit-learn fitting the same model to the same windows."""

import argparse
import os
import time
import warnings

import numpy as np
import pandas as pd
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from threadpoolctl import threadpool_limits

import gpfin
from comparisons.common import milliseconds, print_table, study_yields

PEER_EVERY = 5  # The peer refits on every fifth day.


def window_before(levels: pd.DataFrame, day: pd.Timestamp) -> tuple[np.ndarray, np.ndarray]:
    y, exog = levels[:day].to_numpy()[:-1].T
    inputs, changes = np.column_stack([y[1:-1], exog[1:-1], exog[:-2]])[-250:], np.diff(y)[-250:]
    return (inputs - inputs.mean(axis=0)) / inputs.std(axis=0), changes / np.sqrt(
        np.mean(changes**2)
    )


def peer_fit(window: tuple[np.ndarray, np.ndarray]) -> GaussianProcessRegressor:
    kernel = (
        1.0 * kernels.Matern(nu=0.5) + 1.0 * kernels.DotProduct(0, "fixed") + kernels.WhiteKernel()
    )
    with warnings.catch_warnings(action="ignore"):  # It warns whenever a variance nears zero.
        return GaussianProcessRegressor(kernel, alpha=0).fit(*window)


def measure(yields: pd.DataFrame, name: str, year: str) -> list[str]:
    cores, our_times = os.cpu_count() or 1, []
    for n_jobs in (1, cores):
        began = time.perf_counter()
        result = gpfin.forecast(yields[name], yields["3M"], start=year, end=year, n_jobs=n_jobs)
        our_times.append((time.perf_counter() - began) / len(result.table))

    fitted = result.parameters[::PEER_EVERY]
    windows = [window_before(yields[[name, "3M"]].dropna(), day) for day in fitted.index]
    peer = []
    for threads in (cores, 1):
        with threadpool_limits(threads):
            began = time.perf_counter()
            models = [peer_fit(window) for window in windows]
            peer.append((time.perf_counter() - began) / len(windows))
    for model, (*values, likelihood) in zip(models, fitted.to_numpy(), strict=True):
        np.testing.assert_allclose(model.log_marginal_likelihood(np.log(values)), likelihood, 1e-9)
    gains = fitted["log_likelihood"] - [model.log_marginal_likelihood() for model in models]
    return [
        f"{name}, {year}",
        milliseconds(min(peer)),
        *(f"{milliseconds(seconds)} ({min(peer) / seconds:.0f}x)" for seconds in our_times),
        f"{gains.mean():+.3f}",
        f"{(gains > 0.01).sum()} / {(gains < -0.01).sum()} of {len(gains)}",
        f"{gains.min():+.3f}",
    ]


def run(arguments: argparse.Namespace) -> None:
    yields, years = study_yields(arguments)
    gpfin.forecast(yields["2Y"], start=f"{years[0]}-12", end=years[0])  # Imports are not charged.
    header = ["series", "scikit-learn, a refit", "gpfin, one core", "all cores"]
    header += ["mean gain in log likelihood", "days higher / lower by 0.01", "worst day"]
    print_table(header, (measure(yields, name, years[0]) for name in ("2Y", "10Y")))
