"""Pictures of searches."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpfin._base.checks import Array, integer
from gpfin._base.drawing import BLUE, ORANGE, tidy
from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer
from gpfin.bayesopt.history import Observations
from gpfin.bayesopt.model import Belief
from gpfin.bayesopt.result import Record
from gpfin.bayesopt.space import Point
from gpfin.bayesopt.surrogate import Starts, Surrogate
from gpfin.errors import InputError


def plot_convergence(record: Record) -> Figure:
    losses, feasible, sign = record.data.losses, record.data.feasible(), record.options.sign
    number, failed = np.arange(1, len(losses) + 1), np.isnan(losses)
    best = sign * np.fmin.accumulate(np.where(feasible, losses, np.nan))
    values = sign * losses

    picture, axes = plt.subplots(figsize=(8, 4.2), layout="constrained")
    axes.plot(number[feasible], values[feasible], ".", color="black", label="evaluation")
    if (outside := ~feasible & ~failed).any():
        axes.plot(number[outside], values[outside], "o", c="grey", mfc="none", label="infeasible")
    if failed.any():
        top = axes.get_xaxis_transform()
        axes.plot(
            number[failed], failed[failed] * 0.98, "x", c=ORANGE, transform=top, label="failed"
        )
    axes.step(number, best, where="post", color=BLUE, label="best so far")
    axes.set(xlabel="evaluation", ylabel="value", title=f"Best value {best[-1]:.6g}")
    if 0 < 100 * np.nanmin(values) < np.nanmax(values) and sign > 0:
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return _finished(picture, [axes])


def plot_effects(record: Record, centre: Point) -> Figure:
    space, options = record.space, record.options
    # The warp gives up the shape far from the best, which is what this picture is for.
    view = Surrogate(space, options, warped=False).view(record.data, {})
    if view is None or view.belief is None:
        raise InputError("there are no effects to draw: no two evaluations differ in value")
    picture, panels = _panels(len(space.names), 3)
    for at, (axes, name, dimension) in enumerate(
        zip(panels, space.names, space.dimensions, strict=True)
    ):
        codes = _codes_along(dimension)
        inputs = [space.to_inputs((*centre[:at], code, *centre[at + 1 :])) for code in codes]
        _draw_model(axes, view.belief, options.sign, dimension, codes, np.array(inputs))
        axes.axvline(centre[at], color=ORANGE, linewidth=1, label="predicted best")
        tried = [point[at] for point in record.points]
        foot = axes.get_xaxis_transform()
        axes.plot(tried, [0.02] * len(tried), "|", color="black", transform=foot, label="tried")
        axes.set_xlabel(name, parse_math=False)
    picture.supylabel("value", fontsize="medium")
    picture.suptitle("Each parameter's effect, with the others at the predicted best")
    return _finished(picture, panels)


def plot_steps(record: Record, n_steps: int) -> Figure:
    space, options, points, data, _ = record
    n_steps = integer("n_steps", n_steps, at_least=1, at_most=60)
    if len(space.names) != 1:
        raise InputError(f"steps are drawn for one parameter, and there are {len(space.names)}")
    surrogate, steps = Surrogate(space, options), []
    starts: Starts = {}
    for count in range(options.n_initial, len(points)):
        known = Observations(
            data.inputs[:count], data.losses[:count], data.constraints[:count], data.pending
        )
        if (view := surrogate.view(known, starts)) and view.belief:
            steps.append((count, view.belief, surrogate.acquisition(view, options.seed_at(count))))
        if len(steps) == n_steps:
            break
    if not steps:
        raise InputError("there are no steps to draw: the model chose none of the points")

    codes = _codes_along(space.dimensions[0])
    inputs = np.array([space.to_inputs((code,)) for code in codes])
    picture, panels = _panels(len(steps), 2)
    for axes, (count, belief, acquisition) in zip(panels, steps, strict=True):
        _draw_model(axes, belief, options.sign, space.dimensions[0], codes, inputs)
        values = options.sign * data.losses[:count]
        axes.plot(np.ravel(points[:count]), values, ".", c="black", ms=8, label="evaluated")
        axes.axvline(points[count][0], color="black", linewidth=0.8, label="next point")
        scores = acquisition.score(inputs)
        heights = (
            np.exp(scores - scores.max()) if acquisition.logarithmic else scores - scores.min()
        )
        axes.plot(
            codes,
            0.01 + 0.3 * heights / (heights.max() or 1),
            "--",
            color=ORANGE,
            transform=axes.get_xaxis_transform(),
            label=f"{options.acquisition}, on its own scale",
        )
        axes.set_title(f"after {count} evaluations", fontsize="medium")
    picture.supylabel("value", fontsize="medium")
    for axes in panels[-2:]:
        axes.set_xlabel(space.names[0], parse_math=False)
    return _finished(picture, panels)


def _codes_along(dimension: Dimension) -> list[float]:
    return list(dict.fromkeys(map(dimension._from_unit, np.linspace(0, 1, 401).tolist())))


def _draw_model(
    axes: Axes, belief: Belief, sign: float, dimension: Dimension, codes: Any, inputs: Array
) -> None:
    middle, low, high = (sign * part for part in belief.band(inputs, 1.96))
    if isinstance(dimension, Categorical):
        axes.vlines(codes, low, high, color=BLUE, alpha=0.2, linewidth=12, label="95% band")
        axes.plot(codes, middle, "o", color=BLUE, label="model")
        labels = [str(getattr(own, "__name__", own))[:20] for own in dimension.choices]
        slant = 90 * (sum(map(len, labels)) > 30)
        axes.set_xticks(codes, labels, parse_math=False, rotation=slant)
        axes.set_xlim(-0.5, len(codes) - 0.5)
        return
    axes.fill_between(codes, low, high, color=BLUE, alpha=0.2, lw=0, label="95% band")
    axes.plot(codes, middle, color=BLUE, label="model")
    if dimension.log:
        axes.set_xscale("log")
    elif isinstance(dimension, Integer):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))


def _panels(count: int, most_across: int) -> tuple[Figure, list[Axes]]:
    across = min(count, most_across)
    down = math.ceil(count / across)
    picture, grid = plt.subplots(
        down, across, sharey=True, squeeze=False, figsize=(9, 1 + 2.6 * down), layout="constrained"
    )
    for unused in grid.flat[count:]:
        unused.remove()
    return picture, list(grid.flat[:count])


def _finished(picture: Figure, panels: list[Axes]) -> Figure:
    entries = panels[0].get_legend_handles_labels()
    picture.legend(*entries, loc="outside lower center", ncols=5, frameon=False)
    tidy(panels)
    return picture
