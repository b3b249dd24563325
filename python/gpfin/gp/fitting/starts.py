"""Starts for a fit that come from a look at the data: its cycles, roughness and directions."""

import itertools

import numpy as np

from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace
from gpfin.gp.log_parameters import LogParameters
from gpfin.kernels import Kernel
from gpfin.kernels._main_effects import Effects, main_effects
from gpfin.kernels._scales import Scales

_FEWEST_ROWS = 16
# An input that shows no effect starts with a length scale so many times the typical.
_IDLE = 10.0


def informed_starts(kernel: Kernel, scales: Scales, space: HyperparameterSpace) -> list[Array]:
    """Return logarithms for the kernel's parameters and any noise. There may be none."""
    statistics = scales.statistics
    if statistics is None or len(statistics.y) < _FEWEST_ROWS:
        return []
    starts = _variogram_starts(kernel._terms(), scales) if len(scales.inputs) == 1 else []
    if "angle" in space.roles:
        for across in (10.0, 2.0):
            along_ridge = scales._replace(across_ridge=across)
            starts.append(start_with(kernel, along_ridge, 0.05 * scales.variance))
    if scales.within_clusters() is not scales:
        starts += _within_clusters(kernel, scales)
    return [start[: len(space.names)] for start in starts]


def start_with(kernel: Kernel, scales: Scales, noise: float) -> Array:
    """Return the logarithms of the kernel's typical values, and of the noise variance."""
    return LogParameters(_typical(kernel, scales), np.log(noise)).vector()


def start_from_effects(
    kernel: Kernel, scales: Scales, effects: Effects, noise: float
) -> list[Array]:
    """Return starts in which only the inputs that show an effect matter, if there are any."""
    shown = effects.variances > 0
    if not shown.any():
        return []
    # A kernel's typical length scales are the root of the number of inputs times these.
    lengths = effects.lengths / len(shown) ** 0.5
    signal = scales._replace(variance=min(float(effects.variances.sum()), scales.variance))
    inputs = np.where(shown, lengths, _IDLE * scales.within_clusters().inputs)
    # With one length scale for all the inputs, the idle ones would swamp the rest.
    if sum(parameter.role == "length" for parameter in kernel._hyperparameters(scales)) < len(
        shown
    ):
        inputs = np.full(len(shown), lengths[shown].min())
    return [LogParameters(_with_lengths(kernel, signal, inputs), np.log(noise)).vector()]


def _within_clusters(kernel: Kernel, scales: Scales) -> list[Array]:
    """Start smooth and wiggly at one cluster's scale, and give it to each term of a sum in turn."""
    assert scales.statistics is not None
    spreads, terms, noise = scales.within_clusters().inputs, kernel._terms(), 0.1 * scales.variance
    logs = [_with_lengths(kernel, scales, share * spreads) for share in (1.0, 0.15)]
    for short in range(min(len(terms), 3) if len(terms) > 1 else 0):
        term_spreads = [
            0.5 * spreads if index == short else scales.inputs for index in range(len(terms))
        ]
        logs.append(
            np.concatenate([*map(_with_lengths, terms, [scales] * len(terms), term_spreads)])
        )
    starts = [LogParameters(part, np.log(noise)).vector() for part in logs]
    effects = main_effects(scales.statistics.x, scales.statistics.y)
    unexplained = max(scales.variance - effects.variances.sum(), noise)
    return starts + start_from_effects(kernel, scales, effects, unexplained)


def _with_lengths(kernel: Kernel, scales: Scales, spreads: Array) -> Array:
    """Return `_typical`, but with the length scales of inputs that have these spreads."""
    lengths = [parameter.role == "length" for parameter in kernel._hyperparameters(scales)]
    rescaled = _typical(kernel, scales._replace(inputs=spreads))
    return np.where(lengths, rescaled, _typical(kernel, scales))


def _typical(kernel: Kernel, scales: Scales) -> Array:
    return np.log([parameter.typical for parameter in kernel._hyperparameters(scales)])


def _variogram_starts(terms: list[Kernel], scales: Scales) -> list[Array]:
    """Give each cycle to a periodic term, and each range of distances to one of the others.

    Which term should take the longest is not known, so they do so in turn.
    """
    assert scales.statistics is not None
    roles = [
        {parameter.role for parameter in term._hyperparameters(Scales.standard(1))}
        for term in terms
    ]
    cyclic = [index for index, term_roles in enumerate(roles) if "cycle" in term_roles]
    fading = [
        index
        for index, term_roles in enumerate(roles)
        if "length" in term_roles and index not in cyclic
    ]
    lags, variogram = scales.statistics.variogram(without_cycles=bool(cyclic))
    if len(lags) < 2 or not variogram.all():
        return []
    noise = np.clip(2 * variogram[0] - variogram[1], 0.1 * variogram[0], 0.9 * variogram[0])

    term_scales = [scales._replace(variance=noise if len(terms) > 1 else scales.variance)] * len(
        terms
    )
    for rank, index in enumerate(cyclic):
        share = scales.statistics.cycles(0, rank + 1).shares[rank] if len(terms) > 1 else 1.0
        term_scales[index] = scales._replace(
            variance=max(share, 1e-3) * scales.variance, cycle=rank
        )
    ranges = _ranges(lags, np.maximum.accumulate(variogram), noise, len(fading))
    orders = [fading[turn:] + fading[:turn] for turn in range(min(len(fading), 3))] or [[]]
    starts = []
    for order in orders:
        for index, (length, variance) in zip(order, ranges, strict=True):
            term_scales[index] = scales._replace(inputs=np.array([length]), variance=variance)
        starts.append(
            LogParameters(
                np.concatenate([*map(_typical, terms, term_scales)]), np.log(noise)
            ).vector()
        )
    return starts


def _ranges(lags: Array, rising: Array, noise: float, count: int) -> list[tuple[float, float]]:
    """Cut the lags into equal ratios. Return each part's length and variance, the longest first."""
    logs, ranges = np.log(lags), []
    ends = np.interp(np.linspace(logs[0], logs[-1], count + 1), logs, rising)
    ends[0] = noise
    for part, (low, high) in enumerate(itertools.pairwise(ends)):
        first, last = logs[0] + np.ptp(logs) * np.array([part, part + 1]) / count
        halfway = np.clip(np.interp((low + high) / 2, rising, logs), first, last)
        ranges.append((float(np.exp(halfway)), float(max(high - low, 0.05 * high))))
    return ranges[::-1]
