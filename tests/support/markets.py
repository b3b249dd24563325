"""Simulated prices for the tests."""

import numpy as np
import pandas as pd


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
