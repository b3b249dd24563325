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
