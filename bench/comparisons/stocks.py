"""Stocks with their volume, sectors and index membership, and a momentum signal on them.

A folder has close.parquet, dollar_volume.parquet, members.parquet and sectors.csv.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter


class Stocks(NamedTuple):
    prices: pd.DataFrame
    volume: pd.DataFrame
    members: pd.DataFrame | None
    sectors: pd.Series


def read_stocks(folder: Path | None) -> Stocks:
    if folder is None:
        print("Data: SIMULATED stocks\n")
        return simulated_stocks(500, 20)[0]
    prices, volume, members = (
        pd.read_parquet(folder / f"{name}.parquet")
        for name in ("close", "dollar_volume", "members")
    )
    sectors = pd.read_csv(folder / "sectors.csv", index_col=0).iloc[:, 0]
    return Stocks(prices.astype(float), volume.astype(float), members, sectors)


def simulated_stocks(assets: int, years: int, seed: int = 0) -> tuple[Stocks, pd.DataFrame]:
    """Return stocks with a market, ten sectors and fat tails, and their true yearly drifts."""
    generator, dates = (
        np.random.default_rng(seed),
        pd.bdate_range("2000-01-01", f"{1999 + years}-12-31"),
    )
    shape, sectors = (len(dates), assets), np.arange(assets) % 10
    drifts = planted_drifts(shape, generator)
    returns = generator.standard_t(5, shape)
    returns *= generator.uniform(0.008, 0.02, assets)
    returns += np.outer(generator.normal(2e-4, 0.01, len(dates)), generator.normal(1, 0.25, assets))
    returns += generator.normal(0, 0.005, (len(dates), 10))[:, sectors]
    returns[1:] += drifts[:-1] / 252
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates).add_prefix("S")
    volume = prices * 0 + generator.lognormal(18.5, 1, assets)
    labels = pd.Series(sectors, prices.columns).map("sector {}".format)
    return Stocks(prices, volume, None, labels), pd.DataFrame(drifts, dates, prices.columns)


def planted_drifts(shape: tuple[int, int], generator: np.random.Generator) -> np.ndarray:
    """Each wanders with a deviation of 3% a year, and fades over about three months."""
    kept = np.exp(-1 / 63)
    shocks = generator.normal(0, 0.03 * np.sqrt(1 - kept**2), shape)
    return lfilter([1], [1, -kept], shocks, axis=0)


def momentum(prices: pd.DataFrame, months: int = 12) -> pd.DataFrame:
    """From -4% a year for the worst return up to a month ago, to 4% for the best."""
    ranks = (prices.shift(21) / prices.shift(21 * months)).rank(axis=1, pct=True)
    return 0.08 * ranks.sub(ranks.mean(axis=1), axis=0)
