"""The core checks for itself: real calls are recorded, then made again with a spoilt array."""

import inspect

import numpy as np
import pytest

import gpfin
from gpfin import kernels
from gpfin._base import core
from gpfin.bayesopt.options import ACQUISITIONS
from support import markets, noisy_data


def use_everything():
    x = np.random.default_rng(0).uniform(size=(14, 2))
    y = np.sin(5 * x).sum(axis=1)
    kernels.Matern()(x, x[:5])
    models = [
        gpfin.GPRegressor(mean="linear"),
        gpfin.StudentTRegressor(),
        gpfin.SparseGPRegressor(n_inducing=4),
        gpfin.HMCRegressor(n_chains=1, n_draws=10),
        gpfin.HMCRegressor(noise="student-t", n_chains=1, n_draws=10),
    ]
    for model in models:
        model.fit(x, y).predict(x[:5], return_std=True)
    models[0].predict(x[:5], return_cov=True)
    models[0].leave_one_out()
    models[0].update(x[:3] + 1, y[:3])
    gpfin.GPRegressor(mean="linear", optimize=False).fit(x, y, gradients=5 * np.cos(5 * x))
    gpfin.GPRegressor(varying_noise=True).fit(*noisy_data.uneven(30, 1, 0)[:2])
    for inference in ("laplace", "ep"):
        gpfin.GPClassifier(inference=inference).fit(x, y > y.mean()).predict_proba(x[:5])
    space = {"a": gpfin.Real(0, 1), "b": gpfin.Real(0, 1)}
    for name in ACQUISITIONS:
        options = {"n_evals": 8, "acquisition": name, "batch_size": 2}
        gpfin.minimize(lambda a, b: (a * b, {"c": a - 0.8}), space, **options)
    first = gpfin.allocate(y[:2], x.T @ x, previous=y[:2])
    gpfin.allocate(
        y[:2], x.T @ x, max_vol=9, previous=y[:2], bounds=(0, 1), budget=1, warm_start=first
    )
    factors, trading = (
        gpfin.FactorCovariance(x[:2], y[:2] ** 2),
        {"impact": x[0], "max_trade": x[1]},
    )
    gpfin.allocate(
        y[:2], factors, benchmark_weights=x[2], exposures={"e": (x[3], -9, 9)}, **trading
    )
    risk = gpfin.RiskModel(factors=x[:4])
    risk.covariance(markets.prices())
    optimized = gpfin.OptimizedStrategy(
        markets.prices() / 1e4, risk, benchmark_weights="equal", ridge=1
    )
    gpfin.backtest(markets.prices(), optimized, start="2014-11")
    written = gpfin.TrendStrategy(covariance=lambda past: np.eye(4), budget=0, bounds=(-1, 1))
    costs = gpfin.Costs(1, 1, markets.volumes(prices := markets.prices()), 1e6)
    gpfin.walk_forward(prices, written, start="2014-11", lookback_months=1, n_evals=2, costs=costs)


def record(monkeypatch):
    """Return a function and the arguments of its first call, for each binding that is used."""
    calls = {}

    def watch(owner, name, label):
        function = getattr(owner, name)

        def recorded(*arguments, **options):
            calls.setdefault(label, (function, arguments, options))
            return function(*arguments, **options)

        monkeypatch.setattr(owner, name, recorded)

    for name, value in list(vars(core).items()):
        if inspect.isbuiltin(value):
            watch(core, name, name)
        elif type(value).__name__ == "pybind11_type":
            for method, member in list(vars(value).items()):
                if (
                    type(member).__name__ == "instancemethod" and method[0] != "_"
                ) or method == "__init__":
                    watch(value, method, f"{name}.{method}")
    use_everything()
    monkeypatch.undo()
    return calls


def spoilt(arguments, spoil):
    """Yield the arguments with each array of floats in turn spoilt, and its place."""
    for at, value in enumerate(arguments):
        if isinstance(value, np.ndarray) and value.dtype == float and value.size:
            others = [((), spoil(value))]
        else:
            others = spoilt(value, spoil) if type(value) is tuple else []
        for place, other in others:
            yield (at, *place), (*arguments[:at], other, *arguments[at + 1 :])


def with_nan(array):
    array = array.copy()
    array.flat[0] = np.nan
    return array


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
def test_every_binding_refuses_nan_and_survives_a_wrong_shape(monkeypatch):
    calls, accepted = record(monkeypatch), []
    assert len(calls) > 30
    shapes = [lambda a: a[:-1], lambda a: a[..., :-1], lambda a: a[:0], lambda a: a.T.repeat(9, 0)]
    for label, (function, arguments, options) in calls.items():
        for spoil in (with_nan, *shapes):
            for place, given in spoilt(arguments, spoil):
                if label.endswith("__init__"):
                    given = (type(given[0]).__new__(type(given[0])), *given[1:])
                try:
                    function(*given, **options)
                except gpfin.GpfinError:
                    continue
                if spoil is with_nan:
                    accepted.append((label, place))
    # These take prices, and a blank price is NaN.
    assert sorted(accepted) == [("scan_prices", (0,)), ("sealed_view", (0,))]
