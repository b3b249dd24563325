"""A spectral mixture's start, made by adding one wave at a time.

A fit of many waves at once ends on one of very many peaks. Here a mixture passes through the
fits of all smaller ones, so more waves fit no worse.
"""

import dataclasses
import re

import numpy as np
from numpy.typing import NDArray

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import NumericalError
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace
from gpfin.kernels import Kernel, SpectralMixture
from gpfin.kernels._scales import Scales

# The logarithm of a weight so small that the core skips its wave.
_ABSENT = -690.0
_MOST_LINES, _TOLERANCE, _STEPS = 8, 1e-2, 60


def has_unset_mixture(kernel: Kernel, scales: Scales) -> bool:
    """Whether there is one input, and one mixture, for which no value was given."""
    mixtures = [leaf for leaf in kernel._leaves() if isinstance(leaf, SpectralMixture)]
    if len(scales.inputs) > 1 or len(mixtures) != 1 or scales.statistics is None:
        return False
    specified = mixtures[0].weights, mixtures[0].frequencies, mixtures[0].bandwidths
    return specified == (None, None, None) and len(scales.statistics.variogram(True)[0]) > 3


def greedy_mixture_start(
    evidence: core.Evidence, scales: Scales, space: HyperparameterSpace, start: Array
) -> Array:
    """Return ``start`` with the waves that were found, and the rest fitted along with them."""
    fields = ("weights", "frequencies", "bandwidths")
    waves = np.transpose(
        [
            [index for index, name in enumerate(space.names) if re.search(rf"\b{field}\[", name)]
            for field in fields
        ]
    )
    theta, absent = start.copy(), np.zeros(len(start), dtype=bool)
    theta[waves[:, 0]], absent[waves] = _ABSENT, True
    candidates, value = _candidates(scales, len(waves)), -np.inf
    for wave in waves:
        clipped = candidates.clip(space.lower[wave], space.upper[wave])
        gains, weights = np.transpose(
            [_best_weight(evidence, theta, value, wave, candidate) for candidate in clipped]
        )
        theta[wave] = weights[gains.argmax()], *clipped[gains.argmax(), 1:]
        absent[wave] = False
        lower, upper = (np.where(absent, theta, end) for end in (space.lower, space.upper))
        fit = core.fit_hyperparameters(
            evidence,
            theta[None],
            dataclasses.replace(space, lower=lower, upper=upper).prior(),
            _TOLERANCE,
            curvature_guess=space.stiffness(theta, scales),
            max_iterations=_STEPS,
        )
        theta = fit.theta
        value = evidence(theta)[0]
    return theta


def _candidates(scales: Scales, count: int) -> Array:
    """Return logs of a weight, a frequency and a bandwidth: sharp lines, then plain bumps."""
    assert scales.statistics is not None
    spread, lines = scales.inputs[0], scales.statistics.cycles(0, min(count, _MOST_LINES))
    lags, variogram = scales.statistics.variogram(True)
    shares, frequencies = lines.shares * scales.variance, lines.frequencies
    lengths = np.append(lags[::2], 4 * spread)
    sizes = np.append(variogram[::2] / 4, scales.variance)
    rows = [
        [share, frequency, 0.02 / spread]
        for share, frequency in zip(shares, frequencies, strict=True)
    ]
    rows += [
        [size, 0.05 / length, 0.1 / length] for size, length in zip(sizes, lengths, strict=True)
    ]
    return np.asarray(np.log(np.clip(rows, 1e-300, None)))


def _best_weight(
    evidence: core.Evidence, theta: Array, before: float, wave: NDArray[np.intp], candidate: Array
) -> tuple[float, float]:
    """Return the best likelihood that a wave gives at a few weights, and the log of that weight."""
    trial, best = theta.copy(), (-np.inf, float(candidate[0]))
    for lighter in (0, 2.5, 5):
        trial[wave] = candidate - [lighter, 0, 0]
        try:
            value, gradient = evidence(trial)
        except NumericalError:
            continue
        best = max(best, (value, float(trial[wave[0]])))
        if value > before and gradient[wave[0]] > -1:
            break
    return best
