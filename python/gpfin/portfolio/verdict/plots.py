"""The picture of a blend of returns."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpfin._base.checks import Array
from gpfin._base.drawing import GREEN, GREY, date_edges, name_rows
from gpfin.portfolio.equity_plots import (
    EquityCurve,
    dated_panels,
    draw_curves,
)

MOST_NAMED = 30


def plot_variants(returns: pd.DataFrame, cash: Array, shares: pd.DataFrame, title: str) -> Figure:
    """Draw the blend and the average, which are the columns of ``returns``, above the shares."""
    picture = plt.figure(figsize=(9, 1), layout="constrained")
    above, middle, below = dated_panels(picture, [2.6, 1.1, _shares_inches(shares)])
    blended, average = _curves(returns, shares.index[:1])
    average = EquityCurve.beside(returns["blended"].std(), "average", GREY, average.equity, cash)
    draw_curves(above, middle, [blended, average], "blended")
    above.set_title(title)
    _shares(picture, below, shares, returns.index[-1:])
    return picture


def draw_blend(picture: Figure, returns: pd.DataFrame, start: pd.Index) -> None:
    """Draw the blend and the average as they were. ``start`` is an index of one date."""
    above, below = dated_panels(picture, [2.8, 1.3])
    draw_curves(above, below, _curves(returns, start), "blended")


def draw_shares(picture: Figure, shares: pd.DataFrame, end: pd.Index) -> None:
    (panel,) = dated_panels(picture, [_shares_inches(shares)])
    _shares(picture, panel, shares, end)


def _curves(returns: pd.DataFrame, start: pd.Index) -> list[EquityCurve]:
    equity = (1 + returns).cumprod().reindex(start.append(returns.index), fill_value=1.0)
    colours = {"blended": GREEN, "average": GREY}
    return [EquityCurve(name, colour, equity[name]) for name, colour in colours.items()]


def _shares_inches(shares: pd.DataFrame) -> float:
    return 0.8 + 0.17 * min(shares.shape[1], MOST_NAMED)


def _shares(picture: Figure, panel: Axes, shares: pd.DataFrame, end: pd.Index) -> None:
    edges, rows = date_edges(shares.index, end), np.arange(shares.shape[1] + 1)
    cells = panel.pcolormesh(edges, rows, shares.T, cmap="Greens", vmin=0, rasterized=True)
    name_rows(panel, shares.columns, MOST_NAMED, "variants, in their order")
    percent = ticker.PercentFormatter(1)
    picture.colorbar(cells, location="bottom", aspect=50, format=percent, label="share")
