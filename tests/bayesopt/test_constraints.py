import math

import pytest

from gpfin import InputError, Integer, Optimizer, Real, SearchError, maximize, minimize
from gpfin.bayesopt.options import ACQUISITIONS
from support.functions import UNIT

SQUARE = {"x": Real(0, 1), "y": Real(0, 1)}


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_a_known_constraint_is_never_broken_and_its_edge_is_reached(acquisition):
    def inside(x, y):
        return x**2 + y**2 <= 0.5

    result = maximize(
        lambda x, y: x + y, SQUARE, n_evals=20, allowed=inside, acquisition=acquisition
    )
    assert inside(result.trials["x"], result.trials["y"]).all()
    assert inside(**result.predicted_params)
    assert sum(result.predicted_params.values()) > 0.99
    assert result.best_value > 0.95


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_a_measured_constraint_is_learnt(acquisition):
    def objective(x, y):
        return x + y, {"radius": x**2 + y**2 - 0.5, "slack": -1.0}

    result = maximize(objective, SQUARE, n_evals=35, acquisition=acquisition)
    trials = result.trials
    assert list(trials) == ["x", "y", "value", "radius", "slack", "feasible"]
    assert trials["feasible"].equals(trials["radius"] <= 0)
    assert result.best_value == trials["value"][trials["feasible"]].max() > 0.9
    assert objective(**result.predicted_params)[1]["radius"] <= 0


def test_a_small_feasible_region_is_found_from_outside():
    def objective(x, y):
        return x, {"distance": math.hypot(x - 0.83, y - 0.21) - 0.04}

    result = minimize(objective, SQUARE, n_evals=30, batch_size=2)
    assert not result.trials["feasible"][:6].any()
    assert result.best_value == pytest.approx(0.79, abs=0.01)


def test_failures_need_no_constraints():
    def objective(x):
        return math.nan if x > 0.5 else (x, {"floor": 0.2 - x})

    failed_first = [({"x": 0.9}, math.nan)]
    results = [
        minimize(objective, UNIT, n_evals=20, warm_start=failed_first, random_state=seed)
        for seed in range(4)
    ]
    assert [result.best_value for result in results] == pytest.approx([0.2] * 4, abs=0.02)


def test_the_allowed_points_of_a_finite_space_run_out():
    space = {"fast": Integer(1, 5), "slow": Integer(1, 5)}
    result = minimize(lambda fast, slow: fast * slow, space, allowed=lambda fast, slow: fast < slow)
    assert len(result.trials) == len(result.trials.drop_duplicates(["fast", "slow"])) == 10
    assert "all 10 of its allowed points" in result.stop_reason


@pytest.mark.parametrize(
    ("objective", "space", "allowed", "message"),
    [
        (lambda x: x, UNIT, lambda x: False, "both new and allowed"),
        (lambda x: x, {"x": Integer(1, 4)}, lambda x: False, "none of the space's 4 points"),
        (lambda x: (x, {"never": 1 + x}), UNIT, None, "none of 9 evaluations met the constraints"),
    ],
)
def test_constraints_that_nothing_meets_are_said_plainly(objective, space, allowed, message):
    with pytest.raises(SearchError, match=message):
        minimize(objective, space, n_evals=9, allowed=allowed)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (None, r"has the constraints \[\], but earlier ones had \['risk'\]"),
        ({"cost": 1}, "earlier ones had"),
        ({"risk": True}, "the constraint risk must be a number"),
        ({"x": 0}, "a name of its own, not 'x'"),
        ([0.1], "must be a dict"),
    ],
)
def test_bad_constraints_are_named_and_change_nothing(constraints, message):
    optimizer = Optimizer(UNIT)
    optimizer.tell({"x": 0.5}, 1, constraints={"risk": -1})
    with pytest.raises(InputError, match=message):
        optimizer.tell({"x": 0.6}, 0, constraints=constraints)
    assert len(optimizer.trials) == 1


def test_allowed_must_answer_true_or_false():
    with pytest.raises(InputError, match="allowed must give True or False"):
        Optimizer(UNIT, allowed=lambda x: x - 0.5).ask()
