"""Data to try gpfin on."""

from importlib.util import find_spec

import numpy as np
import pandas as pd


def sample_prices(*, simulated: bool = False) -> pd.DataFrame:
    """Return daily prices to try a backtest on.

    With the ``samples`` extra they are the real prices of 20 US stocks, 1990 to 2022, that
    skfolio ships. Without it, or on request, they are simulated. ``attrs["source"]`` says which
    in words, and ``attrs["simulated"]`` makes results label themselves.
    """
    if simulated or find_spec("skfolio") is None:
        return _simulated_prices()
    from skfolio.datasets import load_sp500_dataset

    prices: pd.DataFrame = load_sp500_dataset().rename_axis("date")
    prices.attrs = {"source": "real prices of 20 US stocks, from skfolio", "simulated": False}
    return prices


def _simulated_prices() -> pd.DataFrame:
    """Return ten correlated random walks whose drifts wander slowly, so that they trend."""
    generator = np.random.default_rng(0)
    dates = pd.bdate_range("2008-01-01", "2022-12-31", name="date")
    shape = (len(dates), 10)
    shocks = 0.5 * generator.standard_normal((shape[0], 1))
    shocks = shocks + np.sqrt(0.75) * generator.standard_normal(shape)
    drifts = pd.DataFrame(generator.standard_normal(shape)).ewm(halflife=250, adjust=False)
    drift = 0.8 * drifts.mean().to_numpy()
    drift -= drift[0] * 0.5 ** (np.arange(shape[0])[:, None] / 250)  # Start from no drift.
    daily_volatility = np.linspace(0.06, 0.25, shape[1]) / np.sqrt(252)
    prices = pd.DataFrame(
        100 * np.exp(np.cumsum(daily_volatility * (shocks + drift), axis=0)),
        index=dates,
        columns=[f"SIMULATED_{number}" for number in range(1, shape[1] + 1)],
    )
    prices.attrs = {
        "source": "SIMULATED prices; the samples extra brings real ones",
        "simulated": True,
    }
    return prices
