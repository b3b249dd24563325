import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.special import softmax

from gpfin import GpfinWarning, InputError, fit_curve, kernels, read_yields, sample_yields

YEARS = np.array([0.25, 0.5, 1, 2, 5, 10, 20, 30])
QUOTES = pd.Series([3.0, 4.1, 4.6, 4.5, 4.6, 5.0, 5.6, 5.6], YEARS)
GRID = np.array([0, 0.1, 0.75, 4, 15, 30, 40])
every_method = pytest.mark.parametrize("method", ["gp", "gp-paper", "nelson-siegel", "svensson"])


def svensson(years, level, slope, hump, second_hump, decay, second_decay):
    first, second = years / decay, years / second_decay
    fall, second_fall = (1 - np.exp(-first)) / first, (1 - np.exp(-second)) / second
    humps = hump * (fall - np.exp(-first)) + second_hump * (second_fall - np.exp(-second))
    return level + slope * fall + humps


@every_method
def test_units_order_labels_repeats_and_gaps_give_the_same_curve(method):
    labels = ["30Y", "6m", "10 Yr", "3 Mo", 2, "12M", "20Y", 5.0, "1Y", "7Y"]
    values = np.array([5.6, 4.1, 5.0, 3.0, 4.5, 4.6, 5.6, 4.6, 4.6, np.nan])
    plain = fit_curve(QUOTES, method=method)
    other = fit_curve(pd.Series((values - 6) / 100, labels), method=method)  # Negative, too.
    assert_allclose(100 * other(GRID) + 6, plain(GRID), atol=1e-4)
    assert_allclose(100 * other.std(GRID), plain.std(GRID), atol=1e-4)
    assert_allclose(pickle.loads(pickle.dumps(plain))(GRID), plain(GRID))


def test_a_pickle_that_names_the_kernels_fit_as_0_2_0_did_still_loads():
    curve = fit_curve(QUOTES, method="gp-paper")
    pickled = pickle.dumps(curve, protocol=2)  # It writes a class's name as a line of text.
    assert b"\nKernelFit\n" in pickled
    again = pickle.loads(pickled.replace(b"\nKernelFit\n", b"\n_Fit\n"))
    assert_allclose(again(GRID), curve(GRID))


@every_method
@pytest.mark.parametrize("level", [0.0, -0.3, 0.1])
def test_a_flat_curve_is_flat(method, level):
    curve = fit_curve(QUOTES * 0 + level, method=method)
    assert_allclose(curve(GRID), level, atol=1e-12)
    assert (curve.std(GRID) < 1e-6).all()


def dense_average(years, y, grid, error=None):
    """The mean and variance of a quote, by ordinary kriging as one bordered system."""
    logs, means, seconds, n = [], [], [], len(y)
    for offset, share, noise in grid:
        x, z = np.log(offset + years), np.log(offset + GRID)
        kernel, ones = kernels.Matern(1.5, share * np.ptp(x)), np.ones((n, 1))
        system = np.block([[kernel(x) + noise * np.eye(n), ones], [ones.T, 0]])
        right = np.vstack([kernel(x, z), np.ones(len(z))])
        solved = np.linalg.solve(system, right)
        rough = y @ np.linalg.solve(system, np.append(y, 0))[:n]
        scale = rough / (n - 3) if error is None else error**2 / noise
        misfit = (n - 1) * np.log(scale) + (0 if error is None else rough / scale)
        logs.append(-0.5 * (np.linalg.slogdet(system)[1] + misfit))
        means.append(y @ solved[:n])
        seconds.append(means[-1] ** 2 + scale * (1 + noise - (solved * right).sum(axis=0)))
    weights = softmax(logs)
    return weights @ means, weights @ seconds - (weights @ means) ** 2


def scattered(count=60):
    generator = np.random.default_rng(0)
    years = np.sort(generator.uniform(0.2, 30, count))
    truth = pd.Series(svensson(years, 4, -2, 1, 0, 2, 8), years)
    return truth, truth + generator.normal(0, 0.05, count)


LENGTHS, OFFSETS = np.geomspace(0.125, 4, 11), np.geomspace(0.125, 2, 5)


@pytest.mark.parametrize(
    ("quotes", "error", "grid"),
    [
        (QUOTES, None, (OFFSETS, LENGTHS, [1e-12])),
        (QUOTES, 0.1, (OFFSETS[::2], LENGTHS[::2], np.geomspace(1e-12, 1e2, 29))),
        (scattered(120)[1], None, ([1], LENGTHS, np.geomspace(1e-7, 1e-1, 13))),
    ],
)
def test_the_default_equals_a_dense_average_over_its_grid(quotes, error, grid):
    mean, variance = dense_average(
        quotes.index.to_numpy(), quotes.to_numpy(), product(*grid), error
    )
    curve = fit_curve(quotes, quote_error=error)
    assert_allclose(curve(GRID), mean, rtol=1e-8)
    assert_allclose(curve.std(GRID) ** 2, variance, rtol=1e-6, atol=1e-10)
    assert (curve.std(GRID, include_noise=False) < curve.std(GRID)).all()


