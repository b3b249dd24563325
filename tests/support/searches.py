"""Simulated searches over a strategy's parameters, whose true Sharpe ratios are known."""

import numpy as np
import pandas as pd

PERIODS = 252


class Landscape:
    """Variants in the unit cube. Near ones have alike returns, and the true ratio has one peak."""

    def __init__(self, generator, peak, shape="smooth", years=9):
        self.size, self.generator, self.peak = int(generator.integers(2, 6)), generator, peak
        self.shape, count = shape, int(generator.choice([20, 60, 200]))
        self.waves = generator.normal(size=(count, self.size)) / generator.uniform(0.15, 0.5)
        if shape == "rough":
            self.waves /= 2 * np.abs(generator.normal(size=(count, 1)))
        self.phases = generator.uniform(0, 2 * np.pi, count)
        self.unshared = generator.choice([0, 0.02, 0.1])
        self.top, self.width = (
            generator.uniform(0.15, 0.85, self.size),
            generator.uniform(0.15, 0.4),
        )
        self.factors = generator.normal(size=(years * PERIODS, count))
        self.returns, self.truths = [], []

    def loadings(self, point):
        waves = np.cos(self.waves @ point + self.phases)
        return waves / np.linalg.norm(waves)

    def truth(self, point):
        if self.shape == "factor":  # One mix of the factors earns a premium.
            return self.peak * self.loadings(point) @ self.loadings(self.top)
        return self.peak * np.exp(-0.5 * ((point - self.top) ** 2).sum() / self.width**2)

    def __call__(self, point):
        """Try a variant, and return its Sharpe ratio."""
        noise = np.sqrt(1 - self.unshared) * self.factors @ self.loadings(point)
        noise += np.sqrt(self.unshared) * self.generator.normal(size=len(noise))
        self.truths.append(self.truth(point))
        self.returns.append(0.006 * (noise + self.truths[-1] / np.sqrt(PERIODS)))
        return np.sqrt(PERIODS) * self.returns[-1].mean() / self.returns[-1].std(ddof=1)

    def table(self):
        return dated(np.column_stack(self.returns))


def dated(returns, frequency="B"):
    return pd.DataFrame(returns, pd.date_range("2000-01-03", periods=len(returns), freq=frequency))


def steer(score, size, trials, generator, kind="near the best"):
    """Try twenty points at random, and the rest near those that have scored best."""
    points = list(generator.random((trials if kind == "random" else 20, size)))
    scores, step = [score(point) for point in points], generator.uniform(0.05, 0.15)
    while len(points) < trials:
        leaders = np.array(points)[np.argsort(scores)[-8 if kind == "evolution" else -1 :]]
        reach = 0.7 * leaders.std(axis=0) + 0.03 if kind == "evolution" else step
        point = generator.choice(leaders) + reach * generator.normal(size=size)
        points.append(point.clip(0, 1))
        scores.append(score(points[-1]))


def plain_form(returns, periods=PERIODS):
    """Return the winner's expected Sharpe ratio, under a prior with the correlations' eigenvectors.

    The prior's size, and its tilt toward the leading eigenvectors, are averaged by likelihood.
    """
    seen = (returns.mean() / returns.std()).to_numpy() * np.sqrt(periods)
    values, vectors = np.linalg.eigh(np.corrcoef(returns.to_numpy().T))
    values, vectors = values[values > 1e-3], vectors[:, values > 1e-3]
    shapes = [len(seen) * values**power / (values**power).sum() for power in (1, 1.5, 2, 3)]
    priors = np.array([size**2 * shape for shape in shapes for size in np.geomspace(0.05, 2, 16)])
    totals, scores = priors + values * periods / len(returns), vectors.T @ seen
    evidence = -0.5 * (np.log(totals) + scores**2 / totals).sum(axis=1)
    means = (priors / totals * scores) @ vectors[seen.argmax()]
    return np.average(means, weights=np.exp(evidence - evidence.max()))


def noise(kind, generator, shape):
    """Return columns of mean 0 and variance 1, with the faults that ``kind`` names."""
    rows, columns = shape
    if kind == "normal":
        return generator.normal(size=shape)
    if kind == "rare losses":
        return 1 - generator.exponential(size=shape)
    if kind == "fat tails":
        return generator.standard_t(4, shape) / np.sqrt(2)
    if kind == "clustered volatility":
        shocks, variance = generator.standard_t(7, (rows + 100, columns)) * np.sqrt(5 / 7), 1.0
        for row in shocks:
            row *= np.sqrt(variance)
            variance = 0.02 + 0.08 * row**2 + 0.9 * variance
        return shocks[100:]
    raw = noise(
        "normal" if kind == "smoothed" else "clustered volatility", generator, (rows + 2, columns)
    )
    return (0.5 * raw[2:] + 0.3 * raw[1:-1] + 0.2 * raw[:-2]) / np.sqrt(0.38)
