"""One rule in both of its forms, and simulated data for it."""

import numpy as np
import pandas as pd

from gpfin import Integer, Real

SPACE = {"fast": Integer(2, 30), "slow": Integer(40, 120), "share": Real(0, 1)}


def carry_for(prices):
    """Weekly, on Saturdays, with blanks, and with its columns in another order."""
    dates = pd.date_range(prices.index[0].date(), prices.index[-1].date(), freq="W-SAT")
    generator = np.random.default_rng(5)
    values = generator.normal(0, 0.05, (len(dates), prices.shape[1]))
    values[generator.random(values.shape) < 0.1] = np.nan
    return pd.DataFrame(values, dates, prices.columns[::-1])


def whole(prices, carry, fast=10, slow=60, share=0.3):
    trend = 10 * (prices.rolling(fast).mean() / prices.rolling(slow).mean() - 1)
    return (1 - share) * trend.clip(-0.3, 0.3) + share * 3 * carry.fillna(0)


def of_past(past, carry, fast=10, slow=60, share=0.3):
    values = past.to_numpy()
    trend = 10 * (values[-fast:].mean(axis=0) / values[-slow:].mean(axis=0) - 1)
    return (1 - share) * trend.clip(-0.3, 0.3) + share * 3 * np.nan_to_num(carry.to_numpy()[-1])


class Counted:
    """The whole-history rule, which notes its parameters, and is interrupted at the limit."""

    def __init__(self, limit=np.inf):
        self.calls, self.limit = [], limit

    def __call__(self, prices, carry, fast=10, slow=60, share=0.3):
        if len(self.calls) >= self.limit:
            raise KeyboardInterrupt
        self.calls.append((fast, slow, share))
        return whole(prices, carry, fast, slow, share)