@given(st.lists(st.floats(-1, 15), min_size=12, max_size=12))
def test_a_published_curve_is_passed_through_however_it_bends(values):
    labels = ["1D", "1W", "1M", "1.5M", "2M", "3M", "1Y", "9Y", "10Y", "19Y", "20Y", "50Y"]
    curve = fit_curve(pd.Series(values, labels))
    assert_allclose(curve(labels), values, atol=1e-3)
    assert "taken as exact" in str(curve)


def test_scattered_yields_are_smoothed_unless_they_are_said_to_be_exact():
    truth, quotes = scattered()
    curve = fit_curve(quotes)
    assert (curve(truth.index) - truth).std() < 0.025
    assert "smoothed" in str(curve)
    assert_allclose(
        fit_curve(quotes[::2], quote_error=0)(quotes.index[::2]), quotes[::2], atol=1e-3
    )
    with pytest.warns(GpfinWarning, match="too close together to be exact"):
        fit_curve(quotes, quote_error=0)
    crowded = pd.concat([QUOTES, pd.Series({5.01: 4.7})])
    assert np.ptp(fit_curve(crowded)(np.linspace(3, 8))) < 0.5


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "gp-paper"}, {"kernel": kernels.Matern()}, {"history": sample_yields()}],
)
def test_a_quote_error_is_the_noise_of_the_band_in_any_units(options):
    quotes = sample_yields().iloc[-1]
    curve = fit_curve(quotes, quote_error=0.05, **options)
    noise = np.sqrt(curve.std(GRID) ** 2 - curve.std(GRID, include_noise=False) ** 2)
    assert_allclose(noise, 0.05, rtol=1e-3)
    if "history" not in options:
        in_decimals = fit_curve(quotes / 100, quote_error=0.0005, **options)
        assert_allclose(100 * in_decimals(GRID), curve(GRID), atol=1e-4)


def test_fixed_decay_times_give_least_squares():
    for method, decay in (("nelson-siegel", [1.37]), ("svensson", [1.5, 9.0])):
        rows = [svensson(YEARS, *unit, decay[0], decay[-1]) for unit in np.eye(4)][: 2 + len(decay)]
        expected = np.linalg.lstsq(np.transpose(rows), QUOTES, rcond=None)[0]
        curve = fit_curve(QUOTES, method=method, decay=decay)
        assert_allclose(list(curve.parameters.values()), [*expected, *decay])


def test_results_have_the_shape_of_the_maturities():
    curve = fit_curve({"1Y": 1, "5Y": 2, "10Y": 2.5}, kernel=kernels.Matern())
    assert isinstance(curve("18M"), float)
    assert curve("18M") == curve(1.5)
    assert_allclose(curve(["18M", 3])[0], curve(1.5), rtol=1e-14)  # BLAS sums in its own order.
    assert curve.std(np.ones((2, 3))).shape == (2, 3)
    assert curve([]).shape == (0,)
    assert list(curve(pd.Index(["2Y", "3Y"])).index) == ["2Y", "3Y"]


