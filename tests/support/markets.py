"""Simulated prices for the tests."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def prices(years=5, assets=4, seed=0, freq="B"):
    dates = pd.date_range("2010-01-01", f"{2009 + years}-12-31", freq=freq, name="date")
    generator = np.random.default_rng(seed)
    shocks = generator.normal(size=(len(dates), assets)) + generator.normal(size=(len(dates), 1))
    values = 100 * np.exp(np.cumsum(0.007 * shocks + 2e-4, axis=0))
    return pd.DataFrame(values, dates, [f"A{at}" for at in range(assets)])


def ragged(years=6):
    """With holidays, a late listing, a delisting, and an asset that goes and comes back."""
    table = prices(years, assets=5, seed=1)
    table = table.mask(np.random.default_rng(2).random(table.shape) < 0.03)
    table.loc[:"2011-05-20", "A1"] = np.nan
    table.loc["2014-03-10":, "A2"] = np.nan
    table.loc["2012-02-01":"2012-06-15", "A3"] = np.nan
    return table


def random_weights(table, every=10):
    """Long and short, and sometimes borrowing."""
    dates = table.index[3::every]
    values = np.random.default_rng(3).normal(0.15, 0.35, (len(dates), table.shape[1]))
    return pd.DataFrame(values, dates, table.columns)


def volumes(table, seed=5):
    """In money, about 50 million a row, and more for the later assets."""
    noise = np.random.default_rng(seed).lognormal(0, 0.5, table.shape)
    return pd.DataFrame(2e7 * noise * (1 + np.arange(table.shape[1])), table.index, table.columns)


def cash_rates(years=6):
    """Monthly, from just below zero to 6% a year."""
    dates = pd.date_range("2010-01-01", periods=12 * years, freq="MS")
    return pd.Series(0.029 + 0.031 * np.sin(np.arange(len(dates)) / 9), dates)


def membership(table):
    """Every two months, each asset but the last has a chance in five of being outside."""
    dates = pd.date_range(table.index[0], table.index[-1], freq="61D")
    inside = np.random.default_rng(4).random((len(dates), table.shape[1])) < 0.8
    inside[:, -1] = True
    return pd.DataFrame(inside, dates, table.columns)


def random_walks(seed, years=12, assets=6):
    """With nothing to find: no drift, fat tails, and volatility that clusters."""
    generator = np.random.default_rng(seed)
    dates = pd.bdate_range("2000-01-01", f"{1999 + years}-12-31", name="date")
    shocks = generator.standard_t(5, (len(dates), assets + 1))
    scale = np.exp(lfilter([0.04], [1, -0.99], generator.normal(size=len(dates))))
    returns = 0.005 * scale[:, None] * (shocks[:, 1:] + 0.5 * shocks[:, :1])
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates).add_prefix("A")


def changing_trends(seed, years=12, assets=6, drift=0.3):
    """Each asset drifts up or down, for about two years at a time at first, then three months."""
    walks, generator = random_walks(seed, years, assets), np.random.default_rng([seed, 1])
    lasts = np.where(np.arange(len(walks)) < len(walks) / 3, 504, 63)[:, None]
    turns = np.cumsum(generator.random(walks.shape) < 1 / lasts, axis=0)
    signs = generator.choice([-1, 1], assets) * (-1.0) ** turns
    return walks * np.exp(np.cumsum(drift / 252 * signs, axis=0))


def fading_drifts(seed, years=22, assets=10, days=30, drift=0.25):
    """Each asset's drift wanders with this yearly deviation, and fades over about ``days`` rows."""
    walks, generator = random_walks(seed, years, assets), np.random.default_rng([seed, 2])
    kept = np.exp(-1 / days)
    shocks = generator.normal(0, drift / 252 * np.sqrt(1 - kept**2), walks.shape)
    return walks * np.exp(np.cumsum(lfilter([1], [1, -kept], shocks, axis=0), axis=0))


def stocks(years=4, assets=40, seed=0):
    """Return prices with a market and four sectors, and each asset's sector."""
    generator = np.random.default_rng(seed)
    dates, sectors = prices(years, 1).index, np.arange(assets) % 4
    returns = generator.normal(size=(len(dates), assets)) * generator.uniform(0.006, 0.02, assets)
    returns += generator.normal(0, 0.006, (len(dates), 4))[:, sectors]
    returns += generator.normal(2e-4, 0.01, (len(dates), 1))
    table = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates).add_prefix("A")
    return table, pd.Series(sectors, table.columns).map("sector {}".format)
