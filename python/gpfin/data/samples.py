"""Data to try gpfin on."""

from importlib.util import find_spec
from itertools import accumulate, product
from pathlib import Path

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.maturities import years_of


def sample_prices(*, simulated: bool = False) -> pd.DataFrame:
    """Return daily prices to try a backtest on.

    With the ``samples`` extra they are the real prices of 20 US stocks, 1990 to 2022, that
    skfolio ships. Without it, or on request, they are simulated. ``attrs["source"]`` says which
    in words, and ``attrs["simulated"]`` makes results label themselves.
    """
    package = None if simulated else find_spec("skfolio")
    if package is None:
        return _simulated_prices()
    # Importing skfolio takes longer than the study of its prices does.
    file = Path(package.origin or "").parent / "datasets" / "data" / "sp500_dataset.csv.gz"
    if file.exists():
        prices = pd.read_csv(file, index_col=0, parse_dates=True)
    else:
        from skfolio.datasets import load_sp500_dataset

        prices = load_sp500_dataset()
    prices = prices.rename_axis("date")
    prices.attrs = {"source": "real prices of 20 US stocks, from skfolio", "simulated": False}
    return prices


def sample_yields() -> pd.DataFrame:
    """Return simulated daily yields in per cent, from 1M to 30Y, to try curves and forecasts on.

    They are Nelson-Siegel curves whose three factors wander, plus a little noise.
    ``attrs["simulated"]`` makes results label themselves.
    """
    generator = np.random.default_rng(0)
    dates = pd.bdate_range("2019-01-01", "2022-12-31", name="date")
    labels = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
    scaled = years_of(labels) / 1.8
    slope = -np.expm1(-scaled) / scaled
    loadings = np.array([np.ones_like(slope), slope, slope - np.exp(-scaled)])
    factors = _wandering(generator.normal(0, [0.04, 0.04, 0.09], (len(dates), 3)), 0.997)
    quirks = _wandering(generator.normal(0, 0.006, (len(dates), len(labels))), 0.95)
    values = (factors + np.array([4.2, -2.0, -1.0])) @ loadings + quirks
    yields = pd.DataFrame(values.round(2), dates, labels)
    yields.attrs = {"source": "SIMULATED yields", "simulated": True}
    return yields


def sample_bonds() -> pd.DataFrame:
    """Return simulated prices of 120 bonds, to try `fit_bonds` on. One of them is a misprint.

    They follow the US convention and settle on 2024-02-15, as their ``attrs`` say.
    ``attrs["simulated"]`` makes results label themselves.
    """
    generator, settlement = np.random.default_rng(0), pd.Timestamp("2024-02-15")
    dates = pd.date_range(settlement, periods=121, freq=pd.DateOffset(months=3))[1:]
    years = (dates - settlement).days.to_numpy() / 365
    zeros = 0.046 + 0.007 * np.exp(-years / 1.2) - 0.012 * years / 4 * np.exp(-years / 4)
    last = np.sort(np.append((119 * generator.random(119) ** 2).round().astype(int), 119))
    coupons, prices = generator.integers(4, 44, 120) / 8, []
    for at, coupon, error in zip(last, coupons, generator.normal(0, 1.5e-4, 120), strict=True):
        factors = np.exp(-(zeros + error) * years)
        # Those that pay in May are 92 days into a period of 182.
        accrued = 0.0 if at % 2 else coupon / 2 * 92 / 182
        prices.append(coupon / 2 * factors[at::-2].sum() + 100 * factors[at] - accrued)
    prices[70] += 2.0
    names = [f"SIMULATED_{number}" for number in range(1, 121)]
    columns = {"identifier": names, "maturity": dates[last], "coupon": coupons}
    bonds = pd.DataFrame(columns | {"price": np.round(prices, 4)})
    bonds.attrs = {"source": "SIMULATED bonds", "simulated": True}
    bonds.attrs |= {"settlement": str(settlement.date()), "convention": "us"}
    return bonds


def sample_variants() -> pd.DataFrame:
    """Return the returns of a grid of trend rules on one simulated asset."""
    prices, rules = _simulated_prices()["SIMULATED_5"], {}
    for fast, slow in product((2, 4, 8, 16, 32), (40, 60, 90, 130, 190, 250)):
        lead = prices.rolling(fast).mean() - prices.rolling(slow).mean()
        rules[f"SIMULATED_{fast}_{slow}"] = lead.apply(np.sign).shift() * prices.pct_change()
    returns = pd.DataFrame(rules).dropna()
    returns.attrs = {"source": "trend rules on SIMULATED prices", "simulated": True}
    return returns


def sample_features(prices: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return three well-known features of daily prices."""
    return {
        "momentum": prices.shift(21) / prices.shift(252),
        "last_month": prices / prices.shift(21),
        "volatility": (prices / prices.shift()).rolling(63).std(),
    }


def _wandering(shocks: Array, persistence: float) -> Array:
    """Return for each column the series that keeps ``persistence`` of itself and adds a shock."""
    return np.array(list(accumulate(shocks, lambda last, shock: persistence * last + shock)))


def _simulated_prices() -> pd.DataFrame:
    """Return ten correlated random walks whose drifts wander slowly, so that they trend."""
    generator = np.random.default_rng(0)
    dates = pd.bdate_range("2008-01-01", "2022-12-31", name="date")
    shape = (len(dates), 10)
    shocks = 0.5 * generator.standard_normal((shape[0], 1))
    shocks = shocks + np.sqrt(0.75) * generator.standard_normal(shape)
    drift = _wandering(generator.normal(0, 0.002, shape), 0.997)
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
