"""The cycles in a series whose times may be uneven."""

import itertools
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array

# Frequencies to the width of a peak, and cells of the grid to a sampling step.
_FINER = 4


class Cycles(NamedTuple):
    frequencies: Array
    #: Each one's share of the variance, and that of the trend.
    shares: Array
    trend: float


def find_cycles(
    times: Array, y: Array, step: float, count: int, standing_out: bool
) -> tuple[Cycles, Array]:
    """Remove the trend, then take a peak, remove its wave, and repeat, so side lobes do not count.

    With ``standing_out``, a peak that is far above its neighbours comes before any stronger one
    that is not. The sum of the waves of such peaks is returned too. The times must be in order.
    """
    span, residual, periodic_part = times[-1] - times[0], y - y.mean(), np.zeros(len(y))
    frequencies, shares = np.arange(1, count + 1) / (span or 1.0), np.zeros(count)
    if not (total := residual @ residual) or span < 3 * step or not span:
        return Cycles(frequencies, shares, 0.0), periodic_part
    times = times - times[0]
    trend = np.linalg.qr(np.vander(2 * times / span - 1, 3 if span > 12 * step else 2))[0]
    residual = residual - trend @ (trend.T @ residual)
    trend_share = 1 - residual @ residual / total
    for rank in range(count):
        grid, power = _periodogram(times, residual, step)
        excess = power / _background(power) if standing_out else np.zeros_like(power)
        # Noise exceeds its median k times over with a chance of 2^-k.
        clear = excess > np.log2(100 * len(power))
        peak = grid[np.argmax(power * clear if clear.any() else power)]
        for reach in (2 * grid[0], grid[0] / 2, grid[0] / 8):
            nearby = (peak + reach * np.linspace(-1, 1, 9)).clip(grid[0], grid[-1])
            waves = [_wave(times, residual, frequency, trend) for frequency in nearby]
            peak, wave = max(zip(nearby, waves, strict=True), key=lambda pair: pair[1] @ pair[1])
        residual, periodic_part = residual - wave, periodic_part + wave * clear.any()
        frequencies[rank], shares[rank] = peak, wave @ wave / total
    return Cycles(frequencies, shares, float(trend_share)), periodic_part


def _periodogram(times: Array, y: Array, step: float) -> tuple[Array, Array]:
    """From a quarter cycle over the data to two steps a cycle, with each time put on a grid."""
    cell = max(step / _FINER, times[-1] / max(2**15, 8 * len(times)))
    gridded = np.bincount(np.rint(times / cell).astype(int), y)
    size = 1 << (_FINER * len(gridded)).bit_length()
    kept = slice(1, size // (2 * _FINER) + 1)
    return np.fft.rfftfreq(size, cell)[kept], np.abs(np.fft.rfft(gridded, size)[kept]) ** 2


def _background(power: Array) -> Array:
    """Return the median of the power about each frequency, over bands that widen as it rises."""
    edges = [0]
    while edges[-1] < len(power):
        edges.append(max(int(1.5 * edges[-1]), edges[-1] + 12 * _FINER))
    edges[max(len(edges) - 2, 1) :] = [len(power)]
    medians = [np.median(power[first:stop]) for first, stop in itertools.pairwise(edges)]
    middles = np.convolve(edges, [0.5, 0.5], "valid")
    logs = np.log(np.maximum(medians, 1e-20 * power.max() + 1e-300))
    return np.asarray(np.exp(np.interp(np.log(np.arange(len(power)) + 1), np.log(middles), logs)))


def _wave(times: Array, y: Array, frequency: float, trend: Array) -> Array:
    """Return the part of y that this frequency explains beyond the trend."""
    phases = 2 * np.pi * frequency * times
    waves = np.column_stack([np.cos(phases), np.sin(phases)])
    waves -= trend @ (trend.T @ waves)
    return np.asarray(waves @ np.linalg.lstsq(waves.T @ waves, waves.T @ y, rcond=1e-10)[0])
