"""What the returns so far say about the terms' coefficients, counted by date and not by row.

Least squares over all the rows gives b = A w + e, where b sums each date's products of terms and
returns. The covariance of e is measured from how those products vary from date to date. So it
holds whatever ties a date's assets together, such as sectors and payoffs that come and go.
"""

from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array, Mask, Rows
from gpfin.portfolio.signals.learned.overlap import Overlap
from gpfin.portfolio.signals.learned.panel import Panel
from gpfin.portfolio.signals.learned.terms import Terms

#: A term counts once it has varied over this many horizons that do not overlap.
FEWEST_PERIODS = 6
# Mixtures of terms with less than this share of a term's variance say nothing.
_LEAST_EIGENVALUE = 1e-3
# How many periods' worth of weight the typical value of its kind has, beside a term's own.
_VARIANCE_PRIOR_PERIODS, _OVERLAP_PRIOR_PERIODS = 8, 30


class Likelihood(NamedTuple):
    """Its logarithm is ``score @ w - w @ information @ w / 2``, for coefficients w."""

    information: Array
    score: Array
    #: The terms that count. The others' rows are zero.
    counted: Mask
    #: The deviation of a row's return, which is the unit of the prior.
    deviation: float


class Evidence:
    """Sums over dates, to which each fit adds the dates that are new."""

    def __init__(self, panel: Panel, terms: Terms, overlap: Overlap) -> None:
        self._panel, self._terms, self._overlap = panel, terms, overlap
        size, self._end = len(terms.kinds), 0
        self._gram, self._dates = np.zeros((size, size)), np.zeros(size)
        self._squares = self._weight = 0.0
        # A date's record is its products and then its squares. Row t has the sum of those before t.
        self._totals = np.zeros((len(panel.starts), 2 * size))
        # The sums of each record times itself, and times the earlier ones that it overlaps.
        self._same, self._lagged = np.zeros((2, 2 * size, 2 * size))

    def extend(self, end: int) -> None:
        """Take in the decisions before ``end``, whose returns must have ended."""
        panel, first, self._end = self._panel, self._end, end
        rows, starts = panel.between(first, end)
        returns, weights = panel.clipped_returns[rows], panel.weights[rows]
        gram, *by_date = self._terms.basis.moments(panel.ranks[rows], returns, weights, starts)
        records, totals = np.vstack(by_date).T, self._totals
        totals[first + 1 : end + 1] = totals[first] + np.cumsum(records, axis=0)
        self._same += records.T @ records
        self._lagged += records.T @ (totals[first:end] - totals[self._overlap.first[first:end]])
        self._gram += gram
        self._dates += (by_date[1] > 0).sum(axis=1)
        self._squares += float(weights @ returns**2)
        self._weight += weights.sum()

    def likelihood(self) -> Likelihood:
        size, overlap_factor = len(self._gram), self._overlap.overlap_factor(self._end)
        counted = (self._dates >= FEWEST_PERIODS * overlap_factor) & (self._squares > 0)
        information, score = np.zeros((size, size)), np.zeros(size)
        if not counted.any():
            return Likelihood(information, score, counted, 0.0)
        used = np.flatnonzero(counted)
        design, whitening, kept = _whitened(self._gram[np.ix_(used, used)])
        products, squares = self._totals[self._end, used], self._totals[self._end, size + used]
        # From a date's record to its whitened products, less those that the mean payoff gives.
        errors = np.hstack([whitening, -whitening * (products / squares)])
        record = np.ix_(*2 * [np.append(used, size + used)])
        same = errors @ self._same[record] @ errors.T
        lagged = np.einsum("ij,ij->i", errors @ self._lagged[record], errors)
        periods, kinds = self._dates[used] / overlap_factor, self._terms.kinds[used]

        deviation = float(np.sqrt(self._squares / self._weight))
        variances = np.maximum(np.diag(same) / kept, 1e-12 * deviation**2)
        correlation = _cleaned(same / np.sqrt(np.outer(variances, variances)), periods.max())
        inflation = _inflation(lagged / kept / variances, periods, kinds, overlap_factor)
        variances *= periods / (periods - 1)
        typical = _kind_means(variances, periods, kinds)
        variances = _toward(typical, variances, periods, _VARIANCE_PRIOR_PERIODS)
        # A variance that is itself a guess makes for Student's t, which is this much wider.
        dof = periods + _VARIANCE_PRIOR_PERIODS
        scales = np.sqrt(variances * inflation * dof / (dof - 2))

        weighted = np.linalg.solve(correlation * np.outer(scales, scales), design)
        information[np.ix_(used, used)] = design.T @ weighted
        score[used] = weighted.T @ (whitening @ products)
        return Likelihood(information, score, counted, deviation)


def _whitened(gram: Array) -> tuple[Array, Array, Array]:
    """Return H and W with W b = H w + W e, where independent rows would make W e white.

    The root is the symmetric one, so each row of W still belongs mostly to its own term. The third
    value is the variance of each such row, which is under 1 where terms repeat each other.
    """
    norms = np.sqrt(np.diag(gram))
    values, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    vectors, roots = vectors[:, (large := values > _LEAST_EIGENVALUE)], np.sqrt(values[large])
    design, whitening = vectors * roots @ vectors.T * norms, vectors / roots @ vectors.T / norms
    return design, whitening, (vectors**2).sum(axis=1)


def _cleaned(correlation: Array, periods: float) -> Array:
    """Keep the eigenvalues above Marchenko and Pastur's edge, shrunk, and level the others."""
    values, vectors = np.linalg.eigh(correlation)
    ratio = len(values) / periods
    stands_out = values > (1 + np.sqrt(ratio)) ** 2
    # A true eigenvalue t shows as t + ratio t / (t - 1), with its vector partly turned away.
    half = (values[stands_out] + 1 - ratio) / 2
    excess = half + np.sqrt(np.maximum(half**2 - values[stands_out], 0)) - 1
    spikes = (excess**2 - ratio) / (excess + ratio)
    cleaned = np.eye(len(values)) + vectors[:, stands_out] * spikes @ vectors[:, stands_out].T
    norms = np.sqrt(np.diag(cleaned))
    return np.asarray(cleaned / np.outer(norms, norms))


def _inflation(lagged: Array, periods: Array, kinds: Rows, overlap_factor: float) -> Array:
    """Return how much overlapping returns add to each variance, as a factor.

    It is ``overlap_factor`` for a feature that is slow to change, and near 1 for a fast one.
    """
    # Taking off the mean hides this much of the covariances.
    measured = (1 + 2 * lagged) / (1 - (2 * overlap_factor - 2) / overlap_factor / periods)
    pooled = _kind_means(measured, periods, kinds)
    in_all = np.bincount(kinds, periods)[kinds].astype(float)
    pooled = _toward(overlap_factor, pooled, in_all, _OVERLAP_PRIOR_PERIODS)
    return np.maximum(_toward(pooled, measured, periods, _OVERLAP_PRIOR_PERIODS), 1.0)


def _kind_means(values: Array, periods: Array, kinds: Rows) -> Array:
    return np.asarray(
        np.bincount(kinds, periods * values)[kinds] / np.bincount(kinds, periods)[kinds]
    )


def _toward(prior: Array | float, measured: Array, periods: Array, prior_periods: float) -> Array:
    return (periods * measured + prior_periods * prior) / (periods + prior_periods)
