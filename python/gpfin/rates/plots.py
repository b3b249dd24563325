"""Pictures of curves and forecasts."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gpfin._drawing import BLUE, ORANGE, tidy
from gpfin._maturities import maturity_label
from gpfin.rates.curve_text import curve_heading
from gpfin.rates.forecast_result import Forecast, heading, one_series

if TYPE_CHECKING:
    from gpfin.rates.curve import Curve


def plot_curve(curve: "Curve", beside: "Curve | None") -> Figure:
    longest = max(curve.quotes.index.max(), 1.0)
    years = np.linspace(0, np.sqrt(longest), 300) ** 2
    table = curve.table(years)
    picture, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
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
    axes.set_xticks(ticks, [maturity_label(at) for at in ticks])
    axes.set(xlim=(0, 1.03 * longest), xlabel="maturity, on a square-root scale", ylabel="yield")
    axes.set_title(curve_heading(curve))
    axes.legend(frameon=False)
    tidy([axes])
    return picture


def plot_forecast(result: Forecast) -> Figure:
    """For each series, draw the levels, and beside them the errors within the band."""
    names = list(result.scores.index)
    picture, rows = plt.subplots(
        len(names),
        2,
        sharex=True,
        squeeze=False,
        figsize=(11, 1 + 2.3 * len(names)),
        layout="constrained",
    )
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
        levels.set_ylabel(str(name), parse_math=False)
        errors.set_ylabel("actual less forecast")
    picture.legend(
        *rows[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    picture.suptitle(f"{result.settings['model']}. {heading(result)}", parse_math=False)
    tidy(rows.flat, dated=True)
    return picture
