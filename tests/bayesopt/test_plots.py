import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpfin import Categorical, InputError, Real, maximize, minimize
from gpfin.bayesopt.options import ACQUISITIONS
from support.functions import BRANIN, UNIT, branin, forrester


def line(axes, label):
    return next(drawn for drawn in axes.lines if drawn.get_label().startswith(label))


def test_convergence_shows_the_best_so_far_and_the_failures():
    result = maximize(lambda x: x if x < 0.7 else math.nan, UNIT, n_evals=12)
    (axes,) = result.plot().axes
    values = result.trials["value"]
    assert_allclose(line(axes, "best so far").get_ydata(), values.cummax().ffill())
    assert len(line(axes, "failed").get_xdata()) == values.isna().sum()


def test_effects_follow_the_function():
    space = {"x": Real(0, 1), "$kind": Categorical(["a", "$b^", "c"])}
    result = maximize(lambda **p: (p["$kind"] == "c") - (p["x"] - 0.4) ** 2, space, n_evals=25)
    picture = result.plot_effects()
    picture.canvas.draw()
    along, model = line(picture.axes[0], "model").get_data()
    assert_allclose(model, 1 - (np.array(along) - 0.4) ** 2, atol=0.05)
    assert line(picture.axes[1], "model").get_ydata().argmax() == 2


@pytest.mark.parametrize(("low", "high"), [(110, 190), (2, 5.9), (2, 60), (1, 99), (1e-6, 1e3)])
def test_a_log_axis_has_labels_that_do_not_overlap(low, high):
    space = dict.fromkeys("abc", Real(low, high, log=True))
    picture = minimize(lambda a, b, c: a + b + c, space, n_evals=10).plot_effects()
    picture.canvas.draw()
    labels = picture.axes[0].get_xticklabels(which="both")
    shown = [tick for tick in labels if tick.get_text() and low <= tick.get_position()[0] <= high]
    boxes = [tick.get_window_extent() for tick in shown]
    assert len(boxes) >= 2
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_each_step_shows_the_acquisition_whose_peak_was_taken(acquisition):
    result = minimize(forrester, UNIT, n_evals=6, n_initial=3, acquisition=acquisition)
    panels = result.plot_steps().axes
    assert len(panels) == 3
    for axes, taken in zip(panels, result.trials["x"][3:], strict=True):
        assert line(axes, "next point").get_xdata()[0] == taken
        along, height = line(axes, f"{acquisition},").get_data()
        assert height[np.abs(np.array(along) - taken) < 0.01].max() > 0.8 * height.max()


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="one parameter, and there are 2"):
        minimize(branin, BRANIN, n_evals=8).plot_steps()
    flat = minimize(lambda x: 1, UNIT, n_evals=8)
    assert math.isnan(flat.predicted_std)
    for draw in (flat.plot_steps, flat.plot_effects):
        with pytest.raises(InputError, match="there are no"):
            draw()
