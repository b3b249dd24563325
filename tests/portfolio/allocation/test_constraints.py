import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InfeasibleError, InputError, UnboundedError, allocate, read_prices
from support.allocations import moments, random_options, solved


def assert_agrees_with_clarabel(mu, cov, options):
    """Return what both found the problem to be."""
    x, problem = solved(mu, cov, options)
    try:
        result = allocate(mu, cov, **options)
    except InfeasibleError:
        # A problem can have a direction of endless gain, and no point from which to take it.
        assert solved(0 * mu, cov, options)[1].status.startswith("infeasible")
        return "infeasible"
    except UnboundedError:
        assert problem.status.startswith("unbounded")
        return "unbounded"
    lowest, x.value = problem.value, result.weights
    assert result.status == "optimal"
    assert problem.objective.value == pytest.approx(lowest, rel=1e-6, abs=1e-6)
    assert all(np.max(limit.violation()) < 1e-8 for limit in problem.constraints)
    lower, upper = options.get("bounds") or (None, None)
    assert lower is None or (result.weights >= lower).all()
    assert upper is None or (result.weights <= upper).all()
    return "optimal"


@settings(max_examples=200)
@given(assets=st.integers(1, 40), days=st.integers(3, 90), seed=st.integers(0, 10**6))
def test_any_combination_agrees_with_clarabel(assets, days, seed):
    assert_agrees_with_clarabel(*moments(assets, days, seed)[:2], random_options(assets, seed))


@settings(max_examples=30)
@given(assets=st.integers(100, 220), days=st.integers(20, 300), seed=st.integers(0, 10**6))
def test_so_does_a_long_only_choice_among_many(assets, days, seed):
    mu, cov, _ = moments(assets, days, seed)
    options = random_options(assets, seed) | {"bounds": (0, [None, 0.05, 0.3][seed % 3])}
    if assert_agrees_with_clarabel(mu, cov, options) == "optimal" and options["ridge"] > 0:
        cold = allocate(mu, cov, **options)
        warm = allocate(mu, cov, warm_start=allocate(mu[::-1], cov, **options), **options)
        assert_allclose(warm.weights, cold.weights, atol=1e-5)


def test_real_covariances_agree_with_clarabel(real_data):
    returns, found = read_prices(real_data / "futures_wide.csv").ffill().pct_change(), set()
    for end in range(2000, len(returns), 45):
        year = returns[end - 252 : end].dropna(axis=1)
        mu, cov = year.sum().to_numpy(), 252 * year[-(10, 21, 63)[end % 4 % 3] :].cov().to_numpy()
        found.add(assert_agrees_with_clarabel(mu, cov, random_options(len(mu), end)))
    assert found == {"optimal", "infeasible", "unbounded"}


@given(seed=st.integers(0, 9999), weight=st.floats(-6, 9), gain=st.floats(-6, 6))
def test_units_do_not_matter(seed, weight, gain):
    mu, cov, previous = moments(8, seed=seed)

    def solve(size, worth):
        return allocate(
            worth * mu,
            cov,
            max_vol=np.sqrt(cov.mean()) * 1.01 * size,
            ridge=0.1 * worth / size,
            trade_penalty=0.01 * worth,
            previous=size * previous,
            bounds=(-0.1 * size, 0.4 * size),
            budget=size,
            max_leverage=1.2 * size,
        ).weights

    assert_allclose(solve(10**weight, 10**gain) / 10**weight, solve(1, 1), atol=1e-7)


@pytest.mark.parametrize("method", ["exact", "admm"])
@pytest.mark.parametrize("ridge", [0, 0.3])
def test_a_risk_aversion_takes_the_place_of_the_default_ceiling(method, ridge):
    mu, cov, previous = moments(6)
    options = {"risk_aversion": 4, "ridge": ridge, "previous": previous, "method": method}
    free = allocate(mu, cov, **options)
    expected = np.linalg.solve(4 * cov + 2 * ridge * np.eye(6), mu + 2 * ridge * previous)
    assert_allclose(free.weights, expected, atol=1e-7)
    assert free.ceiling is None
    half = allocate(mu, cov, max_vol=free.volatility / 2, **options)
    assert (half.ceiling, half.volatility) == ("binding", pytest.approx(free.volatility / 2))


def test_a_ceiling_below_the_minimum_is_refused_with_that_minimum():
    with pytest.raises(InfeasibleError, match=r"infeasible.*14\.14%.*10\.00%"):
        allocate([0.05, 0.05], 0.04 * np.eye(2), max_vol=0.1, bounds=(0, None), budget=1)


