"""A whole fit to one long series, and 200 predictions with deviations, beside celerite2."""

import argparse
import sys
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

import gpfin
from comparisons.common import (
    milliseconds,
    print_table,
    run_alone,
    seconds_each,
    study_yields,
    timed,
)
from gpfin.kernels import Matern


def simulated(rows: int, nu: float) -> tuple[np.ndarray, np.ndarray]:
    """Weekdays of a series that forgets in some weeks, with noise of a third of its size."""
    generator = np.random.default_rng(0)
    days = np.flatnonzero(np.arange(7 * rows // 5 + 7) % 7 < 5)[:rows]
    hidden = generator.normal(size=days[-1] + 1)
    for _ in range(int(nu + 0.5)):
        hidden = lfilter([1], [1, -0.97], hidden)
    return days.astype(float), hidden[days] / hidden.std() + 0.3 * generator.normal(size=rows)


def points_of(t: np.ndarray) -> np.ndarray:
    return np.linspace(t[0], 1.01 * t[-1], 200) + 0.25


def with_gpfin(t: np.ndarray, y: np.ndarray, nu: float) -> gpfin.GPRegressor:
    gp = gpfin.GPRegressor(Matern(nu)).fit(t[:, None], y)
    gp.predict(points_of(t)[:, None], return_std=True)
    return gp


def peer_at(theta: np.ndarray, t: np.ndarray, y: np.ndarray, nu: float) -> object:
    from celerite2 import GaussianProcess, terms

    variance, length, noise = np.exp(theta)
    if nu == 0.5:
        kernel = terms.RealTerm(a=variance, c=1 / length)
    else:  # Its Matern is a limit, taken here closely enough to give the same numbers.
        kernel = terms.Matern32Term(sigma=variance**0.5, rho=length, eps=1e-5 / length)
    process = GaussianProcess(kernel, mean=y.mean())
    process.compute(t, diag=noise, check_sorted=False, quiet=True)
    return process


def with_peer(t: np.ndarray, y: np.ndarray, nu: float) -> tuple[np.ndarray, float, float]:
    """Return theta, the likelihood and the fit's time. It has one fair start, and no gradient."""
    start = np.log([y.var(), 100.0, 0.1 * y.var()])
    fit, seconds = timed(
        lambda: minimize(
            lambda theta: -max(peer_at(theta, t, y, nu).log_likelihood(y), -1e12),
            start,
            method="L-BFGS-B",
            bounds=[(log - 18, log + 12) for log in start],
        )
    )
    peer_at(fit.x, t, y, nu).predict(y, points_of(t), return_var=True)
    return fit.x, -fit.fun, seconds


def row(name: str, t: np.ndarray, y: np.ndarray, nu: float) -> list[str]:
    gp, (theta, value, fitting) = with_gpfin(t, y, nu), with_peer(t, y, nu)
    np.testing.assert_allclose(gp.log_marginal_likelihood(theta), value, rtol=1e-6)
    mean, variance = peer_at(gp.theta_, t, y, nu).predict(y, points_of(t), return_var=True)
    ours = gp.predict(points_of(t)[:, None], return_std=True)
    np.testing.assert_allclose(ours, [mean, variance**0.5], rtol=1e-3, atol=1e-6)
    peer_time, our_time = seconds_each(
        [partial(call, t, y, nu) for call in (with_peer, with_gpfin)], 5
    )
    gain = gp.log_marginal_likelihood() - gp.log_marginal_likelihood(theta)
    times = map(milliseconds, (peer_time, fitting, our_time))
    return [name, str(nu), f"{len(t):,}", *times, f"{peer_time / our_time:.1f}", f"{gain:+.2g}"]


def growth(rows: int) -> None:
    """Print the times of a fit, of a likelihood with its gradient, and of one more row."""
    (t, y), gp = simulated(rows, 2.5), gpfin.GPRegressor()
    fit = timed(lambda: gp.fit(t[:, None], y).predict(points_of(t)[:, None], return_std=True))[1]
    step = timed(lambda: gp.log_marginal_likelihood(eval_gradient=True))[1]
    updates = [timed(partial(gp.update, [[t[-1] + day]], [0.0]))[1] for day in range(1, 100)]
    print(fit, step, np.median(updates))


def run(arguments: argparse.Namespace) -> None:
    series = study_yields(arguments)[0]["10Y"].dropna()
    cases = [
        ("simulated", *simulated(rows, nu), nu)
        for rows in (2000, 10_000, 100_000)
        for nu in (0.5, 1.5)
    ]
    for tail in (series[-rows:] for rows in (2000, 10_000) if rows <= len(series)):
        days = (tail.index - tail.index[0]).days.to_numpy(float)
        cases += [("10Y yield", days, tail.to_numpy(copy=True), nu) for nu in (0.5, 1.5)]
    header = [
        "data",
        "nu",
        "rows",
        "celerite2",
        "its fit alone",
        "gpfin",
        "ratio",
        "our gain in log likelihood",
    ]
    print_table(header, (row(*case) for case in cases))
    if sys.platform == "linux":
        print()
        rows = []
        for size in (10_000, 100_000, 1_000_000):
            lines, peak = run_alone(f"from comparisons.long_series import growth; growth({size})")
            rows.append(
                [
                    f"{size:,}",
                    *(milliseconds(float(seconds)) for seconds in lines[-1].split()),
                    f"{peak:.0f} MB",
                ]
            )
        print_table(
            ["rows", "fit and predict", "likelihood with gradient", "update", "peak memory"], rows
        )
