import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gpfin
from gpfin import GpfinWarning, InputError, assess
from gpfin.portfolio.verdict import correlations, posterior
from support import markets
from support.searches import Landscape, dated, plain_form, steer


def record(sharpe, years, seed=0):
    """Daily returns that show exactly this Sharpe ratio."""
    scores = stats.zscore(np.random.default_rng(seed).normal(size=252 * years), ddof=1)
    return dated(0.01 * (scores + sharpe / np.sqrt(252)))[0]


def unrelated(rows, count, seed=0):
    return 0.01 * np.random.default_rng(seed).normal(size=(rows, count))


def searched(peak, seed, trials=60):
    generator = np.random.default_rng([seed, int(2 * peak)])
    landscape = Landscape(generator, peak, ("smooth", "rough", "factor")[seed % 3])
    steer(landscape, landscape.size, trials, generator)
    return landscape.table(), np.array(landscape.truths)


SEARCH = searched(1, 0)[0]


def test_steered_searches_are_judged_better_than_by_plainer_guesses():
    runs = []
    for peak in (0, 0.5, 1, 2):
        for seed in range(15):
            returns, truths = searched(peak, seed)
            found = assess(returns)
            guesses = found.expected_sharpe, found.seen_sharpe, plain_form(returns)
            runs.append([peak, truths[found.chosen], *guesses, *found.interval])
    peak, true, *guesses, low, high = np.array(runs).T
    ours, seen, plain = (np.sqrt(np.mean((guess - true) ** 2)) for guess in guesses)
    assert ours < min(plain, 0.55 * seen)
    assert 0.8 < np.mean((low < true) & (true < high)) < 0.98
    assert guesses[0][peak == 0].mean() < 0.2
    assert (low[peak == 0] > 0).sum() <= 1


@pytest.mark.parametrize("errors", [[0.3] * 5, [0.2, 0.3, 0.5, 0.9, 1.5]])
def test_the_posterior_is_that_of_dense_normal_laws(errors, monkeypatch):
    monkeypatch.setattr(posterior, "_FINE_PARTS", ((0.0, 0.5),))
    monkeypatch.setattr(posterior, "_COMPONENTS", 4000)
    generator, errors = np.random.default_rng(1), np.array(errors)
    shared = np.corrcoef(generator.normal(size=(5, 40)) + generator.normal(size=40))
    seen, spectrum = np.array([1.1, 0.7, 0.2, 1.5, -0.4]), correlations.spectrum_of(shared, 10**9)
    peaks, chances = posterior._peaks(shared, spectrum.weights, seen / errors)
    basis = posterior._basis(spectrum, errors, np.zeros(5))
    mean, means, deviations = posterior._mixture(seen, basis, peaks, chances)

    weights = 1 / (shared**4).sum(axis=1)
    scale = np.sqrt(np.outer(weights, weights))
    values, vectors = np.linalg.eigh(shared * scale)
    shape = vectors * values**1.5 @ vectors.T / scale * values.sum() / (values**1.5).sum()
    luck = (shared + np.diag(1e-3 / weights)) * np.outer(errors, errors)
    sizes = posterior._BROAD_SIZES
    density = stats.norm.pdf(np.log(sizes[1:] / 0.25), scale=0.4)
    parts = []
    for size, chance in zip(sizes, [0.5, *density / density.sum()], strict=True):
        for peak, peak_chance in zip(peaks.T, chances, strict=True):
            prior = size**2 * shape + 1.2**2 * np.outer(peak, peak)
            gain = prior @ np.linalg.inv(prior + luck)
            weight = chance * peak_chance * stats.multivariate_normal.pdf(seen, cov=prior + luck)
            parts.append((weight, gain @ seen, np.diag(gain @ luck) + (gain @ seen) ** 2))
    likelihoods, firsts, seconds = zip(*parts, strict=True)
    np.testing.assert_allclose(mean, np.average(firsts, 0, likelihoods), atol=1e-6)
    squares = (means**2 + deviations**2).mean(axis=1)
    np.testing.assert_allclose(squares, np.average(seconds, 0, likelihoods), rtol=0.01)


