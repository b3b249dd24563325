"""Pictures of curves and forecasts."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gpfin._base.drawing import BLUE, ORANGE, label_of, tidy
from gpfin._base.maturities import maturity_label
from gpfin.rates.curve_text import curve_heading
from gpfin.rates.forecast_result import Forecast, heading, one_series

if TYPE_CHECKING:
    from gpfin.rates.curve import Curve


def plot_curve(curve: "Curve", beside: "Curve | None") -> Figure:
    picture = plt.figure(figsize=(8, 1), layout="constrained")
    draw_curve(picture, curve, beside)
    picture.axes[0].set_title(curve_heading(curve))
    return picture


def plot_forecast(result: Forecast) -> Figure:
    picture = plt.figure(figsize=(11, 1), layout="constrained")
    draw_forecast(picture, result)
    picture.suptitle(f"{result.settings['model']}. {heading(result)}", parse_math=False)
    return picture


def draw_curve(picture: Figure, curve: "Curve", beside: "Curve | None") -> None:
    longest = max(curve.quotes.index.max(), 1.0)
    years = np.linspace(0, np.sqrt(longest), 300) ** 2
    table = curve.table(years)
    narrow = picture.get_figwidth() < 6
    picture.set_figheight(3.5 if narrow else 4.5)
    axes = picture.subplots()
    axes.fill_between(
        years, table["lower"], table["upper"], color=BLUE, alpha=0.2, lw=0, label="95% band"
    )
    axes.plot(years, table["yield"], color=BLUE, label=curve.method)
    if beside is not None:
        axes.plot(years, beside(years), color=ORANGE, linestyle="--", lw=1.2, label=beside.method)
    axes.plot(curve.quotes, "o", color="black", markersize=4, label="quotes")
    # On a straight axis, half of the quotes would crowd into its first tenth.
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    ticks = [at for at in (1 / 12, 0.5, 1, 2, 3, 5, 7, 10, 20, 30, 50, 100) if at <= longest]
    ticks = ticks[::2] if narrow else ticks
    axes.set_xticks(ticks, [maturity_label(at) for at in ticks])
    axes.set(xlim=(0, 1.03 * longest), xlabel="maturity, on a square-root scale", ylabel="yield")
    axes.legend(frameon=False)
    tidy([axes])


def draw_forecast(picture: Figure, result: Forecast) -> None:
    """For each series, draw the levels, and then the errors within the band."""
    names = list(result.scores.index)
    across = 1 if picture.get_figwidth() < 6 else 2
    down = 2 * len(names) // across
    picture.set_figheight(1 + (1.6 if across == 1 else 2.3) * down)
    rows = picture.subplots(down, across, sharex=True, squeeze=False).reshape(-1, 2)
    for name, (levels, errors) in zip(names, rows, strict=True):
        past, future = one_series(result.table, name), one_series(result.future, name)
        both = pd.concat([past, future])
        for axes, centre in ((levels, 0.0), (errors, both["mean"])):
            band = (both["lower"] - centre, both["upper"] - centre)
            axes.fill_between(both.index, *band, color=BLUE, alpha=0.2, lw=0, label="95% band")
        levels.plot(both["mean"], color=BLUE, lw=0.9, label="forecast")
        levels.plot(past["actual"], color="black", lw=0.7, label="actual")
        levels.plot(future["mean"], ".", color=ORANGE, label="beyond the last row")
        errors.plot(past["actual"] - past["mean"], ".", color="black", markersize=2.5)
        levels.set_ylabel(label_of(name), parse_math=False)
        errors.set_ylabel("actual less forecast")
    picture.legend(
        *rows[0, 0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2 * across,
        frameon=False,
    )
    tidy(rows.flat, dated=True)
