"""Pictures of forecasts."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gpfin._base.drawing import BLUE, ORANGE, label_of, tidy


def draw_forecast(
    picture: Figure, by_series: Mapping[Any, tuple[pd.DataFrame, pd.DataFrame]], band_name: str
) -> None:
    """For each series' past and future, draw the levels, and then the errors within the band."""
    across = 1 if picture.get_figwidth() < 6 else 2
    down = 2 * len(by_series) // across
    picture.set_figheight(1 + (1.6 if across == 1 else 2.3) * down)
    rows = picture.subplots(down, across, sharex=True, squeeze=False).reshape(-1, 2)
    for (name, (past, future)), (levels, errors) in zip(by_series.items(), rows, strict=True):
        both = pd.concat([past, future])
        for axes, centre in ((levels, 0.0), (errors, both["mean"])):
            band = (both["lower"] - centre, both["upper"] - centre)
            axes.fill_between(both.index, *band, color=BLUE, alpha=0.2, lw=0, label=band_name)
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
