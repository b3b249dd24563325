"""SIMULATED stocks whose features have a known effect on their returns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

Shape = Callable[[np.ndarray], np.ndarray]

#: Of normal features, on the last axis. The first five guided the design of the model.
SHAPES: dict[str, Shape] = {
    "none": lambda x: np.zeros(x.shape[:-1]),
    "linear": lambda x: x[..., 0] - 0.7 * x[..., 3] + 0.5 * x[..., 5],
    "curved": lambda x: np.abs(x[..., 1]) + 0.4 * np.tanh(2 * x[..., 4]),
    "joint": lambda x: x[..., 0] * x[..., 4] + 0.4 * x[..., 2],
    "linear, in all": lambda x: x @ np.resize([1.0, -1.0, 1.0], x.shape[-1]),
    "hump": lambda x: np.exp(-((x[..., 2] - 0.3) ** 2)),
    "top tenth": lambda x: 1.0 * (x[..., 6] > 1.28),
    "switch": lambda x: x[..., 1] * (x[..., 7] > 0),
}
# The half-lives of the features, in months.
_HALF_LIVES = (6, 24, 1, 12, 3, 60, 0.5, 12)


class Simulation(NamedTuple):
    prices: pd.DataFrame
    features: dict[str, pd.DataFrame]
    #: By month and stock, the yearly return expected above the average.
    truth: pd.DataFrame


def simulated_panel(
    shape: Shape, seed: int, size: float = 0.025, stocks: int = 300, years: int = 20
) -> Simulation:
    """Return stocks with a market, ten sectors, fat tails and spells of high volatility.

    ``size`` is the deviation of the yearly expected returns. Each feature also has a payoff of its
    own in each month, which averages zero. Features lean on the sectors, on each other and on beta.
    """
    generator = np.random.default_rng(seed)
    dates = pd.bdate_range("2000-01-01", f"{1999 + years}-12-31")
    _, firsts, month = np.unique(dates.to_period("M"), return_index=True, return_inverse=True)
    months, count, sectors = len(firsts), len(_HALF_LIVES), np.arange(stocks) % 10

    def wandering(half_life: float, *size: int) -> np.ndarray:
        kept, shocks = 0.5 ** (1 / half_life), generator.normal(size=(months, *size))
        shocks[1:] *= np.sqrt(1 - kept**2)
        return lfilter([1], [1, -kept], shocks, axis=0)

    values = np.stack([wandering(life, stocks) for life in _HALF_LIVES], axis=2)
    values += 0.4 * np.roll(values, 1, axis=2) + generator.normal(0, 0.4, (10, count))[sectors]
    values = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    truth = shape(values)
    truth = truth - truth.mean(axis=1, keepdims=True)
    truth *= size / max(truth.std(), 1e-300)
    payoffs = generator.standard_t(5, (months, count)) * generator.uniform(0.01, 0.07, count)
    drifts = truth + np.einsum("msf,mf->ms", values, payoffs)

    betas = 1 + 0.15 * values[..., 5] + generator.normal(0, 0.2, stocks)
    shocks = generator.standard_t(4, (len(dates), stocks)) * generator.uniform(0.007, 0.017, stocks)
    shocks += generator.standard_t(5, (len(dates), 1)) * 0.008 * betas[month]
    shocks += generator.normal(0, 0.006, (len(dates), 10))[:, sectors]
    shocks *= np.exp(0.25 * wandering(6))[month, None]
    # A month's features act from the day after their trade.
    returns = np.maximum(shocks + drifts[np.append([0, 0], month[:-2])] / 252, -0.9)
    names = [f"SIMULATED_{number}" for number in range(stocks)]
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, names)
    prices.attrs["simulated"] = True
    features = {
        f"f{at}": pd.DataFrame(values[..., at], dates[firsts], names) for at in range(count)
    }
    return Simulation(prices, features, pd.DataFrame(truth, dates[firsts], names))
