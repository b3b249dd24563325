"""Pictures of searches."""

import itertools
import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpfin._base.checks import Array, integer
from gpfin._base.drawing import BLUE, ORANGE, logarithmic, tidy
from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer, codes_along
from gpfin.bayesopt.history import History
from gpfin.bayesopt.model import new_searcher
from gpfin.bayesopt.space import ABSENT, Point
from gpfin.errors import InputError

_DEVIATIONS = 1.96


def plot_convergence(history: History) -> Figure:
    losses, feasible, sign = history.losses[:, 0], history.feasible, history.options.sign
    number, failed = np.arange(1, len(losses) + 1), np.isnan(losses)
    best = sign * np.fmin.accumulate(np.where(feasible, losses, np.nan))
    values = sign * losses

    figure, axes = plt.subplots(figsize=(8, 4.2), layout="constrained")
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
    return _finished(figure, [axes])


def plot_front(history: History) -> Figure:
    """Draw a panel for each pair of objectives."""
    values, feasible, rows = history.values(), history.feasible, history.best_rows()
    front = values[rows][np.argsort(history.losses[rows, 0])]
    beaten, failed = np.setdiff1d(np.flatnonzero(feasible), rows), np.isnan(values[:, 0])
    # The far side of the space would squeeze the front into a corner.
    reach = np.where((span := np.ptp(front, axis=0)).all(), 3 * span, np.inf)
    low = np.maximum(np.nanmin(values, axis=0), front.min(axis=0) - reach)
    high = np.minimum(np.nanmax(values, axis=0), front.max(axis=0) + reach)
    limits = np.column_stack([low - 0.04 * (high - low), high + 0.04 * (high - low)])
    hidden = ((values < low) | (values > high)).any(axis=1).sum()

    pairs = [list(pair) for pair in itertools.combinations(range(values.shape[1]), 2)]
    alone, down = len(pairs) == 1, math.ceil(len(pairs) / 3)
    size = (7, 5) if alone else (10, 0.8 + 3 * down)
    figure, grid = plt.subplots(
        down, min(len(pairs), 3), figsize=size, squeeze=False, layout="constrained"
    )
    better = ["lower" if sign > 0 else "higher" for sign in history.signs()]
    for axes, pair in zip(grid.flat, pairs, strict=True):
        axes.plot(*values[beaten][:, pair].T, ".", color="black", label="beaten by another")
        if (outside := ~feasible & ~failed).any():
            axes.plot(*values[outside][:, pair].T, "o", c="grey", mfc="none", label="infeasible")
        # Of more than two objectives, a panel's points need not form a staircase.
        style, dot = ("o-", 5) if alone else ("o", 3.5)
        axes.step(
            *front[:, pair].T, style, where="post", c=BLUE, ms=dot, lw=1, label="Pareto front"
        )
        for side, objective in zip("xy", pair, strict=True):
            axes.set(**{f"{side}label": f"value_{objective} ({better[objective]} is better)"})
            if span.all():
                axes.set(**{f"{side}lim": limits[objective]})
    title = f"{len(rows)} of {len(values)} evaluations are on the front"
    title += f"; {failed.sum()} failed" * bool(failed.any())
    title += f"; {hidden} are out of view" * bool(hidden)
    (grid[0, 0].set_title if alone else figure.suptitle)(title)
    return _finished(figure, list(grid.flat))


def plot_effects(history: History, centre: Point) -> Figure:
    space, options = history.space, history.options
    # The warp gives up the shape far from the best, which is what this picture is for.
    searcher = new_searcher(space, options, warped=False)
    history.tell(searcher, range(len(history.points)))
    present = [index for index, code in enumerate(centre) if code != ABSENT]
    along = [_distinct_codes(space.dimensions[index]) for index in present]
    points = [
        (*centre[:index], code, *centre[index + 1 :])
        for index, codes in zip(present, along, strict=True)
        for code in codes
    ]
    inputs = space.domain.inputs_of(space.domain.points_of(np.array(points)))
    if (model := searcher.picture(inputs, _DEVIATIONS)) is None:
        raise InputError("there are no effects to draw: no two evaluations differ in value")
    bands = np.split(
        options.sign * model[:, :3], np.cumsum([len(codes) for codes in along[:-1]], dtype=int)
    )
    figure, panels = _panels(len(present), 3)
    for axes, index, codes, band in zip(panels, present, along, bands, strict=True):
        name = space.names[index]
        _draw_model(axes, band, space.dimensions[index], codes)
        axes.axvline(centre[index], color=ORANGE, linewidth=1, label="predicted best")
        tried = [code for code in history.points[:, index] if codes[0] <= code <= codes[-1]]
        foot = axes.get_xaxis_transform()
        axes.plot(tried, [0.02] * len(tried), "|", color="black", transform=foot, label="tried")
        axes.set_xlabel(name, parse_math=False)
    figure.supylabel("value", fontsize="medium")
    figure.suptitle("Each parameter's effect, with the others at the predicted best")
    return _finished(figure, panels)