def test_one_long_record_is_mostly_believed():
    found = assess(record(1, 30))
    assert found.seen_sharpe == pytest.approx(1)
    assert found.expected_sharpe == pytest.approx(0.9, abs=0.07)
    assert 0.5 < found.interval[0] < found.expected_sharpe < found.interval[1] < 1.3
    assert (found.independent_tries, found.alpha, found.betas) == (1, None, None)
    assert found.years_to_confirm == pytest.approx((1.645 / found.expected_sharpe) ** 2, rel=0.1)
    low, high = found.interval
    opening = f"Seen 1.00; expect {found.expected_sharpe:.2f}, and between {low:.2f} and {high:.2f}"
    assert str(found).startswith(f"{opening} nine times in ten.\n")

    mirrored = assess(-record(1, 30))
    assert mirrored.expected_sharpe == pytest.approx(-found.expected_sharpe)
    assert mirrored.probability_positive == pytest.approx(1 - found.probability_positive)
    assert mirrored.years_to_confirm == np.inf


def test_the_probability_agrees_with_the_interval():
    table = assess(SEARCH).table
    for chosen in table.index[::20]:
        found = assess(SEARCH, chosen=chosen)
        assert [found.seen_sharpe, found.expected_sharpe, *found.interval] == [*table.loc[chosen]]
        assert (found.probability_positive > 0.95) == (found.interval[0] > 0)


@pytest.mark.parametrize(
    ("rows", "count", "frequency"), [(2520, 200, "B"), (100, 100, "ME"), (48, 300, "ME")]
)
def test_nothing_is_expected_of_unrelated_variants_with_no_skill(rows, count, frequency):
    found = assess(dated(unrelated(rows, count), frequency))
    assert found.seen_sharpe > 0.6
    assert found.interval[0] < 0 < found.expected_sharpe < 0.15
    assert 0.7 * count < found.independent_tries <= count


def test_mixes_of_a_few_monthly_series_show_no_skill():
    expected = [
        assess(dated(unrelated(100, 6, seed) @ (100 * unrelated(6, 80, 99)), "ME")).expected_sharpe
        for seed in range(50)
    ]
    assert np.mean(expected) < 0.25


def test_skill_is_found_in_one_variant_or_in_all():
    returns = unrelated(2520, 100)
    alone = assess(dated(returns + 0.025 / np.sqrt(252) * (np.arange(100) == 7)))
    assert (alone.chosen, alone.expected_sharpe) == (7, pytest.approx(2.5, abs=0.6))
    assert alone.table["expected_sharpe"].drop(7).abs().max() < 0.2
    level = assess(dated(returns + 0.005 / np.sqrt(252)))
    assert level.table["expected_sharpe"].between(0.35, 0.65).all()


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.permutations(range(60)), st.integers(1, 10), st.floats(0.01, 5))
def test_copies_order_and_scale_change_nothing(order, copies, scale):
    scales = scale * np.linspace(0.5, 1, 60 * copies)
    given_again = pd.concat([SEARCH[order]] * copies, axis=1, ignore_index=True) * scales
    found, expected = assess(given_again), assess(SEARCH)
    np.testing.assert_allclose(found.table.iloc[:60], expected.table.loc[order], atol=1e-4)
    assert found.independent_tries == pytest.approx(expected.independent_tries, rel=1e-3)


def test_the_container_and_the_order_of_rows_change_nothing():
    returns, expected = SEARCH.iloc[:, :8].add_prefix("v"), assess(SEARCH.iloc[:, :8])
    polars = pl.from_pandas(returns.reset_index(names="date"))
    for same in (polars, returns.tz_localize("Asia/Tokyo").iloc[::-1]):
        np.testing.assert_allclose(assess(same).table, expected.table)
    assert str(pickle.loads(pickle.dumps(expected))) == str(expected)


def test_a_late_start_keeps_its_own_record():
    returns = pd.DataFrame({"long": record(1, 20), "short": record(1.2, 20, 1)})
    returns.iloc[:-252, 1] = np.nan
    returns.iloc[-252:, 1] = record(1.5, 1, 2).to_numpy()
    with pytest.warns(GpfinWarning, match="that of short, whose record is only 5% as long"):
        table = assess(returns).table
    np.testing.assert_allclose(table["seen_sharpe"], [1, 1.5])
    assert table["expected_sharpe"].idxmax() == "long"
    assert table["low"]["short"] < 0 < table["low"]["long"]


