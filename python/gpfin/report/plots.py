"""The pictures that only a report has. Each function fills a figure and sets its height."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from gpfin._base.drawing import BLUE, GREY, ORANGE, label_of, tidy
from gpfin.portfolio.equity_plots import dated_panels


def draw_rolling(picture: Figure, figures: pd.DataFrame, overall: Mapping[str, float]) -> None:
    above, below = dated_panels(picture, [1.5, 1.3])
    for panel, name, label in (
        (above, "sharpe", "Sharpe ratio"),
        (below, "volatility", "volatility"),
    ):
        panel.plot(figures[name], color=BLUE, linewidth=0.9)
        panel.set_ylabel(label)
        if math.isfinite(overall[name]):
            panel.axhline(overall[name], color="black", linewidth=0.8, linestyle="--")
    above.axhline(0, color=GREY, linewidth=0.8)
    below.set_ylim(0, None)
    below.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def draw_contributions(picture: Figure, parts: pd.DataFrame) -> None:
    """Draw each row's ``return`` and ``risk`` as bars on one axis."""
    picture.set_figheight(1.0 + 0.3 * len(parts))
    panel, places = picture.subplots(), np.arange(len(parts))
    for name, colour, shift in (("return", BLUE, -0.2), ("risk", ORANGE, 0.2)):
        panel.barh(places + shift, parts[name].fillna(0), 0.4, color=colour, label=name)
    most = 26 if picture.get_figwidth() > 6 else 18
    panel.set_yticks(places, [label_of(name, most) for name in parts.index], parse_math=False)
    panel.set_ylim(len(parts) - 0.4, -0.6)
    panel.axvline(0, color="black", linewidth=0.8)
    panel.xaxis.set_major_locator(ticker.MaxNLocator(most // 5, steps=[1, 2, 5, 10]))
    panel.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    tidy([panel])
    panel.grid(visible=False, axis="y")
    picture.legend(loc="outside upper center", ncols=2, frameon=False)
