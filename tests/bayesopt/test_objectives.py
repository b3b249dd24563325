import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import gpfin
from gpfin import InputError, Optimizer, Real, SearchError, maximize, minimize
from support.functions import CUBE, QUARTER_AREA, UNIT, dominated_area, quarter_circle

VALUES = ["value_0", "value_1"]


def told(pairs, **options):
    optimizer = Optimizer(UNIT, n_objectives=len(pairs[0]), **options)
    for at, pair in enumerate(pairs):
        optimizer.tell({"x": at / len(pairs)}, pair)
    return optimizer.result()


def test_ties_stay_on_the_front_and_one_nan_fails_the_evaluation():
    result = told([(1, 5), (1, 5), (1, 6), (2, 5), (3, 2), (0, math.nan)])
    assert result.pareto.index.tolist() == [0, 1, 4]
    assert result.trials.loc[5, VALUES].isna().all()
    with pytest.raises(SearchError, match="choose a row of pareto"):
        _ = result.best_params
    assert "3 rows" in repr(result)


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 4), min_size=1, max_size=12), st.integers(2, 4))
def test_the_front_is_what_nothing_beats(rows, count):
    pairs = [row[:count] for row in rows]
    expected = [
        at
        for at, pair in enumerate(pairs)
        if not any(other != pair and min(np.subtract(other, pair)) >= 0 for other in pairs)
    ]
    assert told(pairs, direction="maximize").pareto.index.tolist() == expected


@pytest.mark.parametrize(
    ("scale", "shift"), [((1, 1), 0), ((-1, -1), 0), ((1, 1), 1000), ((1e-6, 1e6), 0)]
)
def test_the_front_is_as_good_in_any_units(scale, shift):
    search = minimize if scale[0] > 0 else maximize
    result = search(
        lambda **x: np.multiply(quarter_circle(**x), scale) + shift,
        CUBE,
        n_objectives=2,
        n_evals=40,
    )
    front = (result.pareto[VALUES].to_numpy() - shift) / scale
    assert dominated_area(front, (1.1, 1.1)) > 0.92 * QUARTER_AREA


def test_constraints_batches_and_a_checkpoint_work_together(tmp_path):
    def objective(x, y, z):
        return quarter_circle(x, y, z), {"steep": x - 0.7}

    options = {"n_objectives": 2, "batch_size": 4, "linear": [({"y": 1, "z": 1}, 0.8, 0.8)]}
    unbroken = minimize(objective, CUBE, n_evals=32, **options)
    minimize(objective, CUBE, n_evals=16, checkpoint=tmp_path / "search", **options)
    resumed = minimize(objective, CUBE, n_evals=32, checkpoint=tmp_path / "search", **options)
    assert_frame_equal(resumed.trials, unbroken.trials, check_exact=True)
    assert_frame_equal(gpfin.load(tmp_path / "search").result().pareto, unbroken.pareto)
    spread = np.sort(unbroken.pareto["x"])
    assert len(spread) > 14
    assert 0.65 < spread[-1] <= 0.7
    assert np.diff(spread).max() < 0.15
    warm = minimize(objective, CUBE, n_evals=4, warm_start=unbroken, **options)
    assert_frame_equal(warm.trials[:32], unbroken.trials)


@pytest.mark.parametrize("count", [3, 4])
def test_more_objectives_fill_their_front_within_a_constraint(count, tmp_path):
    """The losses are the squared distances to some corners, so the front lies between them."""
    corners = np.array([[0.2, 0.2], [0.8, 0.2], [0.2, 0.8], [0.8, 0.8]])[:count]

    def objective(x, y, z):
        losses = ((corners - [x, y]) ** 2).sum(axis=1) + (z - 0.3) ** 2
        return tuple(losses), {"left": x - 0.7}

    options = {"n_objectives": count, "checkpoint": tmp_path / "search"}
    minimize(objective, CUBE, n_evals=20, **options)
    result = minimize(objective, CUBE, n_evals=50, **options)
    assert_frame_equal(result.trials, minimize(objective, CUBE, n_objectives=count).trials)
    front = result.pareto
    assert len(front) > 30
    assert front["x"].max() <= 0.7
    assert (front["z"] - 0.3).abs().median() < 0.02
    assert np.ptp(front["y"]) > 0.5
    panels = result.plot().axes
    assert len(panels) == math.comb(count, 2)
    drawn = next(line for line in panels[-1].lines if line.get_label() == "Pareto front")
    assert sorted(drawn.get_ydata()) == sorted(front[f"value_{count - 1}"])


def test_a_constant_objective_leaves_a_search_of_the_other():
    result = minimize(lambda x: (1.0, (x - 0.3) ** 2), UNIT, n_objectives=2, n_evals=15)
    assert result.pareto["x"].tolist() == [pytest.approx(0.3, abs=0.01)]


def test_the_plot_joins_the_front():
    result = told([(3, 2), (2, 5), (1, 5), math.nan])
    (axes,) = result.plot().axes
    lines = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert lines == {"beaten by another": [[2, 5]], "Pareto front": [[1, 5], [3, 2]]}
    assert "1 failed" in axes.get_title()


@pytest.mark.parametrize(
    ("answer", "options", "message"),
    [
        (1.0, {"n_objectives": 2}, "must give two numbers"),
        ((1, 2, 3), {"n_objectives": 2}, "must give two numbers"),
        ((1.0, 2.0), {}, "pass n_objectives=2"),
        ((1, 2), {"n_objectives": 5}, "at most 4"),
        ((1, 2), {"n_objectives": 3}, "must give three numbers"),
        ((1, 2, 3), {}, "pass n_objectives=3"),
        ((1, 2), {"n_objectives": 2, "acquisition": "ucb"}, "hypervolume"),
        ((1, 2), {"n_objectives": 2, "space": {"value_0": Real(0, 1)}}, "named 'value_0'"),
    ],
)
def test_bad_input_is_named(answer, options, message):
    with pytest.raises(InputError, match=message):
        minimize(lambda **_: answer, **{"space": UNIT} | options)
