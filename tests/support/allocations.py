"""Allocation problems with every kind of constraint, and their answers by cvxpy with Clarabel."""

import warnings

import cvxpy as cp
import numpy as np


def moments(assets, days=252, seed=0):
    """Return simulated expected returns, a covariance and previous weights."""
    generator = np.random.default_rng(seed)
    returns = generator.normal(size=(days, assets)) + generator.normal(size=(days, 1))
    returns *= generator.uniform(0.002, 0.02, assets)
    cov = 252 * np.atleast_2d(np.cov(returns, rowvar=False))
    return generator.normal(0, 0.15, assets), cov, generator.normal(0, 0.1, assets)


def random_options(size, seed):
    """Return options for `allocate`. Some are infeasible and some unbounded."""
    generator = np.random.default_rng(seed)

    def one_of(*values):
        return values[generator.integers(len(values))]

    def group():
        members = np.flatnonzero(generator.random(size) < 0.4).tolist() or [0]
        low = generator.uniform(-0.3, 0.3)
        return members, *one_of((low, None), (None, low), (low, low + 0.2), (low, low))

    own = -generator.uniform(0, 0.3, size), generator.uniform(0, 0.5, size)
    return {
        "max_vol": one_of(0.02, 0.05, 0.1, 0.2, None),
        "risk_aversion": one_of(None, None, None, 0.5, 20),
        "ridge": one_of(0, 0, 1e-3, 0.01, 0.1, 2),
        "trade_penalty": one_of(0, 0, 0.002, 0.1),
        "previous": one_of(0, 1, 1) * generator.normal(0, 1 / size, size),
        "bounds": one_of(None, (0, None), (0, 3 / size), (-0.2, 0.2), own),
        "budget": one_of(None, None, 1, 0),
        "max_leverage": one_of(None, None, 1, 1.6),
        "groups": one_of(None, {f"G{at}": group() for at in range(generator.integers(1, 5))}),
    }


def root_of(cov):
    variances, axes = np.linalg.eigh(cov)
    kept = variances > 1e-13 * variances.max()
    return (axes[:, kept] * np.sqrt(variances[kept])).T if kept.any() else 0 * cov


def formulate(mu, cov, options):
    x, exposures = cp.Variable(len(mu)), root_of(cov)
    moved = x - options.get("previous", 0)
    loss = -mu @ x
    if ridge := options.get("ridge", 0.1):
        loss += ridge * cp.sum_squares(moved)
    if penalty := options.get("trade_penalty"):
        loss += penalty * cp.norm1(moved)
    if aversion := options.get("risk_aversion"):
        loss += aversion / 2 * cp.sum_squares(exposures @ x)
    ranges = [
        (x, *(options.get("bounds") or (None, None))),
        (cp.norm(exposures @ x), None, options["max_vol"]),
        (cp.norm1(x), None, options.get("max_leverage")),
        *((cp.sum(x[at]), *ends) for at, *ends in (options.get("groups") or {}).values()),
    ]
    constraints = [value >= low for value, low, _ in ranges if low is not None]
    constraints += [value <= high for value, _, high in ranges if high is not None]
    if options.get("budget") is not None:
        constraints.append(cp.sum(x) == options["budget"])
    return x, cp.Problem(cp.Minimize(loss), constraints)


def solved(mu, cov, options):
    """Return the variable and the solved problem."""
    x, problem = formulate(mu, cov, options)
    with warnings.catch_warnings(action="ignore"):
        problem.solve(cp.CLARABEL)
    return x, problem