def plot_steps(history: History, n_steps: int) -> Figure:
    space, options, points = history.space, history.options, history.points[:, 0]
    n_steps = integer("n_steps", n_steps, at_least=1, at_most=60)
    if len(space.names) != 1:
        raise InputError(f"steps are drawn for one parameter, and there are {len(space.names)}")
    if options.n_objectives != 1:
        raise InputError("steps are drawn for one objective, and there are several")
    codes = _distinct_codes(space.dimensions[0])
    inputs = space.domain.inputs_of(np.array(codes)[:, None])
    searcher, steps = new_searcher(space, options), []
    for count in range(options.n_initial, len(points)):
        history.tell(searcher, range(searcher.size(), count))
        if (model := searcher.picture(inputs, _DEVIATIONS)) is not None:
            steps.append((count, model))
        if len(steps) == n_steps:
            break
    if not steps:
        raise InputError("there are no steps to draw: the model chose none of the points")

    figure, panels = _panels(len(steps), 2)
    for axes, (count, model) in zip(panels, steps, strict=True):
        _draw_model(axes, options.sign * model[:, :3], space.dimensions[0], codes)
        axes.plot(points[:count], history.values()[:count, 0], ".", c="k", ms=8, label="evaluated")
        axes.axvline(points[count], color="black", linewidth=0.8, label="next point")
        axes.plot(
            codes,
            0.01 + 0.3 * model[:, 3],
            "--",
            color=ORANGE,
            transform=axes.get_xaxis_transform(),
            label=f"{options.acquisition}, on its own scale",
        )
        axes.set_title(f"after {count} evaluations", fontsize="medium")
    figure.supylabel("value", fontsize="medium")
    for axes in panels[-2:]:
        axes.set_xlabel(space.names[0], parse_math=False)
    return _finished(figure, panels)


def _distinct_codes(dimension: Dimension) -> list[float]:
    return list(dict.fromkeys(codes_along(dimension, 401)))


def _draw_model(axes: Axes, band: Array, dimension: Dimension, codes: Any) -> None:
    middle, low, high = band.T
    if isinstance(dimension, Categorical):
        axes.vlines(codes, low, high, color=BLUE, alpha=0.2, linewidth=12, label="95% band")
        axes.plot(codes, middle, "o", color=BLUE, label="model")
        labels = [str(getattr(choice, "__name__", choice))[:20] for choice in dimension.choices]
        slant = 90 * (sum(map(len, labels)) > 30)
        axes.set_xticks(codes, labels, parse_math=False, rotation=slant)
        axes.set_xlim(-0.5, len(codes) - 0.5)
        return
    axes.fill_between(codes, low, high, color=BLUE, alpha=0.2, lw=0, label="95% band")
    axes.plot(codes, middle, color=BLUE, label="model")
    if dimension.log:
        logarithmic(axes, "x", dimension.high / dimension.low)
    elif isinstance(dimension, Integer):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))


def _panels(count: int, most_across: int) -> tuple[Figure, list[Axes]]:
    across = min(count, most_across)
    down = math.ceil(count / across)
    figure, grid = plt.subplots(
        down, across, sharey=True, squeeze=False, figsize=(9, 1 + 2.6 * down), layout="constrained"
    )
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def _finished(figure: Figure, panels: list[Axes]) -> Figure:
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=5, frameon=False)
    tidy(panels)
    return figure
