import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, UnboundedError, allocate, read_prices
from support import backtest_reference
from support.allocations import moments as problem

both_methods = pytest.mark.parametrize("method", ["exact", "admm"])


@both_methods
@pytest.mark.parametrize(
    ("assets", "days", "ridge"),
    [(1, 9, 0.1), (13, 252, 0.1), (13, 252, 0), (10, 5, 0.01), (50, 252, 2), (70, 40, 0.1)],
)
def test_weights_equal_cvxpy(method, assets, days, ridge):
    mu, cov, previous = problem(assets, days)
    variances, axes = np.linalg.eigh(cov)
    x = cp.Variable(assets)
    loss = -mu @ x + ridge * cp.sum_squares(x - previous)
    ceiling = cp.norm((axes * np.sqrt(variances.clip(0))).T @ x) <= 0.05
    lowest = cp.Problem(cp.Minimize(loss), [ceiling]).solve(cp.CLARABEL)
    result = allocate(mu, cov, ridge=ridge, previous=previous, method=method)
    assert result.status == "optimal"
    assert max(result.primal_residual, result.dual_residual) < 1e-8
    assert_allclose(result.weights, x.value, atol=2e-4)
    x.value = result.weights
    assert loss.value == pytest.approx(lowest, rel=1e-7, abs=1e-8)


@given(
    assets=st.integers(1, 45),
    days=st.integers(3, 90),
    seed=st.integers(0, 9999),
    ridge=st.floats(1e-3, 50),
    max_vol=st.floats(1e-3, 2),
)
def test_both_methods_equal_a_root_search_in_any_order(assets, days, seed, ridge, max_vol):
    mu, cov, previous = problem(assets, days, seed)
    expected = backtest_reference.allocate(mu, cov, previous, ridge, max_vol)
    options = {"ridge": ridge, "max_vol": max_vol, "previous": previous[::-1]}
    for method in ("exact", "admm"):
        result = allocate(mu[::-1], cov[::-1, ::-1], method=method, **options)
        assert_allclose(result.weights[::-1], expected, atol=1e-6)
        # Large weights that hedge each other leave this much rounding in x'Sx.
        rounding = 4 * np.finfo(float).eps * np.abs(expected) @ np.abs(cov) @ np.abs(expected)
        assert result.volatility**2 <= max_vol**2 * (1 + 1e-9) + rounding


def test_admm_equals_exact_on_real_covariances(real_data):
    returns = (
        read_prices(real_data / "futures_wide.csv").ffill().pct_change()["2016":].dropna(axis=1)
    )
    for end in range(300, len(returns), 200):
        for days in (21, 252):
            mu, cov = returns[end - 252 : end].sum(), 252 * returns[end - days : end].cov()
            admm = allocate(mu, cov, ridge=0.01, method="admm")
            assert_allclose(admm.weights, allocate(mu, cov, ridge=0.01).weights, atol=1e-6)
            assert admm.iterations < 200


@both_methods
def test_a_slack_ceiling_gives_the_unconstrained_answer(method):
    mu, cov, previous = problem(4)
    result = allocate(mu, cov, ridge=2, max_vol=5, previous=previous, method=method)
    assert_allclose(result.weights, previous + mu / 4)
    assert result.multiplier == 0


@both_methods
def test_without_a_ridge_twins_share_and_a_constant_price_gets_nothing(method):
    cov = np.array([[0.04, 0.04, 0], [0.04, 0.04, 0], [0, 0, 0]])
    result = allocate([0.1, 0.1, 0], cov, ridge=0, method=method)
    assert_allclose(result.weights, [0.125, 0.125, 0], atol=1e-9)
    assert not allocate([0, 0, 0], cov, ridge=0, method=method).weights.any()
    assert_allclose(allocate([0.1], [[0.0]], method=method).weights, 0.5)


@both_methods
def test_a_riskless_gain_is_refused_by_name(method):
    mu = pd.Series({"stock": 0.1, "cash": 0.01})
    with pytest.raises(UnboundedError, match=r"unbounded.*cash"):
        allocate(mu, np.diag([0.04, 0]), ridge=0, method=method)
    with pytest.raises(UnboundedError):
        allocate(*problem(10, days=5)[:2], ridge=0, method=method)


@both_methods
def test_a_singular_covariance_in_single_precision_solves(method):
    mu, cov, _ = problem(30, days=12)
    result = allocate(mu, cov.astype(np.float32), method=method)
    assert_allclose(result.weights, allocate(mu, cov).weights, atol=1e-3)


def test_a_warm_start_saves_iterations():
    mu, cov, _ = problem(30)
    first = allocate(mu, cov, method="admm")
    cold = allocate(mu + 1e-4, cov, method="admm")
    warm = allocate(mu + 1e-4, cov, method="admm", warm_start=first)
    assert warm.iterations < cold.iterations
    assert_allclose(warm.weights, cold.weights, atol=1e-8)


def test_an_unfinished_solve_is_not_passed_off_as_optimal():
    with pytest.warns(GpfinWarning, match="without converging"):
        result = allocate(*problem(13)[:2], method="admm", max_iterations=2)
    assert result.status == "not_converged"
    assert max(result.primal_residual, result.dual_residual) > 1e-3


def test_labels_are_matched():
    mu, cov, previous = problem(3)
    names = ["x", "y", "z"]
    frame = pd.DataFrame(cov, names, names).loc[["z", "x", "y"], ["y", "z", "x"]]
    result = allocate(pd.Series(mu, names), frame, previous=pd.Series(previous, names)[::-1])
    assert list(result.weights.index) == names
    assert_allclose(result.weights, allocate(mu, cov, previous=previous).weights)


@both_methods
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cov": [[1, np.nan], [np.nan, np.nan]]}, "cov is NaN for bond"),
        ({"cov": [[1, np.nan], [np.nan, 1]]}, "NaN at row stock, column bond"),
        ({"cov": [[1, 0.5], [0.2, 1]]}, "not symmetric for stock and bond"),
        ({"cov": [[1, 2], [2, 1]]}, "not positive semidefinite"),
        ({"cov": [[1, 0], [0, -1]], "ridge": 0}, "not positive semidefinite.*bond"),
        ({"cov": [1, 1]}, "square"),
        ({"cov": np.eye(3)}, "there are 3 assets"),
        ({"previous": [0, np.inf]}, "previous is infinite for bond"),
        ({"previous": pd.Series({"stock": 0})}, "previous has no entry for bond"),
        ({"max_vol": 0}, "max_vol must be above 0"),
        ({"ridge": -1}, "ridge must be at least 0"),
        ({"ridge": "0.1"}, "ridge must be a number"),
    ],
)
def test_bad_input_is_named(method, change, message):
    arguments = {"mu": pd.Series({"stock": 0.1, "bond": 0.02}), "cov": np.eye(2)} | change
    with pytest.raises(InputError, match=message):
        allocate(**arguments, method=method)


def test_the_result_says_when_the_ridge_keeps_it_short_of_the_ceiling():
    mu, cov = [0.04, 0.02], [[0.04, 0], [0, 0.01]]
    held_back = allocate(mu, cov, max_vol=0.2)
    assert_allclose(held_back.weights, [0.2, 0.1])  # mu / (2 ridge)
    assert "4.12% is short of the ceiling of 20.00%, and ridge=0.1" in held_back.remark
    assert repr(held_back).endswith("give ridge=0.")
    free = allocate(mu, cov, max_vol=0.2, ridge=0)
    assert (free.volatility, free.remark) == (pytest.approx(0.2), "")
