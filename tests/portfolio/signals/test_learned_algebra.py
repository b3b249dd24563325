"""The learned signal's parts, against SciPy, scikit-learn and plain NumPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from gpfin._base import core
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.signals.learned import posterior
from gpfin.portfolio.signals.learned.evidence import Evidence, Likelihood
from gpfin.portfolio.signals.learned.overlap import Overlap
from gpfin.portfolio.signals.learned.panel import Panel
from gpfin.portfolio.signals.learned.terms import Effects, Terms
from support.panels import panel

CELLS = st.sampled_from([np.nan, -np.inf, -1.0, 0.0, -0.0, 2.0, 3.5, np.inf])


@given(st.lists(st.lists(CELLS, max_size=9), min_size=1, max_size=4))
def test_ranks_are_scipys_with_a_blank_in_the_middle(dates):
    starts = np.cumsum([0, *map(len, dates)]).tolist()
    ranks = core.centred_ranks(np.concatenate(dates), starts)
    for values, first in zip(map(np.array, dates), starts, strict=False):
        known, expected = ~np.isnan(values), np.zeros(len(values))
        expected[known] = (2 * stats.rankdata(values[known]) - 1) / known.sum() - 1
        assert_allclose(ranks[first : first + len(values)], expected, atol=1e-15)


def test_tied_forecasts_are_shared_among_the_quintiles():
    forecasts, returns = np.array([0, 0, 0, 1, 2, 2, 2, 2, 3, 4.0]), np.arange(10.0) ** 2
    ranks = core.centred_ranks(returns, [0, 10])
    ic, quintiles = core.score_ranks(forecasts, returns, ranks, [0, 10], 5)
    assert ic[0] == pytest.approx(stats.spearmanr(forecasts, returns).statistic)
    assert_allclose(quintiles[:, 0], [5 / 3, (5 / 3 + 9) / 2, 31.5, 31.5, 72.5])


def test_moments_and_forecasts_are_those_of_legendre_polynomials():
    rng, starts = np.random.default_rng(0), [0, 13, 13, 40]
    ranks, returns, weights = rng.uniform(-1, 1, (40, 2)), rng.normal(size=40), rng.random(40)
    terms = [(0, 1, 0, 0), (1, 6, 1, 0), (0, 2, 1, 1)]

    def plain(rows, shares):
        def polynomial(feature, degree):
            values = special.eval_legendre(degree, ranks[rows, feature]) * (2 * degree + 1) ** 0.5
            return values - values.mean() if degree else 1

        table = np.transpose([polynomial(*term[:2]) * polynomial(*term[2:]) for term in terms])
        return table - np.average(table, axis=0, weights=shares)

    basis, dates = core.RankBasis(2, terms), [slice(0, 13), slice(13, 40)]
    gram, products, squares = basis.moments(ranks, returns, weights, starts)
    table = np.vstack([plain(rows, weights[rows]) for rows in dates])
    assert_allclose(gram, table.T * weights @ table)
    assert_allclose(products[:, 2], (table.T * weights * returns)[:, 13:].sum(axis=1))
    assert_allclose(squares.sum(axis=1), np.diag(gram))
    assert not products[:, 1].any()
    mean, std = basis.forecast(ranks, starts, returns[:3], gram)
    table = np.vstack([plain(rows, None) for rows in dates])
    assert_allclose(mean, table @ returns[:3])
    assert_allclose(std**2, np.diag(table @ gram @ table.T))


def test_the_posterior_of_unrelated_effects_is_the_average_over_every_prior():
    information, seen = np.array([4e4, 1e4, 9e4]), np.array([0.02, -0.005, 0.001])
    effects = Effects("linear", [(0,), (1,), (2,)], np.arange(3)[:, None], np.ones(1))
    likelihood = Likelihood(np.diag(information), information * seen, np.ones(3, bool), 1.0)
    fit = posterior.posterior_of(likelihood, Terms(None, [effects], np.zeros(3, int)))

    (none, presences), sizes = posterior._PRIORS["linear"], posterior._SIZES
    of_size = stats.norm.pdf(np.log(sizes / posterior._USUAL_SIZE) / posterior._SIZE_SPREAD)
    priors = [(none, np.zeros(3))]
    for size, chance in zip(sizes, (1 - none) * of_size / of_size.sum(), strict=True):
        for present in map(np.array, itertools.product((0, 1), repeat=3)):
            odds = [np.where(present, p, 1 - p).prod() for p in presences]
            priors.append((chance * np.mean(odds), present * size**2))
    chances, variances = map(np.array, zip(*priors, strict=True))
    chances *= stats.norm.pdf(seen, scale=np.sqrt(variances + 1 / information)).prod(axis=1)
    kept = variances * information / (1 + variances * information)
    mean = np.average(kept * seen, axis=0, weights=chances)
    variance = np.average(kept / information + (kept * seen - mean) ** 2, axis=0, weights=chances)
    assert_allclose(fit.mean, mean, rtol=0.01)
    assert_allclose(np.diag(fit.covariance), variance, rtol=0.01)


def evidence_of(prices, features, horizon):
    market = Market.for_forecasts(prices, "monthly", 1)
    stacked = Panel.of(market, features, horizon)
    return Evidence(stacked, Terms.of(3), Overlap(market.rows, horizon))


def test_adding_dates_in_steps_gives_what_adding_them_at_once_does():
    at_once, in_steps = (evidence_of(*panel(years=6)[:2], 63) for _ in range(2))
    at_once.extend(66)
    for end in (20, 21, 21, 50, 66):
        in_steps.extend(end)
    for one, other in zip(at_once.likelihood(), in_steps.likelihood(), strict=True):
        assert_allclose(one, other, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("horizon", [21, 63])
def test_with_no_effect_the_evidence_is_as_noisy_as_it_says(horizon):
    """Payoffs make a line's errors about nine times as large in variance as rows alone would."""
    squares = []
    for seed in range(20):
        evidence = evidence_of(*panel(None, seed, payoff=0.3, persistence=0.97)[:2], horizon)
        evidence.extend(100)
        likelihood = evidence.likelihood()
        squares.append(likelihood.score**2 / np.diag(likelihood.information))
    lines, others = (np.array(squares)[:, (Terms.of(3).kinds > 0) == at] for at in (False, True))
    assert 0.55 < lines.mean() < 1.5
    assert 0.75 < others.mean() < 1.2


def test_the_t_statistic_of_overlapping_values_rejects_one_time_in_twenty():
    rng, overlap = np.random.default_rng(0), Overlap(21 * np.arange(150), 63)
    sums = np.lib.stride_tricks.sliding_window_view(rng.normal(size=(2000, 152)), 3, 1).sum(axis=2)
    assert overlap.overlap_factor(150) == pytest.approx(3, abs=0.05)
    assert 0.04 < np.mean([abs(overlap.t_statistic(row)) > 2.01 for row in sums]) < 0.07
    apart = Overlap(21 * np.arange(150), 21).t_statistic(sums[0])
    assert apart == pytest.approx(stats.ttest_1samp(sums[0], 0).statistic)
