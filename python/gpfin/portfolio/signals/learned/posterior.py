"""The coefficients, averaged over how large the effects may be by their marginal likelihood.

Effects of one kind have a common size, and each is present with a common probability. Both are
unknown, and may be zero. Given the effects' variances the coefficients are Gaussian. Each effect
is weighed against what the others leave unexplained, in turns, as in expectation propagation.
"""

from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array, Rows
from gpfin.portfolio.signals.learned.evidence import Likelihood
from gpfin.portfolio.signals.learned.terms import Effects, Terms

# An effect's size is its deviation over that of the returns, which is about the ic that it gives.
_SIZES = 2.0 ** np.arange(-9, 0.1, 0.5)
_USUAL_SIZE, _SIZE_SPREAD = 0.01, 1.5


class _Prior(NamedTuple):
    #: The probability that there is no effect of the kind at all.
    none: float
    #: Otherwise each is present with one of these probabilities.
    presences: tuple[float, ...]


# Features are chosen for their lines, and few of their many pairs will matter.
_PRIORS = {
    "linear": _Prior(0.02, (0.5, 0.9, 1.0)),
    "curved": _Prior(0.4, (0.1, 0.3, 0.6, 1.0)),
    "joint": _Prior(0.6, (0.03, 0.1, 0.3, 1.0)),
}
# The terms leave out about this share of what is not linear, such as sharp edges and far tails.
_LEFT_OUT = 0.25
_LEAST_VARIANCE = 1e-10
_MOST_TURNS, _STEP, _TOLERANCE = 60, 0.6, 1e-2


class Posterior(NamedTuple):
    """Of the terms' coefficients, as yearly returns."""

    mean: Array
    covariance: Array


def posterior_of(likelihood: Likelihood, terms: Terms) -> Posterior:
    # Each effect has a coefficient of its own for each of its terms, in units of its prior.
    term_of = np.concatenate([effects.terms.ravel() for effects in terms.effects])
    units = np.concatenate(
        [np.resize(effects.shares, effects.terms.size) for effects in terms.effects]
    )
    units *= likelihood.deviation * likelihood.counted[term_of]
    information = likelihood.information[np.ix_(term_of, term_of)] * np.outer(units, units)
    mean, covariance = _averaged(information, likelihood.score[term_of] * units, terms.effects)
    to_terms = (term_of == np.arange(len(terms.kinds))[:, None]) * units
    mean, covariance = to_terms @ mean, to_terms @ covariance @ to_terms.T
    left_out = _LEFT_OUT**2 * (mean[terms.kinds > 0] ** 2).sum() / max(likelihood.counted.sum(), 1)
    return Posterior(mean, covariance + np.diag(left_out * likelihood.counted))


def _averaged(information: Array, score: Array, kinds: list[Effects]) -> tuple[Array, Array]:
    size, firsts = len(score), np.cumsum([0, *(effects.terms.size for effects in kinds)])
    places = [
        first + np.arange(effects.terms.size).reshape(effects.terms.shape)
        for first, effects in zip(firsts, kinds, strict=False)
    ]
    variances, steps = np.full(size, _USUAL_SIZE**2), np.zeros(size)
    for _ in range(_MOST_TURNS):
        variances *= np.exp(_STEP * steps)
        roots = np.sqrt(variances)
        inverse = np.linalg.inv(np.eye(size) + information * np.outer(roots, roots))
        mean, doubts = roots * (inverse @ (roots * score)), []
        for block, effects in zip(places, kinds, strict=True):
            variance, doubt = _weigh(inverse, mean, variances, block, _PRIORS[effects.kind])
            steps[block] = np.log(variance[:, None] / variances[block])
            doubts.append(doubt)
        if np.abs(steps[np.diag(information) > 0]).max(initial=0) < _TOLERANCE:
            break

    given_variances = inverse * np.outer(roots, roots)
    covariance = given_variances.copy()
    for block, doubt in zip(places, doubts, strict=True):
        # Were one effect larger, those that resemble it would be smaller, by this much.
        response = np.linalg.solve(_blocks(given_variances, block), given_variances[block])
        covariance += response.reshape(-1, size).T @ (doubt @ response).reshape(-1, size)
    return mean, covariance


def _blocks(matrix: Array, block: Rows) -> Array:
    return np.asarray(matrix[block[:, :, None], block[:, None, :]])


def _weigh(
    inverse: Array, mean: Array, variances: Array, block: Rows, prior: _Prior
) -> tuple[Array, Array]:
    """``at`` has a row for each effect of one kind, with the places of its coefficients.

    Return for each the one prior variance that shrinks it as the average over its sizes does, and
    the covariance that the doubt about its size adds.
    """
    # Take each effect's own prior out again, along the axes on which its terms are independent.
    variance = variances[block[:, :1]]
    left, axes = np.linalg.eigh(_blocks(inverse, block))
    information = np.maximum(1 / left - 1, 0) / variance
    score = np.einsum("eta,et->ea", axes, mean[block]) / (variance * left)

    # By effect, size and axis. The first size is zero.
    sizes = np.append(0.0, _SIZES**2)[:, None]
    spreads = sizes / (1 + sizes * information[:, None])
    means = spreads * score[:, None]
    gains = means * score[:, None] - np.log1p(sizes * information[:, None])
    chances = _size_probabilities(gains.sum(axis=2)[:, 1:] / 2, prior)

    best_known = information[:, 0]
    spread = np.einsum("es,es->e", chances, spreads[:, :, 0])
    offsets = means - np.einsum("es,esa->ea", chances, means)[:, None]
    doubt = np.einsum("es,esa,esb->eab", chances, offsets, offsets)
    return (
        np.maximum(spread / (1 - spread * best_known), _LEAST_VARIANCE),
        axes @ doubt @ axes.transpose(0, 2, 1),
    )


def _size_probabilities(log_gains: Array, prior: _Prior) -> Array:
    """Return each effect's probability of being absent, and then of each size.

    ``log_gains`` is, by effect and size, the log marginal likelihood less that of its absence.
    """
    none, presences = prior.none, np.array(prior.presences)
    # By effect, size and presence.
    present = log_gains[:, :, None] + np.log(presences)
    with np.errstate(divide="ignore"):
        either = np.logaddexp(present, np.log1p(-presences))
    by_size = np.exp(-0.5 * (np.log(_SIZES / _USUAL_SIZE) / _SIZE_SPREAD) ** 2)
    by_size *= (1 - none) / (by_size.sum() * len(presences))
    joint = either.sum(axis=0) + np.log(by_size)[:, None]
    joint -= np.logaddexp(np.logaddexp.reduce(joint, axis=None), np.log(none))
    chances = np.exp(joint + present - either).sum(axis=2)
    return np.column_stack([np.maximum(1 - chances.sum(axis=1), 0), chances])
