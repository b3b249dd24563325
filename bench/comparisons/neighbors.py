"""The neighbours solver on large tables, beside gpfin's other models and GPBoost."""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import print_table, run_alone, timed
from gpfin.kernels import Exponential, Matern

# GPBoost gets only so many rows, since it would take over ten minutes on all.
PEER_ROWS, PEER_NEIGHBORS = {"pol": 3000, "kin40k": 3000, "heaton": 30_000, "SIMULATED": 3000}, 30
GROWTH = """
import sys, time, numpy as np, gpfin
generator, rows = np.random.default_rng(0), int(sys.argv[1])
x = generator.random((rows + rows // 100, 3))
f = np.sin(float(sys.argv[2]) * x[:, 0]) * np.cos(4 * x[:, 1]) + x[:, 2]
y, model = f + generator.normal(0, 0.1, len(f)), gpfin.GPRegressor()
began = time.perf_counter()
mean, _ = model.fit(x[:rows], y[:rows]).predict(x[rows:], return_std=True)
print(f"{time.perf_counter() - began:.1f} s; error {np.std(mean - f[rows:]):.4f}")
"""


def tables(
    arguments: argparse.Namespace,
) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each name, inputs, targets and rows held out.

    The folder has pol.parquet and kin40k.parquet with a column y, and heaton.parquet with lon, lat,
    temperature and train.
    """
    if (folder := arguments.tables) is None:
        x = np.random.default_rng(0).normal(size=(20_000, 6))
        y = np.sin(x[:, :3].sum(axis=1)) * x[:, 3]
        yield "SIMULATED", x, y / y.std(), np.arange(len(y)) % 10 == 0
        return
    for name in ("pol", "kin40k"):
        table = pd.read_parquet(folder / f"{name}.parquet").astype(float)
        y = table.pop("y").to_numpy()
        yield name, table.to_numpy(), y / y.std(), np.arange(len(y)) % 10 == 0
    cells = pd.read_parquet(folder / "heaton.parquet").dropna().astype(float)
    x, y = cells[["lon", "lat"]].to_numpy(), cells["temperature"].to_numpy()
    yield "heaton", x, y, cells["train"].to_numpy() == 0


def kernel_for(name: str, inputs: int) -> gpfin.kernels.Kernel:
    return Exponential() if name == "heaton" else Matern(length_scale=[1.0] * inputs)


def scored(fit, predict, y: np.ndarray) -> list[float]:
    """Return the seconds of the fit and of the prediction, the error, and the coverage."""
    (_, fitting), ((mean, deviation), predicting) = timed(fit), timed(predict)
    covered = np.mean(np.abs(mean - y) < 1.96 * deviation)
    return [fitting, predicting, np.sqrt(np.mean((mean - y) ** 2)), covered]


def ours(model, x: np.ndarray, y: np.ndarray, train: np.ndarray, test: np.ndarray) -> list[float]:
    return scored(
        lambda: model.fit(x[train], y[train]),
        lambda: model.predict(x[test], return_std=True, include_noise=True),
        y[test],
    )


def peer(
    name: str, x: np.ndarray, y: np.ndarray, train: np.ndarray, test: np.ndarray
) -> list[float]:
    import gpboost

    kernel = {"cov_function": "exponential"}
    if name != "heaton":
        x, kernel = x / x.std(axis=0), {"cov_function": "matern_ard", "cov_fct_shape": 2.5}
    centre, model = y[train].mean(), None

    def fit() -> None:
        nonlocal model
        model = gpboost.GPModel(
            gp_coords=x[train], gp_approx="vecchia", num_neighbors=PEER_NEIGHBORS, **kernel
        )
        model.fit(y[train] - centre)
        model.set_prediction_data(num_neighbors_pred=PEER_NEIGHBORS)

    def predict() -> tuple[np.ndarray, np.ndarray]:
        prediction = model.predict(gp_coords_pred=x[test], predict_var=True)
        return prediction["mu"] + centre, np.sqrt(prediction["var"])

    return scored(fit, predict, y[test])


def cells(figures: list[float]) -> list[str]:
    return [f"{figures[0]:.3g} s", f"{figures[1]:.3g} s", f"{figures[2]:.3g}", f"{figures[3]:.1%}"]


def beside_our_models(arguments: argparse.Namespace) -> Iterator[list[str]]:
    for name, x, y, held in tables(arguments):
        kernel = kernel_for(name, x.shape[1]) if name == "heaton" else None
        for label, model in {
            "neighbours": gpfin.GPRegressor(kernel, solver="neighbors"),
            "committee": gpfin.CommitteeRegressor(kernel),
            "committee, n_jobs=2": gpfin.CommitteeRegressor(kernel, n_jobs=2),
            "sparse": gpfin.SparseGPRegressor(kernel),
        }.items():
            yield [name, label, *cells(ours(model, x, y, ~held, held))]


def beside_the_peer(arguments: argparse.Namespace) -> Iterator[list[str]]:
    for name, x, y, held in tables(arguments):
        train = np.random.default_rng(0).permutation(np.flatnonzero(~held))[: PEER_ROWS[name]]
        kernel = kernel_for(name, x.shape[1])
        model = gpfin.GPRegressor(kernel, solver="neighbors", n_neighbors=PEER_NEIGHBORS)
        for label, figures in {
            "gpfin": ours(model, x, y, train, held),
            "GPBoost": peer(name, x, y, train, held),
        }.items():
            yield [f"{name}, {len(train):,} rows", label, *cells(figures)]


def growth(rows: int, frequency: int) -> str:
    lines, megabytes = run_alone(GROWTH, rows, frequency)
    return f"{lines[0]}; {megabytes:,.0f} MB"


def run(arguments: argparse.Namespace) -> None:
    header = ["table", "model", "fit", "prediction", "error", "95% bands cover"]
    gpfin.GPRegressor(solver="neighbors").fit(np.arange(400.0)[:, None], np.sin(np.arange(400) / 9))
    print_table(header, beside_our_models(arguments))
    print("\nSIMULATED rows of 3 inputs, with a hundredth as many predictions\n")
    print_table(
        ["function", "100,000 rows", "1,000,000 rows"],
        (
            [name, growth(10**5, waves), growth(10**6, waves)]
            for name, waves in (("smooth", 6), ("wiggly", 300))
        ),
    )
    print(f"\nWith {PEER_NEIGHBORS} neighbours and the same kernel\n")
    print_table(header, beside_the_peer(arguments))
