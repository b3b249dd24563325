"""The posterior of the variants' true Sharpe ratios, from a Gaussian process over the variants.

The prior is a sum of three parts, whose sizes are averaged by their marginal likelihood:

- a broad one, in which alike variants have alike ratios;
- a fine one, for small but sure differences between them, such as costs make;
- perhaps one peak, which falls away from some variant as a power of the correlation with it.

How the variants were picked does not enter, as Bayes' rule needs only what was seen.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.errors import InputError
from gpfin.portfolio.verdict import correlations as shared
from gpfin.portfolio.verdict.sampling_error import sampling_error

# Sizes are deviations of yearly Sharpe ratios. The broad part's size is next to nothing, or else
# has a lognormal prior.
_BROAD_SIZES = np.append(0.03, np.geomspace(0.08, 6.0, 18))
_NOTHING_CHANCE, _BROAD_MEDIAN, _BROAD_SPREAD = 1 / 3, 0.25, 0.4
# A direction's prior variance is a power of its variance. At a power of 1, skill looks like luck.
_BROAD_POWER = 1.5
_FINE_PARTS = (
    *((size, 0.5) for size in (0.0, 0.015, 0.03, 0.06, 0.12, 0.25)),
    *((size, 0.0) for size in (0.03, 0.1, 0.3)),
)
_PEAK_CHANCE, _PEAK_SIZE, _PEAK_WIDTHS, _MOST_CENTRES = 0.25, 1.2, 5, 256
# The least variance of a direction, as a share of one variant's. Less would trust rounding.
_LEAST_VARIANCE, _MOST_SLIP = 1e-3, 0.25
# The logarithm of a long-run variance errs with a variance of 4 / dof. This is three errors.
_DOUBT = 4 * 3**2
_COMPONENTS = 200
MOST_ASSESSED = 5000


@dataclass(frozen=True)
class Posterior:
    """For each variant, a mixture of normal laws of its true yearly Sharpe ratio."""

    seen: Array
    #: The standard error of the seen ratio.
    error: Array
    #: The variance of a long sum of its returns, over that of unrelated ones.
    smoothing: Array
    mean: Array
    independent_tries: float
    #: By variant and component. The components are equally likely.
    _means: Array
    _deviations: Array

    def below(self, values: Array | float) -> Array:
        """Return the probability that each true ratio is below its value."""
        from scipy.special import ndtr  # Slow to import, and few commands need it.

        scores = (np.reshape(values, (-1, 1)) - self._means) / self._deviations
        shares: Array = ndtr(scores).mean(axis=1)
        return shares

    def quantile(self, share: float) -> Array:
        by_component = self._means + NormalDist().inv_cdf(share) * self._deviations
        low, high = by_component.min(axis=1), by_component.max(axis=1)
        for _ in range(16):
            middle = (low + high) / 2
            short = self.below(middle) < share
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        ends: Array = (low + high) / 2
        return ends


class _Basis(NamedTuple):
    """Directions in which both the luck and the prior are uncorrelated. Luck has unit variance."""

    #: Maps from Sharpe ratios by variant to these directions, and back.
    forward: Array
    backward: Array
    #: By power: the prior's variance in each direction, at a size of 1.
    priors: dict[float, Array]


def require_few_enough(name: str, count: int) -> None:
    if count > MOST_ASSESSED:
        raise InputError(
            f"{name} has {count:,} variants, and at most {MOST_ASSESSED:,} are assessed"
        )
    require_memory(f"assessing {count:,} variants", count, 14, "give fewer")


def posterior_of(returns: Array, periods: float) -> Posterior:
    """``returns`` are above cash, with a column for each variant and NaN for none.

    Each column must do for `sampling_error`. There are ``periods`` rows in a year.
    """
    error = sampling_error(returns)
    seen = error.sharpe * np.sqrt(periods)
    # Smoothed rows are added up until they are nearly independent.
    block = max(min(int(np.median(error.smoothing) + 0.25), len(returns) // 48), 1)
    correlations, spreads, observations = shared.correlations_of(returns, block)

    # Copies count once, and the order is the returns' own, so that neither changes any figure.
    order = np.argsort(-seen, kind="stable")
    firsts = shared.first_copies(correlations[np.ix_(order, order)], seen[order])
    kept, places = np.unique(firsts, return_inverse=True)
    kept, places = order[kept], places[np.argsort(order)]
    correlations = correlations[np.ix_(kept, kept)]

    spectrum = shared.spectrum_of(correlations, observations)
    alike = shared.likeness(correlations) * spectrum.weights + 1e-300
    alike /= alike.sum(axis=1, keepdims=True)
    rows, spreads = error.rows[kept], spreads[kept]
    common, departures = _widening(
        alike @ (error.variance[kept] / spreads), spectrum.weights * rows, error.dof[kept]
    )
    errors = np.sqrt(spreads * common * departures * periods / rows)
    scores = seen[kept] / errors
    slips = scores * (np.sqrt(departures) - 1)
    basis = _basis(spectrum, errors, np.minimum(slips**2, _MOST_SLIP))
    peaks = _peaks(correlations, spectrum.weights, scores)
    mean, means, deviations = _mixture(seen[kept], basis, *peaks)
    return Posterior(
        seen,
        errors[places],
        error.smoothing,
        mean[places],
        shared.independent_tries(spectrum),
        means[places],
        deviations[places],
    )


def _widening(ratios: Array, weights: Array, dof: Array) -> tuple[float, Array]:
    """Split the variances that smoothing and fat tails multiply by: all variants', and each one's.

    Twins' scores agree closely, and would be set apart by mere noise in these estimates. That
    would look like skill, so a variant departs from the rest only as far as is beyond doubt.
    """
    logs = np.log(np.maximum(ratios, 1e-3))
    departures = logs - np.average(logs, weights=weights)
    sure = np.maximum(1 - (_DOUBT / dof) / (departures**2 + 1e-300), 0) * departures
    common = max(float(np.average(ratios / np.exp(sure), weights=weights)), 1.0)
    return common, np.maximum(np.exp(sure), 1 / common)


def _basis(spectrum: shared.Spectrum, errors: Array, slips: Array) -> _Basis:
    """``slips`` are variances of each variant's score, which it shares with no other."""
    vectors, variances = spectrum.vectors, spectrum.variances
    luck = np.sqrt(variances + _LEAST_VARIANCE + (spectrum.weights * slips) @ vectors**2)
    scales = np.sqrt(spectrum.weights) / errors
    forward, backward = vectors.T * scales / luck[:, None], vectors * luck / scales[:, None]
    shapes = {power: variances**power for power in (_BROAD_POWER, *(p for _, p in _FINE_PARTS))}
    shapes = {power: shape * variances.sum() / shape.sum() for power, shape in shapes.items()}
    if errors.max() < 1.5 * errors.min():
        gains = np.average(errors**-2, weights=spectrum.weights) / luck**2
        return _Basis(forward, backward, {power: gains * shape for power, shape in shapes.items()})
    # Records of unlike lengths say unlike amounts about one prior, which needs a further turn.
    # The fine part keeps only its variances in the new directions.
    # Single precision is ample for this, and halves its time; NumPy's eigh has none.
    from scipy.linalg import eigh

    there, back = forward.astype(np.float32), backward.astype(np.float32)
    mixing = there @ (vectors / np.sqrt(spectrum.weights)[:, None]).astype(np.float32)
    root = mixing * np.sqrt(shapes[_BROAD_POWER], dtype=np.float32)
    turn = eigh(root @ root.T, driver="evd", check_finite=False)[1]
    mixed = np.square(turn.T @ mixing, dtype=float)
    priors = {power: mixed @ shape for power, shape in shapes.items()}
    return _Basis((turn.T @ there).astype(float), (back @ turn).astype(float), priors)