@given(
    decay=st.floats(0.4, 6), slope=st.floats(-4, 4), hump=st.floats(-4, 4), second=st.floats(-3, 3)
)
def test_parametric_curves_are_recovered(decay, slope, hump, second):
    years = np.array([1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
    for method, size in (("nelson-siegel", 0), ("svensson", second)):
        truth = pd.Series(svensson(years, 4, slope, hump, size, decay, 4 * decay), years)
        curve = fit_curve(truth, method=method)
        assert_allclose(curve(years), truth, atol=2e-3)
        named = {"second_hump": 0, "second_decay": 1} | curve.parameters
        assert_allclose(svensson(years, **named), curve(years), atol=1e-10)


def test_svensson_matches_the_best_sane_fit_from_many_starts():
    curve, generator = fit_curve(QUOTES, method="svensson"), np.random.default_rng(0)
    bounds = ([-10] * 4 + [0.125] * 2, [10] * 4 + [30] * 2)
    lowest = min(
        2 * least_squares(lambda p: svensson(YEARS, *p) - QUOTES, start, bounds=bounds).cost
        for start in generator.uniform(*bounds, (25, 6))
    )
    assert ((curve(YEARS) - QUOTES) ** 2).sum() <= 1.02 * lowest
    assert max(map(abs, list(curve.parameters.values())[:4])) < 15


def test_history_uses_only_earlier_days_and_its_window():
    yields = sample_yields()
    quotes = yields.iloc[600].drop("5Y")
    expected = fit_curve(quotes, history=yields.iloc[350:600])
    spoiled = yields.copy()
    spoiled.iloc[600:] = spoiled.iloc[:350] = 99
    for curve in (
        fit_curve(quotes, history=spoiled[::-1]),
        fit_curve(quotes.rename(None), history=spoiled, date=quotes.name),
        fit_curve(quotes.rename(None), history=yields.iloc[:600]),
    ):
        assert np.array_equal(curve(GRID), expected(GRID))
    in_decimals = fit_curve(quotes / 100, history=yields / 100)
    assert_allclose(100 * in_decimals.std(GRID), expected.std(GRID), rtol=1e-4)


def test_history_gives_the_gaussian_conditional_and_extends_between_its_maturities():
    generator, labels = np.random.default_rng(0), ["1Y", "2Y", "5Y", "10Y"]
    covariance = 0.05**2 * (0.2 * np.eye(4) + 0.8)
    moves = generator.multivariate_normal(np.zeros(4), covariance, 3000)
    history = pd.DataFrame(moves.cumsum(axis=0), pd.date_range("2000", periods=3000), labels)
    last = history.iloc[-1]
    curve = fit_curve({"2Y": last["2Y"] + 0.05}, history=history, window=3000)
    assert curve("10Y") - last["10Y"] == pytest.approx(0.8 * 0.05, rel=0.05)
    assert curve.std("10Y") == pytest.approx(0.6 * 0.05, rel=0.1)
    assert curve(9.9999) == pytest.approx(curve(10), abs=1e-3)
    assert curve.std(7) > curve.std(10)


def test_a_history_with_holes_or_no_moves_works():
    yields = sample_yields()
    quotes = yields.iloc[-1]
    holes = yields.mask(np.random.default_rng(0).random(yields.shape) < 0.3)
    for history in (holes, yields * 0 + 2):
        curve = fit_curve(quotes.drop("5Y"), history=history)
        assert np.isfinite(curve.std(GRID)).all()
        assert_allclose(curve(quotes.index), quotes, atol=0.1)


def test_left_out_treasury_quotes_with_history(real_data):
    yields = read_yields(real_data / "us_treasury_yields.csv")
    errors, stds = [], []
    for day, quotes in yields["2001-08":"2025-12"].dropna()[::60].iterrows():
        for maturity in quotes.index[1:-1]:
            curve = fit_curve(quotes.drop(maturity), history=yields[:day][-300:])
            errors.append(curve(maturity) - quotes[maturity])
            stds.append(curve.std(maturity))
    assert np.sqrt(np.mean(np.square(errors))) <= 0.03
    assert 0.90 <= np.mean(np.abs(errors) < 1.96 * np.array(stds)) <= 0.98


def test_text_and_plot_show_the_quotes_and_say_simulated():
    curve = fit_curve(sample_yields().iloc[-1])
    axes = curve.plot().axes[0]
    assert str(curve).startswith("SIMULATED yields of 2022-12-30")
    assert axes.get_title().startswith("SIMULATED")
    assert [line.get_label() for line in axes.lines] == ["gp", "nelson-siegel", "quotes"]


def test_an_exactly_determined_fit_warns_of_its_band():
    with pytest.warns(GpfinWarning, match="band is too narrow"):
        fit_curve(QUOTES.iloc[:4], method="nelson-siegel")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_curve({"3M": 1, "ten": 2}), "'ten' is not a maturity"),
        (lambda: fit_curve(QUOTES.iloc[:2], method="svensson"), "needs 6 or more quotes.* are 2"),
        (lambda: fit_curve(QUOTES * np.nan), "there are 0"),
        (lambda: fit_curve({"3M": 1, "1Y": np.inf}), "yield at 1Y is inf"),
        (lambda: fit_curve(sample_yields()), "must be a Series"),
        (lambda: fit_curve(QUOTES, method="spline"), "method must be one of"),
        (lambda: fit_curve(QUOTES, method="svensson", history=sample_yields()), "no other method"),
        (
            lambda: fit_curve(QUOTES, history=sample_yields(), date="2019-01-08"),
            "has 5 curves before",
        ),
        (lambda: fit_curve(QUOTES, quote_error=-1), "quote_error must be at least 0"),
        (lambda: fit_curve(QUOTES, decay=2), "'gp' has no decay time"),
        (lambda: fit_curve(QUOTES, method="svensson", decay=(2, 2)), "two different times"),
        (lambda: fit_curve(QUOTES, method="nelson-siegel", decay=0.002), "cannot be told apart"),
        (lambda: fit_curve(QUOTES)(-1), "-1 is not a maturity"),
        (lambda: fit_curve(QUOTES).std([1, np.nan]), "nan is not a maturity"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
