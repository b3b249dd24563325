"""Factor covariances, and the limits of a fund of real size."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpfin import (
    FactorCovariance,
    GpfinWarning,
    InfeasibleError,
    InputError,
    UnboundedError,
    allocate,
)
from support import allocations
from support.allocations import factor_moments

MU, COV = factor_moments(30, 3)
EVEN = np.full(30, 1 / 30)
BETAS = np.linspace(0.5, 1.5, 30)
LONG_ONLY = {"ridge": 0, "bounds": (0, 0.1), "budget": 1, "previous": EVEN, "risk_aversion": 3}
NAMES = pd.Index([f"S{at}" for at in range(30)])


@settings(max_examples=80)
@given(seed=st.integers(0, 10**6))
def test_any_combination_agrees_with_clarabel(seed):
    mu, cov, options = allocations.random_problem(seed, sizes=(1, 2, 5, 13, 40))
    theirs, least = allocations.peer_outcome(mu, cov, options)
    found = [
        allocations.outcome(mu, form, options | {"method": method})
        for form, method in [(cov, "factor"), (cov, "admm"), (cov.dense(), "auto")]
    ]
    assert {status for status, _ in found} == {found[0][0] if theirs == "unsure" else theirs}
    for status, weights in found:
        assert status != "not_converged"
        if status == "optimal":
            loss, breach = allocations.objective_and_breach(mu, cov, options, weights)
            assert breach < 1e-8 * max(1, np.abs(weights).max())
            assert theirs == "unsure" or loss == pytest.approx(least, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("form", [FactorCovariance(np.zeros((3, 0)), 0.04), 0.04 * np.eye(3)])
def test_impact_alone_has_a_closed_form(form):
    mu, impact = np.array([0.03, -0.06, 0.002]), np.array([0.1, 0.4, 0.1])
    options = {"max_vol": None, "ridge": 0, "previous": [0.1, 0.1, 0.1], "trade_penalty": 0.005}
    trades = np.sign(mu) * ((np.abs(mu) - 0.005).clip(min=0) / (1.5 * impact)) ** 2
    assert_allclose(allocate(mu, form, impact=impact, **options).weights, 0.1 + trades, atol=1e-9)


@pytest.mark.parametrize("cov", [0.01 * np.eye(2), FactorCovariance(np.zeros((2, 1)), 0.01)])
def test_a_tracking_error_of_one_per_cent_between_two_assets(cov):
    tracked = {"benchmark_weights": [0.5, 0.5], "max_tracking_error": 0.01}
    answer = allocate([0.1, 0.0], cov, budget=1, **tracked)
    assert_allclose(answer.weights, [0.5707, 0.4293], atol=5e-5)
    assert answer.tracking_error == pytest.approx(0.01)
    assert answer.ceiling is None
    assert answer.volatility > 0.05


def test_risk_aversion_applies_to_the_distance_from_the_benchmark():
    answer = allocate(MU, COV, risk_aversion=4, ridge=0, benchmark_weights=EVEN)
    assert_allclose(answer.weights, EVEN + np.linalg.solve(4 * COV.dense(), MU), atol=1e-10)


@pytest.mark.parametrize("rank", [3, 2, 0])
def test_correlated_factors_in_any_order_give_the_dense_answer(rank):
    root = np.random.default_rng(1).normal(size=(3, rank))
    loadings = pd.DataFrame(COV.loadings, NAMES, ["market", "size", "value"])
    factor_cov = pd.DataFrame(root @ root.T, loadings.columns, loadings.columns)
    specific, mu = (
        pd.Series(COV.specific, NAMES),
        pd.Series(MU, NAMES).sample(frac=1, random_state=0),
    )
    dense = loadings @ factor_cov @ loadings.T + np.diag(specific)
    cov = FactorCovariance(loadings, specific[::-1], factor_cov.iloc[[2, 0, 1], [1, 0, 2]])
    assert_allclose(cov.dense(), dense, atol=1e-14)
    for options in ({}, {"ridge": 0}, LONG_ONLY | {"impact": 0.02}):
        expected = allocate(mu, dense, **options).weights
        pd.testing.assert_series_equal(allocate(mu, cov, **options).weights, expected, atol=1e-8)


@pytest.mark.parametrize(("method", "share"), [("factor", 0.9), ("admm", 1)])
def test_no_square_matrix_is_formed_even_to_find_a_conflict(method, share):
    size = 100_000  # Such a matrix would take 80 GB.
    mu, cov = factor_moments(size, 2)
    cov = FactorCovariance(cov.loadings, cov.specific * (np.arange(size) < share * size))
    options = {"bounds": (0, 0.001), "budget": 1, "method": method, "tolerance": 1e-6}
    answer = allocate(mu, cov, risk_aversion=5, ridge=50, **options)
    with pytest.raises(InfeasibleError, match="the budget, max_leverage"):
        allocate(mu, cov, risk_aversion=5, max_leverage=0.5, **options)
    assert answer.weights.sum() == pytest.approx(1)


def test_with_no_specific_risk_a_hedged_gain_is_unbounded():
    twins = FactorCovariance([[0.1, 0.1], [0.1, 0.1], [0.2, 0.2]], [0, 0, 0.01])
    with pytest.raises(UnboundedError, match=r"asset [01]"):
        allocate([0.02, 0.01, 0.0], twins, ridge=0)
    assert allocate([0.01, 0.01, 0.0], twins, ridge=0).volatility == pytest.approx(0.05)


@pytest.mark.parametrize("dense", [False, True])
def test_shadow_prices_are_the_slopes_of_the_objective(dense):
    cov, step = COV.dense() if dense else COV, 1e-6

    def solved(name=None, eased=0.0):
        room = {name: eased}.get
        options = {
            "ridge": 0.01,
            "risk_aversion": 0.5,
            "previous": EVEN,
            "impact": 0.01,
            "bounds": (-0.02 - room("bounds", 0), 0.09 + room("bounds", 0)),
            "max_trade": 0.055 + room("max_trade", 0),
            "max_turnover": 1.0 + room("max_turnover", 0),
            "max_leverage": 1.15 + room("max_leverage", 0),
            "max_vol": 0.165 + room("max_vol", 0),
            "benchmark_weights": EVEN,
            "max_tracking_error": 0.065 + room("max_tracking_error", 0),
            "exposures": {"beta": (BETAS, 1.06 - room("beta", 0), None)},
            "groups": {"loose": ([0, 1], -1 - room("loose", 0), 1 + room("loose", 0))},
        }
        answer = allocate(MU, cov, **options)
        return answer, allocations.objective_and_breach(MU, COV, options, answer.weights)[0]

    limits = solved()[0].limits
    slopes = [
        (solved(name, -step)[1] - solved(name, step)[1]) / (2 * step) for name in limits.index
    ]
    assert_allclose(limits["shadow_price"], slopes, rtol=2e-3, atol=2e-5)
    assert limits["binds"].tolist() == [slope > 1e-4 for slope in slopes]
    assert limits["binds"].sum() >= 5
    assert limits.loc["beta", ["value", "lower"]].tolist() == pytest.approx([1.06, 1.06])


def test_the_exact_method_reports_its_ceiling():
    answer, dense = allocate(MU, COV.dense(), ridge=0), COV.dense()
    assert answer.limits.index.tolist() == ["max_vol"]
    best_sharpe = np.sqrt(MU @ np.linalg.solve(dense, MU))
    assert answer.limits.loc["max_vol", "shadow_price"] == pytest.approx(best_sharpe)


@pytest.mark.parametrize("cov", [COV, COV.dense()])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_turnover": 0.2, "previous": None}, "together: the budget, max_turnover$"),
        ({"max_trade": 0.01, "previous": None}, "together: the budget, max_trade$"),
        ({"max_turnover": 0.1, "bounds": (0, 0.02), "budget": None}, "the bounds, max_turnover$"),
        ({"max_trade": 0.01, "bounds": (0, 0.02)}, "bounds of asset 0 are further .* max_trade"),
        (
            {"exposures": {"beta": (BETAS, 1.45, 2), "size": (BETAS[::-1] ** 2, -9, 9)}},
            "together: the bounds, the exposure beta, the budget$",
        ),
        (
            {"benchmark_weights": np.eye(30)[0], "max_tracking_error": 0.01},
            "lowest tracking error .* above max_tracking_error, 1.00%; it is held up by the bounds",
        ),
        (
            {"benchmark_weights": EVEN, "max_tracking_error": 0.001, "max_vol": 0.15},
            "above max_vol, 15.00%; it is held up by .*max_tracking_error",
        ),
    ],
)
def test_a_conflict_names_its_limits_and_no_others(cov, options, message):
    with pytest.raises(InfeasibleError, match=message):
        allocate(MU, cov, **LONG_ONLY | {"max_leverage": 5} | options)


def test_options_by_asset_are_matched_by_label():
    sizes, sectors = np.linspace(0.01, 0.05, 30), np.array(["a", "b", "c"] * 10)
    plain = {"impact": sizes, "trade_penalty": sizes / 9, "max_trade": sizes[::-1]}
    labelled = {name: pd.Series(values, NAMES)[::-1] for name, values in plain.items()}
    labelled["impact"] = {**labelled["impact"], "another": 1.0}
    benchmark = np.where(sectors == "a", 0.1, 0.0)
    expected = allocate(
        MU,
        COV,
        **LONG_ONLY | plain,
        benchmark_weights=benchmark,
        exposures={each: (sectors == each, 0.3, 0.4) for each in "abc"},
    )
    answer = allocate(
        pd.Series(MU, NAMES),
        COV,
        **LONG_ONLY | labelled,
        benchmark_weights=dict.fromkeys(NAMES[::3], 0.1),
        exposures={"sector": (pd.Series(sectors, NAMES)[::-1], 0.3, 0.4)},
    )
    assert_allclose(answer.weights, expected.weights, atol=1e-9)
    assert answer.limits.index[-4:].tolist() == ["sector: a", "sector: b", "sector: c", "budget"]


@given(weight=st.floats(-5, 7), gain=st.floats(-5, 5), loading=st.floats(-6, 10))
def test_units_do_not_matter(weight, gain, loading):
    def solved(w, g, e):
        return allocate(
            g * MU,
            COV,
            ridge=0,
            max_vol=0.16 * w,
            previous=w * EVEN,
            impact=0.02 * g / np.sqrt(w),
            bounds=(0, 0.1 * w),
            budget=w,
            max_turnover=0.7 * w,
            exposures={"beta": (e * BETAS, 1.05 * e * w, None)},
        ).weights

    assert_allclose(
        solved(10**weight, 10**gain, 10**loading) / 10**weight, solved(1, 1, 1), atol=1e-7
    )


def test_a_warm_start_from_any_answer_changes_only_the_steps():
    options = LONG_ONLY | {"impact": 0.02, "max_turnover": 0.5}
    cold = allocate(MU, COV, **options)
    assert allocate(MU, COV, warm_start=cold, **options).iterations <= 1
    for other in (allocate(-MU, COV.dense()), allocate(-MU, COV, budget=-3, max_vol=0.5)):
        assert_allclose(
            allocate(MU, COV, warm_start=other, **options).weights, cold.weights, atol=1e-9
        )
    with pytest.warns(GpfinWarning, match="stopped after 1 iterations"):
        assert allocate(MU, COV, max_iterations=1, **options).status == "not_converged"


def test_a_covariance_keeps_its_own_copy_and_can_be_pickled():
    loadings = COV.loadings.copy()
    cov = FactorCovariance(loadings, COV.specific)
    loadings[:] = 0
    answer = allocate(MU, cov, **LONG_ONLY)
    again = allocate(MU, pickle.loads(pickle.dumps(cov)), **LONG_ONLY)
    assert_allclose(again.weights, allocate(MU, COV, **LONG_ONLY).weights)
    assert pickle.loads(pickle.dumps(answer)).limits.equals(again.limits)
    assert repr(cov) == "FactorCovariance(30 assets, 3 factors)"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FactorCovariance([[np.nan]], [1]), "loadings is NaN at row 0"),
        (lambda: FactorCovariance(np.ones((2, 1)), [1, -1]), "specific is -1 for asset 1"),
        (lambda: FactorCovariance(np.ones((2, 1)), [1, 1, 1]), "there are 2 assets"),
        (lambda: FactorCovariance(np.ones((2, 1)), 1, np.eye(2)), "loadings has 1 factor"),
        (lambda: FactorCovariance(np.eye(2), 1, [[1, 2], [2, 1]]), "not positive semidefinite"),
        (lambda: allocate(MU[1:], COV), "there are 30 assets"),
        (lambda: allocate(MU * np.nan, COV), "mu is NaN for asset 0"),
        (lambda: allocate(MU, COV, impact=-1), "impact must be at least 0"),
        (lambda: allocate(MU, COV, impact=1 - BETAS), "impact for asset 15 must be at least 0"),
        (lambda: allocate(MU, COV, max_trade=EVEN * np.nan), "max_trade for asset 0 must be"),
        (lambda: allocate(MU, COV, max_turnover=-1), "max_turnover must be at least 0"),
        (lambda: allocate(MU, COV, max_tracking_error=0.1), "needs benchmark_weights"),
        (lambda: allocate(MU, COV, exposures={"b": (BETAS, 1)}), r"must be \(loadings, lower"),
        (lambda: allocate(MU, COV, exposures={"b": (BETAS, 1, 0)}), "exposure b leave no room"),
        (lambda: allocate(MU, COV, exposures={"b": (BETAS * np.inf, 0, 1)}), "no finite loading"),
        (lambda: allocate(MU, COV.dense(), method="factor"), "needs cov to be a FactorCovariance"),
        (lambda: allocate(MU, COV.dense(), method="exact", impact=1), "the exact method takes no"),
        (
            lambda: allocate(pd.Series(MU, NAMES), COV, benchmark_weights={"S1": 0.5, "X": 0.5}),
            "benchmark_weights has X, which is not one of the assets",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