def _peaks(correlations: Array, weights: Array, scores: Array) -> tuple[Array, Array]:
    """Return a column for each shape that a peak may have, and its prior probability.

    The first is no peak, and the second is level. Each of the others has a centre and a width.
    """
    centres = np.argsort(-(np.log(weights) + scores**2 / 2), kind="stable")[:_MOST_CENTRES]
    shapes = [np.zeros((len(weights), 1)), np.ones((len(weights), 1)), correlations[:, centres]]
    while len(shapes) < 2 + _PEAK_WIDTHS:
        shapes.append(shapes[-1] * np.abs(shapes[-1]))
    shape_chance = _PEAK_CHANCE / (1 + _PEAK_WIDTHS)
    centred = np.tile(shape_chance * weights[centres] / weights.sum(), _PEAK_WIDTHS)
    chances = np.concatenate([[1 - shape_chance - centred.sum(), shape_chance], centred])
    columns = np.hstack(shapes)
    columns[np.abs(columns) < 1e-12] = 0  # Denormal numbers are slow.
    return columns, chances


def _mixture(
    seen: Array, basis: _Basis, peaks: Array, peak_chances: Array
) -> tuple[Array, Array, Array]:
    """Return the posterior mean, and the means and deviations of equally likely components."""
    broad = np.outer(_BROAD_SIZES**2, basis.priors[_BROAD_POWER])
    priors = np.vstack([broad + size**2 * basis.priors[power] for size, power in _FINE_PARTS])
    density = np.exp(-0.5 * (np.log(_BROAD_SIZES[1:] / _BROAD_MEDIAN) / _BROAD_SPREAD) ** 2)
    log_sizes = np.log(np.append(_NOTHING_CHANCE, (1 - _NOTHING_CHANCE) * density / density.sum()))

    # A row is a pair of sizes, and a column is a peak, whose height is integrated out. With v the
    # total variance in each direction, z what was seen and g the peak, the height has the
    # precision q = g'g / v + 1 / size^2, and the mean g'z / (v q).
    scores, shapes, noise = basis.forward @ seen, basis.forward @ peaks, 1 / (1 + priors)
    precisions = noise @ shapes**2 + _PEAK_SIZE**-2
    heights = (noise * scores) @ shapes / precisions
    evidence = 0.5 * (np.log(noise).sum(axis=1) - noise @ scores**2)
    evidence = (evidence + np.tile(log_sizes, len(_FINE_PARTS)))[:, None] + np.log(peak_chances)
    evidence += 0.5 * (precisions * heights**2 - np.log(precisions))
    chances = np.exp(evidence - evidence.max())
    chances /= chances.sum()
    left = chances.sum(axis=1)[:, None] * scores - (chances * heights) @ shapes.T
    mean = seen - basis.backward @ (noise * left).sum(axis=0)

    totals = np.cumsum(chances)
    picked = np.searchsorted(totals, (np.arange(_COMPONENTS) + 0.5) / _COMPONENTS * totals[-1])
    sizes, peak = np.unravel_index(picked, chances.shape)
    lifts = basis.backward @ (noise[sizes].T * shapes[:, peak])
    means = (
        seen[:, None] - basis.backward @ (noise[sizes] * scores).T + lifts * heights[sizes, peak]
    )
    variances = basis.backward**2 @ (1 - noise[sizes]).T + lifts**2 / precisions[sizes, peak]
    return mean, means, np.sqrt(variances) + 1e-12
