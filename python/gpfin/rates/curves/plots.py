"""Pictures of curves."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpfin._base.checks import Array
from gpfin._base.drawing import BLUE, ORANGE, label_of, tidy
from gpfin._base.maturities import maturity_label

_MOST_LINES = 12


def spread_maturities(longest: float) -> Array:
    """Return maturities that are evenly spread along `maturity_axis`."""
    return np.asarray(np.linspace(0, np.sqrt(max(longest, 1.0)), 300) ** 2)


def maturity_axis(axes: Axes, longest: float, narrow: bool) -> None:
    # On a straight axis, half of the quotes would crowd into its first tenth.
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    ticks = [at for at in (1 / 12, 0.5, 1, 2, 3, 5, 7, 10, 20, 30, 50, 100) if at <= longest]
    ticks = ticks[::2] if narrow else ticks
    axes.set_xticks(ticks, [maturity_label(at) for at in ticks])
    axes.set(xlim=(0, 1.03 * longest), xlabel="maturity, on a square-root scale")


def draw_curve(
    picture: Figure, method: str, table: pd.DataFrame, quotes: pd.Series, beside: Array | None
) -> None:
    """Draw a `Curve.table`, and ``beside`` it the yields of Nelson-Siegel."""
    years, narrow = table["years"].to_numpy(), picture.get_figwidth() < 6
    picture.set_figheight(3.5 if narrow else 4.5)
    axes = picture.subplots()
    axes.fill_between(
        years, table["lower"], table["upper"], color=BLUE, alpha=0.2, lw=0, label="95% band"
    )
    axes.plot(years, table["yield"], color=BLUE, label=method)
    if beside is not None:
        axes.plot(years, beside, color=ORANGE, linestyle="--", lw=1.2, label="nelson-siegel")
    axes.plot(quotes, "o", color="black", markersize=4, label="quotes")
    maturity_axis(axes, years[-1] * (1 + 1e-9), narrow)
    axes.set_ylabel("yield")
    axes.legend(frameon=False)
    tidy([axes])


def draw_history(picture: Figure, mean: pd.DataFrame) -> None:
    """Draw a line through the dates for each maturity, or for some of many."""
    picture.set_figheight(4.5)
    axes = picture.subplots()
    shown = np.unique(np.linspace(0, mean.shape[1] - 1, _MOST_LINES).round().astype(int))
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
    for at, colour in zip(shown, colours, strict=True):
        axes.plot(mean.iloc[:, at].dropna(), color=colour, lw=0.9, label=label_of(mean.columns[at]))
    axes.set_ylabel("yield")
    across = 4 if picture.get_figwidth() < 6 else 6
    picture.legend(loc="outside lower center", ncols=across, frameon=False)
    tidy([axes], dated=True)
