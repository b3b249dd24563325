"""How the variants' luck is shared: the directions in which their Sharpe ratios err."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array, Rows
from gpfin.portfolio.verdict.sampling_error import standardised

_DRAWS = 512


class Spectrum(NamedTuple):
    """The eigenvectors of a correlation matrix in which each variant has a weight."""

    #: A crowd of similar variants shares one unit of weight. Without that, the corner in which a
    #: search lingered would be the leading direction, for no better reason than its luck.
    weights: Array
    vectors: Array
    sample_variances: Array
    #: What each direction's variance would be on other dates.
    variances: Array


def correlations_of(returns: Array, block: int = 1) -> tuple[Array, Array, int]:
    """Return the correlations of the columns' means, their variances, and the observations.

    Rows are added up ``block`` at a time. A variance is a multiple of that for independent rows.
    A blank counts as zero, so that two records are alike only as far as they overlap.
    """
    scores, known, mean, deviation = standardised(returns)
    scores += known * (mean / deviation)
    if block > 1:
        scores = np.add.reduceat(scores, np.arange(0, len(scores), block))
    scores -= scores.mean(axis=0)
    squares = np.einsum("ij,ij->j", scores, scores) + 1e-9
    scores /= np.sqrt(squares)
    return scores.T @ scores, squares / (known.sum(axis=0) - 1), len(scores) - 1


def first_copies(correlations: Array, sharpes: Array) -> Rows:
    """Return for each variant the first one that is the same, but for its scale and rounding."""
    same = correlations > 1 - 1e-9
    np.fill_diagonal(same, True)
    one, other = np.nonzero(same)
    same[one, other] = np.abs(sharpes[one] - sharpes[other]) < 1e-6
    firsts: Rows = same.argmax(axis=1)
    while (firsts[firsts] != firsts).any():
        firsts = firsts[firsts]
    return firsts


def likeness(correlations: Array) -> Array:
    """Return 1 for twins, a half at a correlation of 0.84, and next to nothing below 0.4."""
    squares: Array = np.square(np.square(correlations))
    return squares


def spectrum_of(correlations: Array, observations: int) -> Spectrum:
    weights = 1 / np.maximum(likeness(correlations).sum(axis=1), 1)
    roots = np.sqrt(weights)
    values, vectors = np.linalg.eigh(correlations * roots * roots[:, None])
    values = np.where(values > 1e-13 * values[-1], values, 0.0)
    return Spectrum(weights, vectors, values, _out_of_sample(values, observations))


def _out_of_sample(values: Array, observations: int) -> Array:
    """Return Ledoit and Péché's correction of ascending sample eigenvalues.

    With nearly as many variants as rows, the small ones are far too small, and luck in their
    directions would pass for skill.
    """
    positive = values[values > 0][-observations:]
    # d = l / |1 - sum_k l_k / (l_k - l - i h l) / N|^2, where h is a relative bandwidth.
    gaps = positive - positive[:, None]
    widths = positive[:, None] * observations ** (-1 / 3)
    terms = positive / (gaps**2 + widths**2) / observations
    np.fill_diagonal(terms, 0)
    real, imaginary = np.einsum("ij,ij->i", terms, gaps), terms.sum(axis=1) * widths[:, 0]
    corrected = positive / ((1 - real) ** 2 + imaginary**2)
    unseen = np.zeros(len(values) - len(positive))
    if len(unseen) and len(positive) == observations:  # The rows ran out, and not the variety.
        unseen += observations / len(unseen) / np.mean(1 / positive)
    return np.append(unseen, corrected)


def independent_tries(spectrum: Spectrum) -> float:
    """Return how many unrelated variants would give a best one as lucky as these do."""
    count = len(spectrum.weights)
    normals = np.random.default_rng(0).standard_normal((_DRAWS, count), dtype=np.float32)
    vectors = spectrum.vectors.astype(np.float32)
    scales = np.sqrt(spectrum.sample_variances).astype(np.float32)
    # The symmetric root keeps each draw near its normals, so most of the sampling error cancels.
    luck = (normals @ vectors * scales) @ vectors.T / np.sqrt(spectrum.weights)

    def best_so_far(draws: NDArray[np.floating]) -> Array:
        spread = np.maximum.accumulate(draws, axis=1) - np.minimum.accumulate(draws, axis=1)
        best: Array = spread.mean(axis=0, dtype=float) / 2
        return best

    return float(np.interp(best_so_far(luck)[-1], best_so_far(normals), np.arange(1, count + 1)))
