"""The picture of a blend of returns."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from gpfin._base.checks import Array
from gpfin._base.drawing import GREEN, GREY, date_edges, name_rows
from gpfin.portfolio.equity_plots import (
    EquityCurve,
    dated_panels,
    draw_curves,
)

_MOST_NAMED = 30


def plot_variants(returns: pd.DataFrame, cash: Array, shares: pd.DataFrame, title: str) -> Figure:
    """Draw the blend and the average, which are the columns of ``returns``, above the shares."""
    count = shares.shape[1]
    heights = [2.6, 1.1, 0.8 + 0.17 * min(count, _MOST_NAMED)]
    picture = plt.figure(figsize=(9, 1), layout="constrained")
    above, middle, below = dated_panels(picture, heights)
    equity = (1 + returns).cumprod().reindex(shares.index[:1].append(returns.index), fill_value=1.0)
    average = EquityCurve.beside(returns["blended"].std(), "average", GREY, equity["average"], cash)
    draw_curves(
        above, middle, [EquityCurve("blended", GREEN, equity["blended"]), average], "blended"
    )
    above.set_title(title)
    edges = date_edges(shares.index, returns.index[-1:])
    cells = below.pcolormesh(
        edges, np.arange(count + 1), shares.T, cmap="Greens", vmin=0, rasterized=True
    )
    name_rows(below, shares.columns, _MOST_NAMED, "variants, in their order")
    percent = ticker.PercentFormatter(1)
    picture.colorbar(cells, location="bottom", aspect=50, format=percent, label="share")
    return picture
