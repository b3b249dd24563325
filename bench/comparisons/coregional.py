"""Filling hidden cells of a table of yields: beside separate processes, and beside GPy."""

import argparse
import os
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import gpfin
from comparisons.common import print_table, study_yields, timed
from gpfin.kernels import Exponential

# The peer is stopped when it has had this many times our time.
PATIENCE = 12
Filled = tuple[np.ndarray, np.ndarray]


def separately(x: np.ndarray, y: np.ndarray) -> Filled:
    def one(column: np.ndarray) -> Filled:
        gp = gpfin.GPRegressor(Exponential()).fit(x[~np.isnan(column)], column[~np.isnan(column)])
        return gp.predict(x, return_std=True, include_noise=True)

    return tuple(np.stack([one(column) for column in y.T], axis=2))


def together(model: gpfin.CoregionalRegressor, x: np.ndarray, y: np.ndarray) -> Filled:
    return model.fit(x, y).predict(x, return_std=True, include_noise=True)


def with_peer(
    x: np.ndarray, y: np.ndarray, ours: gpfin.CoregionalRegressor, limit: float
) -> tuple[Filled, float, float]:
    """Return what GPy fills in, its log likelihood and its time. It gets standardised outputs."""
    import GPy

    centre, size, seen, count = (
        np.nanmean(y, axis=0),
        np.nanstd(y, axis=0),
        ~np.isnan(y),
        y.shape[1],
    )
    units, z = seen.sum(axis=0) @ np.log(size), (y - centre) / size

    def build() -> object:
        np.random.seed(0)  # noqa: NPY002 (GPy draws its start from there)
        kernel = GPy.util.multioutput.ICM(
            1, count, GPy.kern.Exponential(1, lengthscale=x.std()), count
        )
        parts = [(x[seen[:, at]], z[seen[:, at], at, None]) for at in range(count)]
        return GPy.models.GPCoregionalizedRegression(*map(list, zip(*parts, strict=True)), kernel)

    check = build()
    strengths, axes = np.linalg.eigh(ours.output_covariance_ / np.outer(size, size))
    roots, noises = axes * np.sqrt(strengths.clip(min=0)), ours.noise_variance_ / size**2
    hyperparameters = [ours.kernel_.variance, ours.kernel_.length_scale]
    check[:] = np.concatenate(
        [hyperparameters, roots.ravel(), np.full(count, 1e-30), noises - 1e-8]
    )
    np.testing.assert_allclose(check.log_likelihood() - units, ours.log_marginal_likelihood(), 1e-5)

    began, model = time.perf_counter(), build()
    objective, best = model._objective_grads, [np.inf, None]

    def watched(parameters: np.ndarray) -> object:
        if (loss_and_gradient := objective(parameters))[0] < best[0]:
            best[:] = loss_and_gradient[0], parameters.copy()
        if (
            time.perf_counter() - began > limit
            or -best[0] - units > ours.log_marginal_likelihood() - 1
        ):
            raise StopIteration
        return loss_and_gradient

    model._objective_grads = watched
    try:
        model.optimize(max_iters=10_000)
    except StopIteration:
        model.optimizer_array = best[1]
    cells = np.column_stack([np.repeat(x, count), np.tile(np.arange(count), len(x))])
    mean, variance = model.predict(cells, Y_metadata={"output_index": cells[:, 1:].astype(int)})
    filled = mean.reshape(y.shape) * size + centre, variance.reshape(y.shape) ** 0.5 * size
    return filled, float(model.log_likelihood()) - units, time.perf_counter() - began


def run(arguments: argparse.Namespace) -> None:
    table = study_yields(arguments)[0].dropna()[-250:]
    x, whole = (table.index - table.index[0]).days.to_numpy(float)[:, None], table.to_numpy()
    hidden = np.random.default_rng(0).random(whole.shape) < 0.2
    y = np.where(hidden, np.nan, whole)
    print(f"{table.shape[1]} maturities, {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}\n")

    def row(name: str, filled: Filled, seconds: float, value: float = np.nan) -> list[str]:
        errors, stds = (filled[0] - whole)[hidden], filled[1][hidden]
        inside, likelihood = (
            np.mean(np.abs(errors) < 1.96 * stds),
            f"{value:,.1f}".replace("nan", ""),
        )
        return [
            name,
            f"{100 * np.mean(errors**2) ** 0.5:.2f}",
            f"{inside:.1%}",
            likelihood,
            f"{seconds:.2f} s",
        ]

    rows = [row("Separate processes", *timed(partial(separately, x, y)))]
    for name, kernel in (("the default kernel", None), ("`Exponential()`", Exponential())):
        model = gpfin.CoregionalRegressor(kernel)
        filled, seconds = timed(partial(together, model, x, y))
        rows.append(row(f"gpfin, {name}", filled, seconds, model.log_marginal_likelihood()))
    for threads in (1, os.cpu_count()):
        with threadpool_limits(threads):
            filled, value, peer_time = with_peer(x, y, model, PATIENCE * seconds)
        rows.append(row(f"GPy, {threads} threads", filled, peer_time, value))
    print_table(["model", "RMSE, bp", "inside the 95% band", "log likelihood", "time"], rows)
