"""Simulated data whose noise varies, and option prices with their slopes."""

import numpy as np
from scipy.stats import norm


def uneven(rows, inputs, seed, growth=10.0):
    """Return X, y, and the noise's deviation, which grows ``growth``-fold along the first input."""
    generator = np.random.default_rng(seed)
    x = generator.uniform(size=(rows, inputs))
    deviation = 0.05 * (1 + (growth - 1) * x[:, 0])
    signal = np.sin(7 * x[:, 0]) + np.cos(3 * x[:, 1:]).sum(axis=1)
    return x, signal + deviation * generator.normal(size=rows), deviation


def coverage(model, x, y, deviation):
    """Return the share of y inside the 95% band, in the quietest fifth and in the loudest."""
    mean, std = model.predict(x, return_std=True, include_noise=True)
    inside = (np.abs(y - mean) < 1.96 * std)[np.argsort(deviation)]
    return inside[: len(y) // 5].mean(), inside[-(len(y) // 5) :].mean()


def calls(rows, seed, paths=None, inputs=3):
    """Return spots, volatilities and years; the prices of calls struck at 100; and their slopes.

    They are Black and Scholes's, or with ``paths`` Monte Carlo estimates with pathwise slopes.
    Only the first so many ``inputs`` vary and are returned.
    """
    generator = np.random.default_rng(seed)
    x = generator.uniform([70, 0.15, 0.25], [130, 0.45, 2.0], (rows, 3))
    x[:, inputs:] = [100, 0.2, 1.0][inputs:]
    spot, volatility, years = x.T
    width = volatility * np.sqrt(years)
    if paths is None:
        d1 = np.log(spot / 100) / width + width / 2
        delta, by_width = norm.cdf(d1), spot * norm.pdf(d1)
        price = spot * delta - 100 * norm.cdf(d1 - width)
    else:
        shocks = generator.normal(size=(paths, rows))
        ends = spot * np.exp(width * shocks - width**2 / 2)
        price, paid = np.maximum(ends - 100, 0).mean(axis=0), ends * (ends > 100)
        delta, by_width = paid.mean(axis=0) / spot, (paid * (shocks - width)).mean(axis=0)
    slopes = [delta, by_width * width / volatility, by_width * width / (2 * years)]
    return x[:, :inputs], price, np.column_stack(slopes[:inputs])
