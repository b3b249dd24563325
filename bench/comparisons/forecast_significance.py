"""How often the Diebold-Mariano test finds a difference, on simulated losses."""

import argparse
from collections.abc import Callable

import numpy as np
from scipy import signal, special

from comparisons.common import print_table
from gpfin.rates.forecasts.scores import diebold_mariano

RECORDS = 4000
#: Rows ahead, and the number of forecasts.
SHAPES = (
    (1, 250),
    (5, 11),
    (5, 250),
    (21, 250),
    (21, 2500),
    (63, 130),
    (63, 250),
    (63, 1000),
    (126, 253),
    (126, 1000),
    (252, 505),
    (252, 2500),
)
WARM_UP = 200

Test = Callable[[np.ndarray, int], np.ndarray]


def ours(losses: np.ndarray, horizon: int) -> np.ndarray:
    return np.array([diebold_mariano(record, horizon)[1] for record in losses])


def textbook(losses: np.ndarray, horizon: int) -> np.ndarray:
    """Sum horizon - 1 autocovariances, with the correction of Harvey, Leybourne and Newbold."""
    count, lags = losses.shape[1], np.arange(horizon)
    spectrum = np.abs(np.fft.rfft(losses - losses.mean(axis=1, keepdims=True), 2 * count)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :horizon] / count
    plain = 2 * covariances.sum(axis=1) - covariances[:, 0]
    bartlett = 2 * covariances @ (1 - lags / horizon) - covariances[:, 0]
    corrected = count + 1 - 2 * horizon + horizon * (horizon - 1) / count
    statistics = losses.mean(axis=1) * np.sqrt(corrected / np.where(plain > 0, plain, bartlett))
    return 2 * special.stdtr(count - 1, -np.abs(statistics))


def simulated(horizon: int, count: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return excess losses whose mean is zero, by kind, and those of a forecast with skill."""
    generator = np.random.default_rng([horizon, count])

    def changes(steps: np.ndarray) -> np.ndarray:
        levels = np.cumsum(steps, axis=1) / np.sqrt(horizon)
        return levels[:, horizon:] - levels[:, :-horizon]

    def walk() -> np.ndarray:
        return changes(generator.normal(size=(RECORDS, count + horizon)))

    def stormy_walk() -> np.ndarray:
        steps = generator.standard_t(5, (WARM_UP + count + horizon, RECORDS)) * np.sqrt(3 / 5)
        variance = np.ones(RECORDS)
        for step in steps:
            step *= np.sqrt(variance)
            variance = 0.01 + 0.08 * step**2 + 0.91 * variance
        return changes(steps[WARM_UP:].T)

    def rivals(outcomes: np.ndarray, kept: float) -> np.ndarray:
        """Each forecast is noise of half the outcome's size, with this lag-one correlation."""
        shocks = generator.normal(0, 0.5, (2, RECORDS, count))
        shocks[..., 1:] *= np.sqrt(1 - kept**2)
        first, second = signal.lfilter([1], [1, -kept], shocks)
        return (outcomes - first) ** 2 - (outcomes - second) ** 2

    calm, stormy, foreseen = walk(), stormy_walk(), walk()
    equal = {
        "sums": calm,
        "GARCH sums": stormy,
        "squares": calm**2 - walk() ** 2,
        "rivals": rivals(calm, 0.9),
        "GARCH rivals": rivals(stormy, 0.9),
        "slow rivals": rivals(calm, 0.99),
    }
    return equal, calm**2 - (calm + foreseen) ** 2


def shares(
    test: Test, equal: dict[str, np.ndarray], skilled: np.ndarray, horizon: int
) -> dict[str, float]:
    """Return the share of records in which the test finds a difference at the 5% level."""
    pvalues = {kind: test(losses, horizon) for kind, losses in equal.items()}
    rejected = {kind: np.mean(by_record < 0.05) for kind, by_record in pvalues.items()}
    for kind in ("sums", "rivals"):
        shifted = test(equal[kind] + 3 * equal[kind].mean(axis=1).std(), horizon)
        rejected[f"shifted {kind}"] = np.mean(shifted < 0.05)
        rejected[f"shifted {kind}, size-adjusted"] = np.mean(
            shifted < np.quantile(pvalues[kind], 0.05)
        )
    return rejected | {"skill": np.mean(test(skilled, horizon) < 0.05)}


def run(arguments: argparse.Namespace) -> None:
    print(f"Data: SIMULATED. Per cent of {RECORDS} records rejected: gpfin (the textbook test)\n")
    rows = []
    for horizon, count in SHAPES:
        losses = simulated(horizon, count)
        rejected, usual = (shares(test, *losses, horizon) for test in (ours, textbook))
        cells = (f"{100 * rejected[kind]:.1f} ({100 * usual[kind]:.1f})" for kind in rejected)
        rows.append([horizon, count, *cells])
    print_table(["rows ahead", "forecasts", *rejected], rows)
