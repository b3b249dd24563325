"""Allocation problems with every kind of constraint, and their answers by cvxpy with Clarabel."""

import contextlib
import warnings

import cvxpy as cp
import numpy as np
import scipy.sparse

import gpfin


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

    by_asset = -generator.uniform(0, 0.3, size), generator.uniform(0, 0.5, size)
    return {
        "max_vol": one_of(0.02, 0.05, 0.1, 0.2, None),
        "risk_aversion": one_of(None, None, None, 0.5, 20),
        "ridge": one_of(0, 0, 1e-3, 0.01, 0.1, 2),
        "trade_penalty": one_of(0, 0, 0.002, 0.1),
        "previous": one_of(0, 1, 1) * generator.normal(0, 1 / size, size),
        "bounds": one_of(None, (0, None), (0, 3 / size), (-0.2, 0.2), by_asset),
        "budget": one_of(None, None, 1, 0),
        "max_leverage": one_of(None, None, 1, 1.6),
        "groups": one_of(None, {f"G{at}": group() for at in range(generator.integers(1, 5))}),
    }


def factor_moments(assets, factors, seed=0):
    """Return simulated expected returns, and a covariance of a market and smaller factors."""
    generator = np.random.default_rng(seed)
    loadings = generator.normal(size=(assets, factors)) * 0.05
    loadings[:, :1] = 0.16 * generator.normal(1, 0.3, (assets, 1))[:, :factors]
    specific = generator.uniform(0.15, 0.45, assets) ** 2
    return generator.normal(0, 0.03, assets), gpfin.FactorCovariance(loadings, specific)


def random_problem(seed, sizes=(1, 2, 5, 13, 40, 120)):
    """Return mu, a `FactorCovariance` and options, with any combination of limits."""
    generator = np.random.default_rng([seed, 1])

    def one_of(*values):
        return values[generator.integers(len(values))]

    def by_asset(most):
        return one_of(most, generator.uniform(0, 2 * most, size) * (generator.random(size) < 0.9))

    size = one_of(*sizes)
    mu, cov = factor_moments(size, one_of(0, 1, 3, 8), seed)
    specific = cov.specific * one_of(1, 1, 1, 1, 1e-4, 0, generator.random(size) < 0.8)
    options = random_options(size, seed)
    shares = generator.dirichlet(np.full(size, 2.0))
    options["previous"] = one_of(options["previous"], shares)
    options["trade_penalty"] = by_asset(options["trade_penalty"] / 3)
    options["impact"] = one_of(0, by_asset(0.01), by_asset(1.0))
    options["max_turnover"] = one_of(None, None, 0.1, 0.6, 1.5)
    options["max_trade"] = one_of(None, None, None, by_asset(2 / size))
    options["exposures"] = {}
    for at in range(one_of(0, 0, 1, 4)):
        unit, low = one_of(1, 1, 1e-3, 1e4), generator.uniform(-0.1, 0.1)
        ends = one_of((0, 0), (low, None), (None, low), (low, low + 0.1))
        loadings = unit * generator.normal(one_of(0, 1), 1, size)
        options["exposures"][f"E{at}"] = loadings, *(end and unit * end for end in ends)
    if generator.random() < 0.4:
        options["benchmark_weights"] = one_of(shares, np.full(size, 1 / size))
        options["max_tracking_error"] = one_of(None, 0.005, 0.03, 0.1)
        options["max_vol"] = one_of(None, None, 0.15, 0.25)
    cov = gpfin.FactorCovariance(cov.loadings, specific)
    if generator.random() < 0.7:
        _widen_to_hold(options, options["previous"] + generator.normal(0, 0.2 / size, size), cov)
        if generator.random() < 0.4:
            _tighten(options, mu, cov, one_of(1e-2, 1e-4, -1e-4, -1e-2))
    return one_of(1, 5) * mu, cov, options


def _widen_to_hold(options, x, cov):
    """Ease each limit as far as it takes for the weights x to meet it."""

    def eased(value, low, high):
        if low is not None and np.array_equal(low, high):
            return value, value
        return (
            None if low is None else np.minimum(low, value),
            None if high is None else np.maximum(high, value),
        )

    sizes = _sizes_of(x, root_of(cov), options, np.linalg.norm)
    for name, size in (sizes | {"max_trade": abs(x - options["previous"])}).items():
        if options.get(name) is not None:
            options[name] = np.maximum(options[name], 1.01 * size)
    options["bounds"] = options["bounds"] and eased(x, *options["bounds"])
    options["budget"] = None if options["budget"] is None else x.sum()
    for name, (members, *ends) in (options["groups"] or {}).items():
        options["groups"][name] = members, *eased(x[members].sum(), *ends)
    for name, (loadings, *ends) in options["exposures"].items():
        options["exposures"][name] = loadings, *eased(loadings @ x, *ends)


