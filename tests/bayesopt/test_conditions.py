"""Parameters that exist only for some values of others."""

import math
import pickle

import pytest
from pandas.testing import assert_frame_equal

import gpfin
from gpfin import Categorical, InputError, Integer, Optimizer, Real, minimize
from support.functions import advance

# A child may come before its parent.
TREE = {
    "power": Integer(1, 3, when={"decay": "power"}),
    "average": Categorical(["simple", "weighted", "median"]),
    "decay": Categorical(["flat", "power"], when={"average": "weighted"}),
    "days": Integer(10, 20, step=10, when={"average": ["simple", "weighted"]}),
}
MIXED = {
    "kind": Categorical(["a", "b", "c"]),
    "x": Real(0, 1),
    "rate": Real(1e-4, 1, log=True, when={"kind": "b"}),
    "size": Integer(1, 30, when={"kind": "c"}),
}


def mixed(kind, x, rate=None, size=None):
    assert (rate is not None, size is not None) == (kind == "b", kind == "c")
    branch_loss = (
        0.5 if kind == "a" else (math.log10(rate) + 2) ** 2 / 4 if rate else 0.3 + size / 30
    )
    return branch_loss + (x - 0.3) ** 2


def test_each_point_of_a_tree_is_tried_once_with_only_what_applies():
    calls = []
    result = minimize(lambda **params: calls.append(params) or len(params), TREE)
    expected = [{"average": "median"}]
    for days in (10, 20):
        weighted = {"average": "weighted", "days": days}
        expected += [{"average": "simple", "days": days}, weighted | {"decay": "flat"}]
        expected += [weighted | {"decay": "power", "power": power} for power in (1, 2, 3)]
    assert len(calls) == 11
    assert all(point in calls for point in expected)
    assert "all 11 of its points" in result.stop_reason
    assert result.best_params == result.predicted_params == {"average": "median"}
    assert result.trials["power"].isna().sum() == 5


def test_the_best_branch_is_found_and_drawn():
    result = minimize(mixed, MIXED, n_evals=45)
    assert result.best_value < 1e-3
    assert list(result.best_params) == ["kind", "x", "rate"]
    assert [axes.get_xlabel() for axes in result.plot_effects().axes] == ["kind", "x", "rate"]


def test_allowed_gets_only_what_applies_and_trials_start_another_search():
    first = minimize(mixed, MIXED, n_evals=15, allowed=lambda **params: params.get("size", 9) > 5)
    assert first.trials["size"].min() > 5
    again = minimize(mixed, MIXED, n_evals=1, warm_start=first.trials)
    assert_frame_equal(again.trials[:15], first.trials)


def test_a_told_value_that_does_not_apply_is_ignored_and_a_missing_one_refused():
    optimizer = Optimizer(MIXED)
    optimizer.tell({"kind": "a", "x": 0.5, "rate": 0.1}, 1.0)
    assert optimizer.result().best_params == {"kind": "a", "x": 0.5}
    with pytest.raises(InputError, match="params has the names"):
        optimizer.tell({"kind": "b", "x": 0.5}, 1.0)


def test_saving_and_pickling_leave_the_history_alone(tmp_path):
    gpfin.save(advance(Optimizer(MIXED), mixed, 14), tmp_path / "search")
    resumed = advance(gpfin.load(tmp_path / "search"), mixed, 6)
    resumed = advance(pickle.loads(pickle.dumps(resumed)), mixed, 6)
    unbroken = advance(Optimizer(MIXED), mixed, 26)
    assert_frame_equal(resumed.trials, unbroken.trials, check_exact=True)


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"sort": "a"}, "depends on 'sort', which is not in the space"),
        ({"kind": "z"}, "the condition of y: kind must be one of"),
        ({"kind": []}, "must list 1 to"),
        ({"x": 0.5}, "x is a Real"),
        ({"y": 1}, "in a circle: y on y"),
        ("kind", "when must be a dict"),
    ],
)
def test_bad_conditions_are_named(when, message):
    with pytest.raises(InputError, match=message):
        Optimizer(MIXED | {"y": Integer(0, 3, when=when)})
