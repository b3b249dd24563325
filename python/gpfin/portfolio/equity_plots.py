"""Equity and drawdown on panels that share their dates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gpfin._base.drawing import logarithmic, tidy

BENCHMARK_COLOUR = "black"


def dated_panels(picture: Figure, heights: list[float]) -> list[Axes]:
    picture.set_figheight(sum(heights) + 0.7)
    return stacked_panels(picture, heights)


def stacked_panels(picture: Figure | SubFigure, heights: list[float]) -> list[Axes]:
    grid = picture.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    tidy(grid.flat, dated=True)
    picture.align_ylabels()
    return list(grid.flat)


class EquityCurve(NamedTuple):
    """An equity curve to draw, already multiplied by ``scale``."""

    label: str
    colour: str
    equity: pd.Series
    scale: float = 1.0

    @classmethod
    def beside(
        cls, volatility: float, label: str, colour: str, equity: pd.Series, cash: Any
    ) -> "EquityCurve":
        """Lever its returns above ``cash`` to this deviation of a row, if both have one."""
        returns = equity.pct_change().iloc[1:]
        deviation = float(returns.std())
        if not (deviation > 1e-10 and volatility > 1e-10) or equity.iloc[-1] == 0:
            return cls(label, colour, equity)
        growth = 1 + cash + volatility / deviation * (returns.to_numpy() - cash)
        values = equity.iloc[0] * np.append(1, growth.clip(0)).cumprod()
        return cls(label, colour, pd.Series(values, equity.index), volatility / deviation)


def draw_curves(above: Axes, below: Axes, curves: list[EquityCurve], main: str) -> None:
    """Draw equity and drawdown. The first curve is that of the ``main`` run."""
    for label, colour, equity, scale in reversed(curves):
        scaled = "" if scale == 1 else f" (\N{MULTIPLICATION SIGN}{scale:.2f})"
        width = 0.6 if colour == BENCHMARK_COLOUR else 1.1
        above.plot(equity, color=colour, linewidth=width, label=label + scaled)
        below.plot(equity / equity.cummax().clip(lower=1) - 1, color=colour, linewidth=0.7 * width)
    values = np.concatenate([curve.equity for curve in curves])
    if 0 < 4 * values.min() < values.max():
        logarithmic(above, "y", values.max() / values.min())
    above.set_ylabel("equity")
    style: Any = {"fontsize": "small", "title_fontsize": "small", "alignment": "left"}
    if any(curve.scale != 1 for curve in curves):
        style["title"] = f"Others are scaled to the {main} run's volatility"
    if above.figure.bbox.width < 6 * above.figure.dpi:  # It would cover the curves.
        style |= {"loc": "lower left", "bbox_to_anchor": (-0.15, 1)}
    above.legend(edgecolor="none", reverse=True, **style)
    below.set_ylabel("drawdown")
    below.yaxis.set_major_formatter(ticker.PercentFormatter(1))
