"""Starts for a fit that come from a look at the data: its cycles, roughness and directions."""

import itertools

import numpy as np

from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import Hyperparameters
from gpfin.gp.theta import Theta
from gpfin.kernels import Kernel
from gpfin.kernels._effects import Effects
from gpfin.kernels._scales import Scales

_FEWEST_ROWS = 16
# An input that shows no effect starts with a length scale so many times the typical.
_IDLE = 10.0


def informed_starts(kernel: Kernel, scales: Scales, box: Hyperparameters) -> list[Array]:
    """Return logarithms for the kernel's parameters and any noise. There may be none."""
    clues = scales.clues
    if clues is None or len(clues.y) < _FEWEST_ROWS:
        return []
    starts = _graded(kernel._terms(), scales) if len(scales.inputs) == 1 else []
    if "angle" in box.roles:
        for across in (10.0, 2.0):
            along_ridge = scales._replace(across_ridge=across)
            starts.append(start_with(kernel, along_ridge, 0.05 * scales.variance))
    return [start[: len(box.names)] for start in starts]


def start_with(kernel: Kernel, scales: Scales, noise: float) -> Array:
    """Return the logarithms of the kernel's typical values, and of the noise variance."""
    return Theta(_typical(kernel, scales), np.log(noise)).vector()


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
    each = np.where(shown, lengths, _IDLE * scales.inputs)
    # With one length scale for all the inputs, the idle ones would swamp the rest.
    shared = np.full(len(shown), lengths[shown].min())
    isotropic = sum(slot.role == "length" for slot in kernel._slots(scales)) < len(shown)
    return [start_with(kernel, signal._replace(inputs=shared if isotropic else each), noise)]


def _typical(kernel: Kernel, scales: Scales) -> Array:
    return np.log([slot.typical for slot in kernel._slots(scales)])


def _graded(terms: list[Kernel], scales: Scales) -> list[Array]:
    """Give each cycle to a periodic term, and each range of distances to one of the others.

    Which term should take the longest is not known, so they do so in turn.
    """
    assert scales.clues is not None
    roles = [{slot.role for slot in term._slots(Scales.standard(1))} for term in terms]
    cyclic = [at for at, own in enumerate(roles) if "cycle" in own]
    fading = [at for at, own in enumerate(roles) if "length" in own and at not in cyclic]
    lags, variogram = scales.clues.variogram(without_cycles=bool(cyclic))
    if len(lags) < 2 or not variogram.all():
        return []
    noise = np.clip(2 * variogram[0] - variogram[1], 0.1 * variogram[0], 0.9 * variogram[0])

    own = [scales._replace(variance=noise if len(terms) > 1 else scales.variance)] * len(terms)
    for rank, at in enumerate(cyclic):
        share = scales.clues.cycles(0, rank + 1).shares[rank] if len(terms) > 1 else 1.0
        own[at] = scales._replace(variance=max(share, 1e-3) * scales.variance, cycle=rank)
    ranges = _ranges(lags, np.maximum.accumulate(variogram), noise, len(fading))
    orders = [fading[turn:] + fading[:turn] for turn in range(min(len(fading), 3))] or [[]]
    starts = []
    for order in orders:
        for at, (length, variance) in zip(order, ranges, strict=True):
            own[at] = scales._replace(inputs=np.array([length]), variance=variance)
        starts.append(Theta(np.concatenate([*map(_typical, terms, own)]), np.log(noise)).vector())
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
