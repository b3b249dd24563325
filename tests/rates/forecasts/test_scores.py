import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal, stats

from gpfin import forecast, sample_yields
from gpfin.rates.forecasts.scores import diebold_mariano

RECORDS = 2000
# Three standard errors of a share of 5% among so many records.
LUCK = 3 * np.sqrt(0.05 * 0.95 / RECORDS)
Y = sample_yields()["2Y"][:"2019-10"]


def changes(steps, horizon):
    levels = np.cumsum(steps, axis=1) / np.sqrt(horizon)
    return levels[:, horizon:] - levels[:, :-horizon]


def overlap(count, horizon):
    """The covariance of overlapping sums of white noise."""
    return linalg.toeplitz((1 - np.arange(count) / horizon).clip(min=0))


def rejected(losses, horizon):
    pvalues = np.array([diebold_mariano(record, horizon)[1] for record in losses])
    assert np.isfinite(pvalues).all()
    return np.mean(pvalues < 0.05)


@pytest.mark.parametrize("count", [3, 4, 22, 251])
def test_one_row_ahead_is_the_t_test(count):
    losses = np.random.default_rng(count).normal(0.2, 1, count)
    assert_allclose(diebold_mariano(losses, 1), stats.ttest_1samp(losses, 0)[:2], rtol=1e-10)


@pytest.mark.parametrize(
    ("horizon", "count", "cosines"),
    [(2, 5, 2), (5, 250, 16), (21, 250, 11), (63, 250, 3), (252, 505, 2)],
)
@pytest.mark.parametrize("unit", [1e-200, 1, -1e200])
def test_the_statistic_matches_plain_matrices(horizon, count, cosines, unit):
    losses = np.random.default_rng(0).normal(0.1, 1, count)
    slow = np.arange(min(10 * count // horizon + 1, count))
    waves = np.cos(np.pi * np.outer(slow, np.arange(count) + 0.5) / count)
    stds = [np.sqrt(np.diag(waves @ overlap(count, horizon) ** p @ waves.T)) for p in (1, 2, 3)]

    def likelihood(std):
        sizes = waves[1:] @ losses
        return stats.norm.logpdf(sizes, 0, std[1:] * np.sqrt(np.mean((sizes / std[1:]) ** 2))).sum()

    terms = (waves @ losses / max(stds, key=likelihood))[: cosines + 1]
    statistic = np.sign(unit) * terms[0] / np.sqrt(np.mean(terms[1:] ** 2))
    expected = statistic, 2 * stats.t.sf(abs(statistic), cosines)
    assert_allclose(diebold_mariano(unit * losses, horizon), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("horizon", "count"), [(5, 11), (5, 250), (21, 250), (63, 250), (126, 1000), (252, 505)]
)
def test_overlapping_sums_are_rejected_one_time_in_twenty(horizon, count):
    steps = np.random.default_rng(0).normal(size=(RECORDS, count + horizon))
    assert rejected(changes(steps, horizon), horizon) == pytest.approx(0.05, abs=LUCK)


@pytest.mark.parametrize(("horizon", "count"), [(5, 250), (63, 130), (63, 250)])
def test_equally_good_forecasts_of_a_stormy_walk_are_seldom_told_apart(horizon, count):
    generator, variance = np.random.default_rng(0), np.ones(RECORDS)
    steps = generator.standard_t(5, (count + horizon, RECORDS)) * np.sqrt(3 / 5)
    for step in steps:
        step *= np.sqrt(variance)
        variance = 0.01 + 0.08 * step**2 + 0.91 * variance
    noise = signal.lfilter([0.2], [1, -0.9], generator.normal(size=(2, RECORDS, count)))
    first, second = (changes(steps.T, horizon) - noise) ** 2
    assert rejected(first - second, horizon) < 0.05 + LUCK


@pytest.mark.parametrize(("horizon", "count", "dof"), [(5, 60, 7), (63, 250, 3), (63, 1000, 15)])
def test_the_power_is_that_of_the_noncentral_t_law(horizon, count, dof):
    steps = np.random.default_rng(0).normal(size=(RECORDS, count + horizon))
    shift = 3 * np.sqrt(overlap(count, horizon).mean())
    with np.errstate(divide="ignore"):  # SciPy 1.13 raises the flag, though its answer is right.
        power = stats.nct.sf(stats.t.isf(0.025, dof), dof, 3)
    luck = 3 * np.sqrt(power * (1 - power) / RECORDS)
    assert rejected(changes(steps, horizon) + shift, horizon) == pytest.approx(power, abs=luck)


def test_losses_without_slow_waves_have_a_finite_answer():
    fast = np.cos(np.pi * 50 * (np.arange(100) + 0.5) / 100)
    assert diebold_mariano(fast, 5)[1] > 0.99
    statistic, pvalue = diebold_mariano(fast - 1, 5)
    assert -np.inf < statistic < 0
    assert pvalue < 1e-6


def test_the_summary_says_why_a_model_is_untested():
    few, enough = (
        forecast(Y, model="arx", window=60, horizon=5, start=Y.index[-count]) for count in (10, 11)
    )
    assert np.isnan(few.dm_pvalue)
    assert "untested: needs 11 forecasts" in few.summary()
    assert 0 < enough.dm_pvalue < 1
    assert "untested" not in enough.summary()
    line = forecast(Y * 0 + np.arange(len(Y)), model="arx", window=60)
    assert np.isnan(line.dm_pvalue)
    assert "untested: the difference never varies" in line.summary()
    assert "untested" not in forecast(Y, model="persistence", window=60).summary()
