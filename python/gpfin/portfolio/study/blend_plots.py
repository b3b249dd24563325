"""Pictures of a blend: what each parameter is worth, and where the shares went."""

from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gpfin._base.checks import Array
from gpfin._base.drawing import (
    GREEN,
    GREY,
    ORANGE,
    date_edges,
    label_of,
    logarithmic,
    tidy,
)
from gpfin._base.text import is_number, shown
from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer, positions_along
from gpfin.portfolio.backtest.plots import Runs, draw_runs
from gpfin.portfolio.study.mixture import BlendPlan
from gpfin.portfolio.verdict.shares import BlendPosterior

_MOST_BANDS, _ROW_INCHES = 12, 1.7
# Sets within about this share of a range from a value speak for it.
_REACH, _KNOTS = 0.05, 9


class _Axis(NamedTuple):
    """One parameter's values in all the sets."""

    name: str
    dimension: Dimension
    #: A number or a choice's position, which is infinite where the parameter is absent.
    #: Then the same with numbers scaled from 0 to 1, and -1 where it is absent.
    codes: Array
    places: Array
    #: The fixed run's value as such a number, if it has one.
    fixed: float | None


def plot_blend(
    runs: Runs, blend_plan: BlendPlan, posterior: BlendPosterior, shares: pd.DataFrame
) -> Figure:
    heights = [4.6, _ROW_INCHES * len(blend_plan.tunable.ranges) + 1.0]
    picture = plt.figure(figsize=(9, sum(heights)), layout="constrained")
    above, below = np.ravel(np.array(picture.subfigures(2, height_ratios=heights)))
    draw_runs(above, runs)
    _effects(below, blend_plan, posterior, shares, wide=True)
    return picture


def draw_effects(
    picture: Figure, blend_plan: BlendPlan, posterior: BlendPosterior, shares: pd.DataFrame
) -> None:
    wide = picture.get_figwidth() > 6
    picture.set_figheight(_ROW_INCHES * len(blend_plan.tunable.ranges) * (1 if wide else 2) + 1.0)
    _effects(picture, blend_plan, posterior, shares, wide)


def _effects(
    picture: Figure | SubFigure,
    blend_plan: BlendPlan,
    posterior: BlendPosterior,
    shares: pd.DataFrame,
    wide: bool,
) -> None:
    axes = _axes(blend_plan)
    shape = (len(axes), 2) if wide else (2 * len(axes), 1)
    ratios = [2, 3] if wide else None
    pairs = picture.subplots(*shape, squeeze=False, width_ratios=ratios).reshape(-1, 2)
    relative = [_relative_shares(axis, shares.to_numpy()) for axis in axes]
    darkest = max(2.0, *(float(np.nanquantile(cells, 0.99)) for _, cells in relative))
    for axis, (edges, multiples), (left, right) in zip(axes, relative, pairs, strict=True):
        tidy([left])
        tidy([right], dated=True)
        left.sharey(pairs[0, 0])
        _posterior(left, axis, axes, posterior)
        _scale(left, "x", axis)
        times = date_edges(shares.index, shares.index[-1:] + pd.Timedelta(days=15))
        cells = right.pcolormesh(
            times, edges, multiples, cmap="Greens", vmin=0, vmax=darkest, rasterized=True
        )
        right.xaxis.axis_date()
        right.grid(visible=False)
        _scale(right, "y", axis)
        if axis.fixed is not None:
            left.axvline(axis.fixed, color=ORANGE, linewidth=1)
            right.axhline(axis.fixed, color=ORANGE, linewidth=1)
    pairs[0, 0].set_title(
        "Posterior Sharpe ratio, with a 95% band for its\ndistance from the average set (dashed)",
        fontsize="small",
    )
    pairs[0, 1].set_title("Shares through time.\nThe fixed value is in orange", fontsize="small")
    bar = picture.colorbar(cells, ax=pairs[-1, 1], location="bottom", aspect=40, extend="max")
    bar.set_label("multiples of an equal share", fontsize="small")


def _axes(blend_plan: BlendPlan) -> list[_Axis]:
    fixed, axes = blend_plan.tunable.strategy._values(), []
    columns = np.array(blend_plan.points, dtype=float).T
    for (name, dimension), codes in zip(blend_plan.tunable.ranges.items(), columns, strict=True):
        value: Any = fixed[name]
        if isinstance(dimension, Categorical):
            words = [shown(choice) for choice in dimension.choices]
            value = words.index(shown(value)) if shown(value) in words else None
        elif not is_number(value) or (dimension.log and value <= 0):
            value = None
        places = codes if isinstance(dimension, Categorical) else positions_along(dimension, codes)
        axes.append(_Axis(name, dimension, codes, np.where(np.isfinite(codes), places, -1), value))
    return axes


