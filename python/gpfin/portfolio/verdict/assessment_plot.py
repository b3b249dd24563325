"""The picture of what was seen against what to expect."""

from collections.abc import Hashable

import pandas as pd
from matplotlib.figure import Figure

from gpfin._base.drawing import BLUE, GREY, ORANGE, label_of, tidy, titled


def plot_expectations(table: pd.DataFrame, chosen: Hashable, title: str) -> Figure:
    return titled(title, 8, lambda picture: draw_expectations(picture, table, chosen))


def draw_expectations(picture: Figure, table: pd.DataFrame, chosen: Hashable) -> None:
    picture.set_figheight(4.6)
    panel = picture.add_subplot()
    seen, expected, low, high = table.to_numpy().T
    place = table.index.get_loc(chosen)
    ends = min(seen.min(), 0.0), max(seen.max(), 0.0)
    panel.axhline(0, color="black", lw=0.6)
    panel.plot(ends, ends, color=GREY, ls="--", label="if nothing was luck")
    if len(table) > 1:
        faint = min(0.35, 15 / len(table) + 0.02)
        panel.vlines(seen, low, high, color=BLUE, alpha=faint, rasterized=len(table) > 300)
        panel.plot(seen, expected, ".", color=BLUE, ms=4, label="variants, with 90% intervals")
    panel.vlines(seen[place], low[place], high[place], color=ORANGE, lw=2.5, zorder=3)
    name = f"{label_of(chosen)}, {'the chosen one' if len(table) > 1 else 'with its 90% interval'}"
    panel.plot(seen[place], expected[place], "o", color=ORANGE, zorder=4, label=f" {name}")
    panel.set(xlabel="Sharpe ratio seen", ylabel="Sharpe ratio to expect")
    for text in panel.legend(loc="upper left", frameon=False, fontsize="small").get_texts():
        text.set(parse_math=False, text=text.get_text().lstrip())
    tidy([panel])