def _tighten(options, mu, cov, slack):
    """Set one limit within ``slack`` of the least that the others allow."""
    names = ["max_tracking_error", "max_turnover", "max_vol", "max_leverage"]
    for name in [name for name in names if options.get(name) is not None][:1]:
        x, problem = formulate(mu, cov, options | {name: None})
        size = _sizes_of(x, root_of(cov), options, cp.norm)[name]
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
            if (
                least := cp.Problem(cp.Minimize(size), problem.constraints).solve(cp.CLARABEL)
            ) > 1e-3:
                options[name] = least * (1 + slack)


def _sizes_of(x, root, options, norm):
    return {
        "max_vol": norm(root @ x),
        "max_tracking_error": norm(root @ (x - options.get("benchmark_weights", 0))),
        "max_leverage": norm(x, 1),
        "max_turnover": norm(x - options.get("previous", 0), 1),
    }


def root_of(cov):
    if isinstance(cov, gpfin.FactorCovariance):
        specific = scipy.sparse.diags_array(np.sqrt(cov.specific))
        return scipy.sparse.vstack([cov.loadings.T, specific]).tocsr()
    variances, axes = np.linalg.eigh(cov)
    kept = variances > 1e-13 * variances.max()
    return (axes[:, kept] * np.sqrt(variances[kept])).T if kept.any() else 0 * cov


def formulate(mu, cov, options):
    x, exposures = cp.Variable(len(mu)), root_of(cov)
    moved = x - options.get("previous", 0)
    loss = -mu @ x
    if ridge := options.get("ridge", 0.1):
        loss += ridge * cp.sum_squares(moved)
    if np.any(penalty := options.get("trade_penalty", 0)):
        loss += cp.sum(cp.multiply(penalty, cp.abs(moved)))
    if np.any(impact := options.get("impact", 0)):
        loss += cp.sum(cp.multiply(impact, cp.abs(moved) ** 1.5))
    active = exposures @ (x - options.get("benchmark_weights", 0))
    if aversion := options.get("risk_aversion"):
        loss += aversion / 2 * cp.sum_squares(active)
    sizes = _sizes_of(x, exposures, options, cp.norm)
    ranges = [
        (x, *(options.get("bounds") or (None, None))),
        *((size, None, options.get(name)) for name, size in sizes.items()),
        (cp.abs(moved), None, options.get("max_trade")),
        *((cp.sum(x[at]), *ends) for at, *ends in (options.get("groups") or {}).values()),
    ]
    for loadings, *ends in options.get("exposures", {}).values():
        unit = np.abs(loadings).max()
        ranges.append((loadings / unit @ x, *(end and end / unit for end in ends)))
    constraints = [value >= low for value, low, _ in ranges if low is not None]
    constraints += [value <= high for value, _, high in ranges if high is not None]
    if options.get("budget") is not None:
        constraints.append(cp.sum(x) == options["budget"])
    return x, cp.Problem(cp.Minimize(loss), constraints)


def solved(mu, cov, options, **settings):
    """Return the variable and the solved problem."""
    x, problem = formulate(mu, cov, options)
    with warnings.catch_warnings(action="ignore"):
        problem.solve(cp.CLARABEL, **settings)
    return x, problem


def objective_and_breach(mu, cov, options, weights):
    """Return the loss at these weights, and the most by which they break a limit."""
    x, problem = formulate(mu, cov, options)
    x.value = np.asarray(weights)
    breaches = (np.max(constraint.violation()) for constraint in problem.constraints)
    return problem.objective.value, max(breaches, default=0.0)


def outcome(mu, cov, options):
    """Return the status of `allocate`, and its weights if it has any."""
    try:
        with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
            answer = gpfin.allocate(mu, cov, **options)
    except gpfin.errors.InfeasibleError:
        return "infeasible", None
    except gpfin.errors.UnboundedError:
        return "unbounded", None
    return answer.status, answer.weights


def peer_outcome(mu, cov, options):
    """Return Clarabel's status and loss. An answer that breaks a limit is "unsure"."""
    try:
        _, problem = solved(mu, cov, options, tol_feas=1e-9, tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    except cp.SolverError:
        return "unsure", None
    if problem.status == "optimal":
        if any(np.max(constraint.violation()) > 1e-8 for constraint in problem.constraints):
            return "unsure", None
        return "optimal", problem.value
    return problem.status if problem.status in ("infeasible", "unbounded") else "unsure", None