def _posterior(panel: Axes, axis: _Axis, axes: list[_Axis], posterior: BlendPosterior) -> None:
    """What all sets have in common says nothing of a parameter, so the band leaves it out."""
    known = ~np.isnan(posterior.mean) & np.isfinite(axis.codes)
    if not known.any():
        panel.text(0.5, 0.5, "no evidence yet", ha="center", transform=panel.transAxes)
        return
    mean = posterior.mean[known]
    codes, places = axis.codes[known], axis.places[known]
    values, first = np.unique(codes, return_index=True)
    unordered = isinstance(axis.dimension, Categorical)
    nearness = _nearness(places[first], places, 1e-6 if unordered else _REACH)
    # The sets near a value are no perfect sample of the other parameters, so allow for those.
    nearness = nearness - nearness @ _effect_of_others(axis, axes, known)
    reach = 1.96 * posterior.deviations(nearness - 1 / len(mean), known)
    centre = nearness @ mean
    panel.plot(codes, mean, ".", color=GREY, markersize=2.5)
    panel.axhline(mean.mean(), color="black", linewidth=0.8, linestyle="--")
    if unordered or len(values) < 3:
        panel.errorbar(values, centre, reach, fmt="o", color=GREEN)
    else:
        panel.fill_between(values, centre - reach, centre + reach, color=GREEN, alpha=0.2, lw=0)
        panel.plot(values, centre, color=GREEN)


def _nearness(points: Array, others: Array, reach: float) -> Array:
    """Return weights over the others, a row for each point, that fall with the distance."""
    squares = ((points[:, None] - others) / reach) ** 2
    weights = np.exp(-0.5 * (squares - squares.min(axis=1, keepdims=True)))
    shares: Array = weights / weights.sum(axis=1, keepdims=True)
    return shares


def _effect_of_others(axis: _Axis, axes: list[_Axis], known: Any) -> Array:
    """Return the map from the sets' values to the other parameters' part in an additive fit."""
    bases = []
    for parameter in axes:
        places = parameter.places[known]
        if isinstance(parameter.dimension, Categorical):
            basis = _nearness(places, np.unique(places), 1e-6)
        else:
            basis = _nearness(places, np.linspace(0, 1, _KNOTS), 0.6 / _KNOTS)
        bases.append(basis - basis.mean(axis=0))
    whole = np.hstack(bases)
    others = np.repeat(
        [parameter is not axis for parameter in axes], [parameter.shape[1] for parameter in bases]
    )
    # The penalty keeps the fit small where there are few sets.
    fit = np.linalg.solve(whole.T @ whole + 0.3 * np.eye(whole.shape[1]), whole.T)
    effect: Array = whole[:, others] @ fit[others]
    return effect


def _relative_shares(axis: _Axis, shares: Array) -> tuple[Array, Array]:
    """Return the edges of bands of the range, and by band and date its mean share over 1 / n."""
    dimension, values = axis.dimension, np.unique(axis.codes[np.isfinite(axis.codes)])
    if isinstance(dimension, Categorical):
        edges: Array = np.arange(len(dimension.choices) + 1, dtype=np.float64) - 0.5
    else:
        # Each band has about as many of the values as any other.
        cuts = [
            band[0]
            for band in np.array_split(np.arange(len(values)), min(len(values), _MOST_BANDS) or 1)
            if len(band)
        ]
        half = dimension.step / 2 if isinstance(dimension, Integer) else 0
        inner = [(values[cut - 1] + values[cut]) / 2 for cut in cuts[1:]]
        low, high = dimension._extremes
        edges = np.array([low - half, *inner, high + half])
    bands = np.searchsorted(edges[1:-1], axis.codes) == np.arange(len(edges) - 1)[:, None]
    bands &= np.isfinite(axis.codes)
    with np.errstate(invalid="ignore"):  # A choice that no set has stays blank.
        return edges, bands @ shares.T * len(axis.codes) / bands.sum(axis=1, keepdims=True)


def _scale(panel: Axes, side: str, axis: _Axis) -> None:
    line, dimension = getattr(panel, f"{side}axis"), axis.dimension
    if isinstance(dimension, Categorical):
        words = [label_of(shown(choice)) for choice in dimension.choices]
        line.set_ticks(range(len(words)), words, fontsize="small", parse_math=False)
        panel.set(**{f"{side}lim": (-0.5, len(words) - 0.5)})
    elif dimension.log:
        logarithmic(panel, side, dimension.high / dimension.low)
    elif isinstance(dimension, Integer):
        line.set_major_locator(ticker.MaxNLocator(5, integer=True))
    line.set_label_text(label_of(axis.name), fontsize="small", parse_math=False)
