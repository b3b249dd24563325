"""Pictures of backtests."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from gpfin._drawing import BLUE, ORANGE, tidy
from gpfin._text import figure
from gpfin.bayesopt.dimensions import Dimension, Integer, Real
from gpfin.portfolio.summary import headline

if TYPE_CHECKING:
    from gpfin.portfolio.results import BacktestResult

_COLOURS = {"tuned": BLUE, "fixed": ORANGE}


def plot_runs(
    runs: Mapping[str, "BacktestResult"],
    parameters: pd.DataFrame | None = None,
    space: Mapping[str, Dimension] | None = None,
) -> Figure:
    """Draw each run's equity and drawdown, above a panel for each tuned parameter."""
    space = space or {}
    heights = [3.0, 1.3] + [1.0] * len(space)
    picture, axes = plt.subplots(
        len(heights),
        sharex=True,
        figsize=(9, sum(heights) + 0.8),
        height_ratios=heights,
        layout="constrained",
    )
    for name, run in runs.items():
        label = f"{name}, Sharpe ratio {figure(run.stats['sharpe'], '.2f')}"
        axes[0].plot(run.equity, color=_COLOURS[name], linewidth=1.1, label=label)
        drawdown = run.equity / run.equity.cummax().clip(lower=1) - 1
        axes[1].plot(drawdown, color=_COLOURS[name], linewidth=0.8)
    main = next(iter(runs.values()))
    axes[0].set(ylabel="equity", title=f"Trend strategy. {headline(main)}")
    axes[0].legend(frameon=False)
    axes[1].set_ylabel("drawdown")
    axes[1].yaxis.set_major_formatter(ticker.PercentFormatter(1))

    for panel, (name, dimension) in zip(axes[2:], space.items(), strict=True):
        assert parameters is not None
        panel.plot(parameters[name], drawstyle="steps-post", color=_COLOURS["tuned"], linewidth=1)
        panel.axhline(getattr(main.strategy, name), color=_COLOURS["fixed"], linewidth=1)
        panel.set_ylabel(name, fontsize="small")
        if isinstance(dimension, Integer):
            panel.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
        elif isinstance(dimension, Real) and dimension.log:
            panel.set_yscale("log")
            panel.yaxis.set_major_formatter("{x:g}")
    tidy(axes, dated=True)
    picture.align_ylabels()
    return picture