def test_a_slack_ceiling_is_reported():
    cov = np.diag([0.05, 0.08]) ** 2
    result = allocate([0.03, 0.06], cov, max_vol=0.2, ridge=0, bounds=(0, None), budget=1)
    assert_allclose(result.weights, [0, 1], atol=1e-9)
    assert (result.ceiling, result.multiplier) == ("slack", 0)


def test_one_huge_mean_leaves_no_negative_weight():
    mu, cov = np.append(np.linspace(0.04, 0.06, 20), 200), moments(21)[1]
    for budget in (None, 1):
        options = {"max_vol": 0.1, "bounds": (0, None), "budget": budget}
        assert assert_agrees_with_clarabel(mu, cov, options) == "optimal"


def test_bounds_that_just_reach_the_budget_are_feasible():
    result = allocate(*moments(10)[:2], max_vol=None, bounds=(0, 0.1), budget=1)
    assert_allclose(result.weights, 0.1, atol=1e-9)


def test_a_large_trade_penalty_trades_nothing_at_all():
    mu, cov, previous = moments(9)
    result = allocate(mu, cov, max_vol=1, previous=previous, trade_penalty=1)
    assert result.weights.tolist() == previous.tolist()


def test_a_warm_start_saves_iterations_and_changes_no_answer():
    mu, cov, _ = moments(30)
    options = {
        "max_vol": 0.13,
        "bounds": (0, 0.2),
        "budget": 1,
        "groups": {"a": (range(9), 0.4, 1)},
    }
    cold = allocate(mu + 1e-5 * np.arange(30), cov, **options)
    warm = allocate(
        mu + 1e-5 * np.arange(30), cov, warm_start=allocate(mu, cov, **options), **options
    )
    assert warm.iterations < cold.iterations
    assert_allclose(warm.weights, cold.weights, atol=1e-8)


def test_an_unfinished_solve_says_so_and_keeps_its_bounds():
    with pytest.warns(GpfinWarning, match="without converging"):
        result = allocate(
            *moments(13)[:2], max_vol=0.1, bounds=(0, 0.2), budget=1, max_iterations=3
        )
    assert result.status == "not_converged"
    assert 0 <= result.weights.min() <= result.weights.max() <= 0.2


def test_limits_are_matched_by_label():
    mu = pd.Series({"a": 0.3, "b": 0.2, "c": -0.1})
    upper = pd.Series({"c": 1, "other": 9, "b": 1, "a": 0.1})
    limits = {
        "bounds": ({"a": 0, "b": None, "c": -0.2}, upper),
        "groups": {"g": (["b", "a"], 0, 0.5)},
    }
    assert_allclose(allocate(mu, np.eye(3), max_vol=9, **limits).weights, [0.1, 0.4, -0.2])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"bounds": (0, 0.3), "budget": 1}, InfeasibleError, "budget needs.*least 1.*most 0.6"),
        ({"bounds": (0.3, 1), "max_leverage": 0.5}, InfeasibleError, "a leverage of 0.6"),
        ({"bounds": (0, 1), "groups": {"g": (["a"], None, -1)}}, InfeasibleError, "group g needs"),
        ({"budget": 1, "max_leverage": 0.5}, InfeasibleError, "together: the budget, max_leverage"),
        ({"ridge": 0, "max_vol": None}, UnboundedError, "mostly in a"),
        ({"ridge": 0, "max_vol": None, "bounds": (None, [1, np.inf])}, UnboundedError, "in b"),
        ({"bounds": (1, 0)}, InputError, "bounds leave no room"),
        ({"bounds": ([0, 1], [1, 0])}, InputError, "bounds of b leave no room"),
        ({"bounds": 0}, InputError, r"bounds must be \(lower, upper\)"),
        ({"bounds": (np.nan, 1)}, InputError, "lower bound must be finite"),
        ({"bounds": ({"a": 0}, 1)}, InputError, "lower bound has no entry for b"),
        ({"bounds": ([0, 0, 0], 1)}, InputError, "3 entries, but there are 2 assets"),
        ({"groups": {"g": (["z"], 0, 1)}}, InputError, "holds z, which is not one of the assets"),
        ({"groups": {"g": ("ab", 0, 1)}}, InputError, "must be .list of assets"),
        ({"max_leverage": 0}, InputError, "max_leverage must be above 0"),
        ({"budget": 1, "method": "exact"}, InputError, "exact method takes no"),
    ],
)
def test_what_cannot_be_solved_is_named(options, error, message):
    with pytest.raises(error, match=message):
        allocate(pd.Series({"a": 0.1, "b": 0.02}), 1e-4 * np.eye(2), **options)
