import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz

from gpfin import InputError, hurst


def fractional_motions(exponent, steps, count):
    lag, power = np.arange(steps), 2 * exponent
    covariances = ((lag + 1) ** power + np.abs(lag - 1) ** power) / 2 - lag**power
    shocks = np.random.default_rng(0).normal(size=(steps, count))
    return pd.DataFrame((np.linalg.cholesky(toeplitz(covariances)) @ shocks).cumsum(axis=0))


@pytest.mark.parametrize("exponent", [0.1, 0.3, 0.5, 0.7, 0.85])
@pytest.mark.parametrize(("steps", "bias", "spread"), [(60, 0.03, 0.15), (250, 0.015, 0.08)])
def test_short_fractional_motions_give_their_exponent(exponent, steps, bias, spread):
    estimates = hurst(fractional_motions(exponent, steps, 300))
    assert estimates.mean() == pytest.approx(exponent, abs=bias)
    assert estimates.std() < spread


def test_units_origin_drift_and_gaps_do_not_matter():
    walk = fractional_motions(0.5, 300, 1)[0].to_numpy()
    moved = 1e-6 * (walk + 50 + 0.3 * np.arange(300))
    assert hurst(np.insert(moved, 40, np.nan)) == pytest.approx(hurst(walk), abs=1e-7)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (np.arange(10), "has 10 values"),
        (pd.Series(np.full(50, 0.1), name="1M"), "1M is constant"),
        (np.ones((30, 2)), "one column"),
    ],
)
def test_bad_input_is_named(series, message):
    with pytest.raises(InputError, match=message):
        hurst(series)


DAYS = pd.date_range("2020-01-01", periods=200)
HOURS = pd.date_range("2020-10-24", periods=200, freq="20min", tz="Europe/London")
TIMES = {
    "timestamps": DAYS,
    "periods": DAYS.to_period("D"),
    "hourly periods": pd.period_range("2020-01-01", periods=200, freq="h"),
    "period objects": DAYS.to_period("D").astype(object),
    "dates": pd.Index(DAYS.date),
    "text": DAYS.strftime("%Y-%m-%d"),
    "months as text": pd.period_range("2000-01", periods=200, freq="M").astype(str),
    "text across a change of clocks": pd.Index([hour.isoformat() for hour in HOURS]),
    "categories": pd.CategoricalIndex(DAYS.date, categories=DAYS.date[::-1]),
    "Arrow dates": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    "Arrow timestamps": pd.Index(DAYS, dtype="timestamp[us][pyarrow]"),
    "a missing date": pd.Index([*DAYS.date[:-1], None]),
    "a missing timestamp": pd.DatetimeIndex([*DAYS[:-1], None]),
}


@pytest.mark.parametrize("index", TIMES.values(), ids=TIMES)
def test_shuffled_rows_are_put_in_order_of_time(index):
    walk = fractional_motions(0.7, 200, 1)[0].to_numpy()
    shuffled = pd.Series(walk, index).sample(frac=1, random_state=0)
    assert hurst(shuffled) == hurst(shuffled.to_frame("a"))["a"] == hurst(walk)


def test_other_labels_leave_the_order_and_a_wrong_date_is_refused():
    walk = fractional_motions(0.7, 200, 1)[0].to_numpy()
    numbers = np.random.default_rng(0).permutation(200) + 1900
    for index in (numbers, numbers.astype(str), [numbers % 2, numbers]):
        assert hurst(pd.Series(walk, index)) == hurst(walk)
    with pytest.raises(InputError, match="must hold dates as YYYY-MM-DD"):
        hurst(pd.Series(walk, [*TIMES["text"][:-1], "total"]))
