"""Each risk model, against its formulas in pandas and NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import empirical_covariance

from gpfin import FactorCovariance, InputError, OptimizedStrategy, RiskModel, allocate, backtest
from support import markets

PRICES, SECTORS = markets.stocks(3)
MODELS = {"sample": None, "statistical": 4, "sectors": SECTORS}


def last_year(table):
    start = table.index[table.index <= table.index[-1] - pd.DateOffset(months=12)][-1]
    return table[table.index > start]


def matrix_of(covariance):
    return covariance.dense() if isinstance(covariance, FactorCovariance) else covariance


@pytest.mark.parametrize("assets", [40, 150])  # The larger keeps the products of its rows.
def test_statistical_factors_are_principal_components(assets):
    prices, _ = markets.stocks(3, assets)
    returns = prices.pct_change()
    standard = last_year(returns / np.sqrt((returns**2).ewm(alpha=0.03).mean()))
    standard -= standard.mean()
    series = np.linalg.svd(standard.to_numpy(), full_matrices=False)[0][:, :4]
    deviations = last_year(returns).std() * np.sqrt(252)
    loadings = (standard.T @ series).mul(deviations / np.sqrt((standard**2).sum()), axis=0)
    expected = (loadings @ loadings.T).mask(np.eye(assets) > 0, np.diag(deviations**2))
    assert_allclose(RiskModel(factors=4).covariance(prices).dense(), expected, rtol=1e-6)


def test_given_loadings_are_regressed_on_each_row():
    style = pd.Series(np.random.default_rng(1).normal(size=40), PRICES.columns)
    loadings = pd.get_dummies(SECTORS, dtype=float).assign(style=1e6 * style)
    returns = last_year(PRICES.pct_change())
    design, weights = loadings.assign(style=style).to_numpy(), 1 / returns.std().to_numpy()
    factors = np.linalg.lstsq(design * weights[:, None], (returns * weights).T, rcond=None)[0]
    residuals = returns - (design @ factors).T
    expected = 252 * (design @ np.cov(factors) @ design.T + np.diag(residuals.var()))
    assert_allclose(
        RiskModel(factors=loadings[::-1]).covariance(PRICES).dense(), expected, rtol=1e-6
    )


def test_the_sample_keeps_its_variances_and_shrinks_its_correlations_alike():
    returns = last_year(PRICES.pct_change())
    sample = 252 * empirical_covariance(returns) * len(returns) / (len(returns) - 1)
    kept = RiskModel().covariance(PRICES).to_numpy() / sample
    assert_allclose(np.diag(kept), 1)
    assert_allclose(kept[np.triu_indices(40, 1)], kept[0, 1])
    assert 0.8 < kept[0, 1] < 1


@pytest.mark.parametrize("name", MODELS)
def test_a_late_start_and_gaps_keep_an_assets_risk(name):
    ragged = PRICES.mask(np.random.default_rng(2).random(PRICES.shape) < 0.02)
    ragged.iloc[:-130, 0] = np.nan
    ragged.iloc[-200:-100, 1] = np.nan  # So long a gap starts a new history.
    ragged.iloc[-100:, 1] *= 9
    ragged.iloc[:-5, 2] = np.nan
    found = matrix_of(RiskModel(factors=MODELS[name]).covariance(ragged))
    whole = matrix_of(RiskModel(factors=MODELS[name]).covariance(PRICES.drop(columns="A2")))
    assert found.index.equals(whole.index)
    assert_allclose(np.sqrt(np.diag(found) / np.diag(whole)), 1, atol=0.17)
    assert_allclose(found.mean() / whole.mean(), 1, atol=0.55 if name == "sample" else 0.3)


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
@pytest.mark.parametrize("name", MODELS)
def test_a_run_that_slides_its_window_has_the_estimate_of_a_fresh_start(name):
    prices, sectors = markets.stocks(2, 140)
    prices.iloc[:400, 3] = np.nan
    risk = RiskModel(6, sectors if name == "sectors" else MODELS[name], calibrate=False)
    means = prices[:1] * 0 + np.random.default_rng(3).normal(0, 0.05, 140)
    strategy = OptimizedStrategy(means.fillna(0.01), risk, min_history_months=1)
    weights = backtest(prices, strategy, rebalance="weekly", start="2010-04").weights
    for day, found in weights[::9].iterrows():
        cov = risk.covariance(prices[:day])
        mu = means.fillna(0.01).iloc[0][matrix_of(cov).index]
        assert_allclose(found[mu.index], allocate(mu, cov, ridge=0).weights, atol=1e-9)


def test_more_factors_than_the_prices_can_bear_are_cut_down():
    still = PRICES.iloc[:, :3].assign(cash=1.0)
    cov = RiskModel(factors=50).covariance(still)
    assert cov.loadings.shape == (4, 3)
    assert (cov.specific >= 0.0099 * np.diag(cov.dense())).all()
    assert cov.dense()["cash"].tolist() == [0, 0, 0, 0]
    assert RiskModel(1, 50).covariance(PRICES).loadings.shape[1] <= 11
    assert RiskModel(factors=3).covariance(PRICES["A0"]).loadings.shape == (1, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RiskModel(0), "months must be at least 1"),
        (lambda: RiskModel(factors=0), "factors must be at least 1"),
        (lambda: RiskModel(factors=2.5), "whole number"),
        (lambda: RiskModel(factors="pca"), "factors must be"),
        (lambda: RiskModel(factors=PRICES), "for each asset, and not for each date"),
        (lambda: RiskModel(factors=SECTORS[2:]).covariance(PRICES), "lack loadings for A0, A1"),
        (lambda: RiskModel().covariance(PRICES[:9]), "a month of prices"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
