"""The pictures of a learned signal."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gpfin._base.drawing import BLUE, GREY, ORANGE, label_of, tidy
from gpfin.portfolio.signals.learned.effects import JointEffect
from gpfin.portfolio.signals.learned.features import MODELS

_MOST_PANELS, _PANEL_INCHES, _MOST_MARKED = 24, 2.1, 12
_COLOURS = dict(zip(MODELS, (BLUE, ORANGE), strict=True))


def draw_effects(picture: Figure, effects: pd.DataFrame, pair: JointEffect | None) -> None:
    """Of many features, only those with the largest effects are drawn."""
    sizes = effects["mean"].abs().groupby(level="feature", sort=False).max()
    names = sizes.index[sizes.index.isin(sizes.nlargest(_MOST_PANELS).index)]
    count = len(names) + (pair is not None)
    rows = math.ceil(count / int(picture.get_figwidth() / _PANEL_INCHES))
    columns = math.ceil(count / rows)
    picture.set_figheight(0.9 + _PANEL_INCHES * max(rows, 1.4))
    panels: list[Axes] = []
    for index, name in enumerate(names):
        panel = picture.add_subplot(rows, columns, index + 1, sharey=panels[0] if panels else None)
        effect = effects.loc[name]
        rank, mean, reach = effect.index, effect["mean"], 1.96 * effect["std"]
        panel.axhline(0, color="black", lw=0.6)
        if len(effect) <= _MOST_MARKED:
            panel.errorbar(rank, mean, reach, fmt="o", color=BLUE, ms=4)
        else:
            panel.fill_between(rank, mean - reach, mean + reach, color=BLUE, alpha=0.2, lw=0)
            panel.plot(rank, mean, color=BLUE)
        panel.set(xlim=(0, 1), xticks=(0, 0.5, 1), xticklabels=("0", "0.5", "1"))
        panel.set_title(label_of(name), fontsize="medium", parse_math=False)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.tick_params(labelleft=index % columns == 0)
        panels.append(panel)
    tidy(panels)
    if pair is not None:
        _draw_pair(picture, picture.add_subplot(rows, columns, count), pair)
    some = f" (the {len(names)} largest of {len(sizes)})" * (len(names) < len(sizes))
    picture.supxlabel(f"the feature's rank on its date{some}", fontsize="medium")
    picture.supylabel("return a year above average", fontsize="medium")


def _draw_pair(picture: Figure, panel: Axes, pair: JointEffect) -> None:
    most, edges = np.abs(pair.mean).max(), np.linspace(0, 1, len(pair.mean) + 1)
    cells = panel.pcolormesh(edges, edges, pair.mean.T, cmap="RdBu", vmin=-most, vmax=most)
    cells.set_rasterized(True)
    picture.colorbar(cells, ax=panel, format=PercentFormatter(1))
    panel.set(xticks=(0, 1), yticks=(0, 1))
    panel.set_title("jointly", fontsize="medium")
    panel.set_xlabel(label_of(pair.features[0]), parse_math=False, labelpad=-8)
    panel.set_ylabel(label_of(pair.features[1]), parse_math=False, labelpad=-6)


def draw_scores(picture: Figure, ic_by_date: pd.DataFrame, quintiles: pd.DataFrame) -> None:
    if picture.get_figwidth() > 6:
        picture.set_figheight(3.9)
        over_time, by_quintile = picture.subplots(1, 2, width_ratios=(2, 1))
    else:
        picture.set_figheight(6)
        over_time, by_quintile = picture.subplots(2)
    # Each line ends at its mean ic.
    totals = (ic_by_date.fillna(0).cumsum() / ic_by_date.count().clip(lower=1)).tz_localize(None)
    for index, (_, total) in enumerate(totals.drop(columns=list(MODELS)).items()):
        over_time.plot(total, color=GREY, lw=0.7, label=None if index else "each feature")
    for index, (name, colour) in enumerate(_COLOURS.items()):
        over_time.plot(totals[name], color=colour, lw=1.8, label=name, zorder=4 - index)
        places = quintiles.columns.to_numpy() + 0.4 * index - 0.2
        by_quintile.bar(places, quintiles.loc[name], 0.4, color=colour)
    over_time.set_ylabel("ic, as it built up")
    over_time.legend(frameon=False, fontsize="small")
    by_quintile.set(xticks=quintiles.columns, xlabel="quintile of the forecast")
    by_quintile.set_ylabel("return a year above average")
    by_quintile.yaxis.set_major_formatter(PercentFormatter(1))
    for panel in (over_time, by_quintile):
        panel.axhline(0, color="black", lw=0.6)
    tidy([over_time], dated=True)
    tidy([by_quintile])
