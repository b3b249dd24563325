import numpy as np
import pandas as pd
import pytest

import gpfin
from gpfin.portfolio.verdict.sampling_error import sampling_error, sharpe_interval
from support import markets
from support.searches import noise


@pytest.mark.parametrize(("rows", "periods"), [(756, 252), (120, 12)])
@pytest.mark.parametrize(
    "kind", ["normal", "fat tails", "rare losses", "clustered volatility", "smoothed", "all"]
)
def test_the_interval_covers_the_true_ratio(kind, rows, periods):
    true = 0.5 / np.sqrt(periods)
    samples = true + noise(kind, np.random.default_rng(0), (rows, 1000))
    low, high = np.array([sharpe_interval(sample) for sample in samples.T]).T
    assert 0.92 <= np.mean((low < true) & (true < high)) <= 0.97


def test_long_records_have_the_variance_of_the_formulas():
    generator, sharpe = np.random.default_rng(0), 0.5
    kinds = ("normal", "rare losses", "smoothed")
    error = sampling_error(sharpe + np.hstack([noise(k, generator, (50_000, 8)) for k in kinds]))
    # Mertens: 1 - skewness s + (kurtosis - 1) s^2 / 4.
    expected = [1 + sharpe**2 / 2, 1 + 2 * sharpe + 2 * sharpe**2]
    np.testing.assert_allclose(error.variance.reshape(3, 8).mean(axis=1)[:2], expected, rtol=0.1)
    np.testing.assert_allclose(error.smoothing[-8:], 1 / 0.38, rtol=0.1)


def test_every_run_has_an_interval_unless_it_is_too_short():
    prices = markets.prices()
    weights = pd.DataFrame(0.1, prices.index[:1], prices.columns)
    run = gpfin.backtest(prices, weights, cash_rate=0.02)
    low, sharpe, high = (run.stats[f"sharpe{end}"] for end in ("_low", "", "_high"))
    assert (low + high) / 2 == pytest.approx(sharpe)
    assert high - sharpe == pytest.approx(1.96 * np.sqrt(252 / len(run.returns)), rel=0.15)
    assert f"{low:.2f}" in str(run).partition("95% interval")[2]
    assert np.isnan(gpfin.backtest(prices.iloc[:8], weights).stats["sharpe_low"])
