"""The size of the data, from which kernels take their typical values."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array

_MOST_ROWS = 1500


class Scales(NamedTuple):
    """Each input's spread and mean, and the variance left to explain."""

    inputs: Array
    centres: Array
    variance: float
    #: Given a column and a count, the strongest frequencies along it and their shares of power.
    spectrum: Callable[[int, int], tuple[Array, Array]] | None = None

    @classmethod
    def standard(cls, n_inputs: int) -> "Scales":
        return cls(np.ones(n_inputs), np.zeros(n_inputs), 1.0)

    def peaks(self, column: int, count: int) -> tuple[Array, Array]:
        """Return frequencies along an input, strongest first, and shares that sum to 1."""
        frequencies = np.arange(1, count + 1) / (4 * self.inputs[column])
        shares = np.full(count, 0.01)
        if self.spectrum is not None:
            found, power = self.spectrum(column, count)
            frequencies[: len(found)], shares[: len(found)] = found, power.clip(min=0.01)
        return frequencies, shares / shares.sum()


def spectrum_of(x: Array, y: Array) -> Callable[[int, int], tuple[Array, Array]]:
    """Return a `Scales.spectrum`, which does no work until a kernel asks."""

    @functools.cache
    def spectrum(column: int, count: int) -> tuple[Array, Array]:
        # Neighbours along the input keep the short periods that thinning would lose.
        rows = np.argsort(x[:, column], kind="stable")[-_MOST_ROWS:]
        return _strongest(x[rows, column] - x[rows[0], column], y[rows] - y[rows].mean(), count)

    return spectrum


def _strongest(times: Array, values: Array, count: int) -> tuple[Array, Array]:
    """Take the Lomb-Scargle peak, remove its wave, and repeat, so that side lobes do not count."""
    from scipy.signal import lombscargle

    distinct, total = len(np.unique(times)), values @ values
    found, shares = [], []
    if distinct >= 4 and total > 0:
        # From a quarter cycle over the data to two points a cycle, four steps to a peak's width.
        rates = 2 * np.pi * np.arange(1, 2 * distinct - 2) / (4 * times[-1])
        for _ in range(count):
            power = [
                lombscargle(times, values, part)
                for part in np.array_split(rates, len(rates) // 256 + 1)
            ]
            rate = rates[np.argmax(np.concatenate(power, axis=None))]
            waves = np.column_stack(
                [np.cos(rate * times), np.sin(rate * times), np.ones_like(times)]
            )
            wave = waves @ np.linalg.lstsq(waves, values, rcond=None)[0]
            values = values - wave
            found.append(rate / (2 * np.pi))
            shares.append(wave @ wave / total)
    return np.array(found), np.array(shares)