def test_more_late_variants_than_their_rows_show_no_skill():
    returns = unrelated(1000, 120)
    returns[:-40, 60:] = np.nan
    with pytest.warns(GpfinWarning, match="whose record is only"):
        found = assess(dated(returns))
    assert found.seen_sharpe > 4
    assert found.expected_sharpe < 0.3


def test_variants_with_no_sharpe_ratio_are_named_and_left_out():
    returns = SEARCH.iloc[:, :5].assign(flat=0.0001, blank=np.nan, ruin=SEARCH[0])
    returns.iloc[100, -1] = -1
    with pytest.warns(GpfinWarning) as said:
        found = assess(returns)
    assert [str(each.message).split()[-1] for each in said] == ["blank", "flat", "ruin"]
    np.testing.assert_allclose(found.table, assess(SEARCH.iloc[:, :5]).table)
    with pytest.raises(InputError, match="chosen is flat, and variants that are constant"):
        assess(returns, chosen="flat")


@pytest.mark.parametrize("sharpe", [0, 0.5, 1.5])
def test_smoothed_returns_get_no_narrower_an_interval(sharpe):
    plain = record(sharpe, 10)
    with pytest.warns(GpfinWarning, match=r"looks smoothed.* about 4\d% as large"):
        smoothed = assess(plain.rolling(5).mean())
    assert np.ptp(smoothed.interval) > np.ptp(assess(plain).interval)


def test_cash_is_taken_off():
    returns = record(1, 10)
    days = returns.index.to_series().diff().dt.days.fillna(3)
    earned = returns + 0.04 * days / 365
    np.testing.assert_allclose(assess(earned, cash_rate=0.04).table, assess(returns).table)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (100 * SEARCH, {}, "looks like per cent"),
        ((1 + SEARCH).cumprod(), {}, "looks like prices"),
        (SEARCH.iloc[:5], {}, "needs 12 rows with a value, and has 5"),
        (0 * SEARCH[0], {}, "nothing to assess: variants that are constant"),
        (SEARCH, {"chosen": "best"}, "chosen is 'best', which is none of 0, 1"),
        (SEARCH, {"chosen": SEARCH[0]}, "must be a column's label"),
        (SEARCH.to_numpy(), {}, "must be a DataFrame or Series by date"),
        (dated(np.zeros((20, 5001))), {}, "5,001 variants, and at most 5,000"),
        (pd.concat([SEARCH[0], SEARCH[1][::21]], axis=1), {}, "0 is daily, and 1 is monthly"),
        (pd.concat([SEARCH[0][::21], SEARCH[1][2::21]], axis=1, sort=True), {}, "date them alike"),
    ],
)
def test_bad_input_is_refused_by_name(returns, options, message):
    with pytest.raises(InputError, match=message):
        assess(returns, **options)


def test_the_plot_shows_every_variant():
    found = assess(SEARCH.rename(columns={0: "$_x^"}), chosen="$_x^")
    figure = found.plot()
    figure.canvas.draw()
    drawn = {len(line.get_xdata()): line.get_xydata() for line in figure.axes[0].lines}
    np.testing.assert_array_equal(drawn[60], found.table.iloc[:, :2])
    assert figure.axes[0].get_title() == found.sentence


def test_a_blend_and_a_study_assess_the_sets_of_their_verdicts():
    prices, space = markets.prices(), {"trend_months": gpfin.Integer(1, 4)}
    options = {"space": space, "cash_rate": 0.02, "cost_bps": 3}
    strategy = gpfin.TrendStrategy(calibrate_risk=True)
    study = gpfin.walk_forward(prices, strategy, lookback_months=6, **options)
    for result in (gpfin.blend(prices, strategy, start="2012", **options), study):
        found = result.assess()
        assert len(found.table) == result.verdict.candidates
        assert found.seen_sharpe == pytest.approx(result.verdict.hindsight_sharpe)
        months = found.parameters.loc[found.chosen, "trend_months"]
        assert f"set {found.chosen}: trend_months={months}" in str(found)
    assert study.assess(chosen=1, factors=prices.pct_change()).betas.index.equals(prices.columns)
