"""Two blends on SIMULATED prices: one with nothing to find, and one whose trends fade quickly."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import gpfin


def simulated_prices(drift, years):
    """Ten assets whose drifts have this yearly deviation, and fade over about 30 days."""
    generator = np.random.default_rng(0)
    dates = pd.bdate_range("2000-01-01", periods=261 * years)
    noise, news = generator.normal(size=(2, len(dates), 10))
    kept = np.exp(-1 / 30)
    drifts = lfilter([drift / 252 * np.sqrt(1 - kept**2)], [1, -kept], news, axis=0)
    prices = pd.DataFrame(100 * np.cumprod(1 + drifts + 0.008 * noise, axis=0), dates)
    prices.attrs["simulated"] = True
    return prices


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("pictures"))
    parser.add_argument("--years", type=int, default=22)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    space = {"trend_months": gpfin.Integer(1, 24), "risk_months": gpfin.Integer(6, 12)}
    for name, drift in (("nothing", 0.0), ("peak", 0.35)):
        mix = gpfin.blend(simulated_prices(drift, arguments.years), space=space, cost_bps=5)
        mix.plot().savefig(arguments.out / f"blend_{name}.png", dpi=90)
        print(f"SIMULATED, {name}: {mix.verdict.sentence}")
