"""A walk-forward study, beside Optuna's GPSampler with a parametrised cvxpy problem."""

import argparse
import functools
import os
import time

import cvxpy as cp
import numpy as np
import optuna
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

import gpfin
from comparisons.common import milliseconds, print_table, study_prices

PEER_DATES = 3


class PeerStudy:
    """The default study for assets that are all live, with its estimates cached as ours are."""

    def __init__(self, prices: pd.DataFrame) -> None:
        self.index, self.prices = prices.index, prices.ffill().to_numpy()
        self.decisions = np.flatnonzero(~self.index.to_period("M").duplicated())
        self.back, self.root = functools.cache(self._back), functools.cache(self._root)
        size = prices.shape[1]
        self.x, self.pull = cp.Variable(size), cp.Parameter(size)
        self.ridge, self.factor = cp.Parameter(nonneg=True), cp.Parameter((size, size))
        loss = self.ridge * cp.sum_squares(self.x) - self.pull @ self.x
        self.problem = cp.Problem(cp.Minimize(loss), [cp.norm(self.factor @ self.x) <= 0.05])

    def _back(self, row: int, months: int) -> int:
        return self.index.searchsorted(self.index[row] - pd.DateOffset(months=months), "right") - 1

    def _root(self, row: int, months: int) -> np.ndarray:
        window = self.prices[self.back(row, months) : row + 1]
        return np.linalg.cholesky(252 * np.cov(window[1:] / window[:-1] - 1, rowvar=False)).T

    def score(self, rows: np.ndarray, trial: optuna.Trial) -> float:
        self.ridge.value = ridge = trial.suggest_float("ridge", 0.01, 2, log=True)
        trend = trial.suggest_int("trend_months", 3, 24)
        risk = trial.suggest_int("risk_months", 3, 12)
        equity, held = 1.0, 0.0
        for row, until in zip(rows[:-1], np.minimum(rows[1:] + 1, rows[-1]), strict=True):
            mu = self.prices[row] / self.prices[self.back(row, trend)] - 1
            self.pull.value, self.factor.value = mu + 2 * ridge * held, self.root(row, risk)
            self.problem.solve(cp.CLARABEL)
            held = self.x.value
            equity *= 1 + held @ (self.prices[until] / self.prices[row + 1] - 1)
        return equity - 1

    def tune(self, date: pd.Timestamp) -> tuple[optuna.Study, pd.Timestamp]:
        rows = self.decisions[self.index[self.decisions] <= date][-25:]
        study = optuna.create_study(direction="maximize", sampler=optuna.samplers.GPSampler(seed=0))
        study.optimize(functools.partial(self.score, rows), n_trials=50)
        return study, self.index[rows[0]]


def peer_seconds(prices: pd.DataFrame, dates: pd.DatetimeIndex) -> float:
    """Return the peer's time for a date on one core, having checked its scores against ours."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    torch.set_num_threads(1)
    peer, times = PeerStudy(prices), []
    with threadpool_limits(1):
        peer.tune(dates[0])  # Imports and cvxpy's compilation are not charged.
        for date in dates[np.linspace(1, len(dates) - 1, PEER_DATES).astype(int)]:
            began = time.perf_counter()
            study, start = peer.tune(date)
            times.append(time.perf_counter() - began)
            for trial in study.trials[::7]:
                check = gpfin.backtest(
                    prices, gpfin.TrendStrategy(**trial.params), start=start, end=date
                )
                np.testing.assert_allclose(trial.value, check.stats["total_return"], atol=1e-4)
    return float(np.mean(times))


def run(arguments: argparse.Namespace) -> None:
    # The peer has no rule for an order that falls on a holiday, so neither side gets one.
    prices, cores = study_prices(arguments).ffill(), os.cpu_count() or 1
    study = functools.partial(gpfin.walk_forward, prices, start=arguments.start, end=arguments.end)
    dates = study(n_jobs=cores).weights.index
    peer = peer_seconds(prices, dates)
    rows = []
    for n_jobs in (1, cores):
        times = []
        for _ in range(3):
            began = time.perf_counter()
            study(n_jobs=n_jobs)
            times.append((time.perf_counter() - began) / len(dates))
        our_time = float(np.median(times))
        rows.append(
            [
                n_jobs,
                milliseconds(peer / n_jobs),
                milliseconds(our_time),
                f"{peer / n_jobs / our_time:.0f}x",
            ]
        )
    print_table(["cores", "Optuna with cvxpy, a date", "gpfin, a date", "ratio"], rows)
