"""The look that all plots share."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, GREY = "#0b6aa8", "#c8641b", "#1b7f4f", "#9aa3ab"


def titled(title: str, inches: float, draw: Callable[[Figure], None]) -> Figure:
    """Return a new figure of that width, under a title. ``draw`` fills it and sets its height."""
    import matplotlib.pyplot as plt

    picture = plt.figure(figsize=(inches, 1), layout="constrained")
    draw(picture)
    if len(picture.axes) == 1:
        picture.axes[0].set_title(title, parse_math=False)
    else:
        picture.suptitle(title, parse_math=False)
    return picture


def label_of(name: object, most: int = 18) -> str:
    """Return a user's name short enough for an axis, with no character that SVG forbids."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= most else text[: most - 1] + "…"


def date_edges(starts: Any, end: Any) -> Any:
    """Return the edges of cells that begin on these dates. ``end`` is an index of one date."""
    edges = dates.date2num(starts.append(end))  # type: ignore[no-untyped-call]
    edges[-1] = max(edges[-1], edges[-2] + 1)
    return edges


def name_rows(panel: Axes, names: Collection[object], most: int, otherwise: str) -> None:
    """Label a heat map's rows from the top, if there are at most so many."""
    panel.grid(visible=False)
    panel.invert_yaxis()
    if len(names) <= most:
        places = [at + 0.5 for at in range(len(names))]
        panel.set_yticks(places, map(label_of, names), fontsize="small", parse_math=False)
    else:
        panel.set_ylabel(otherwise)


def logarithmic(panel: Axes, side: str, ratio: float) -> None:
    """Give side "x" or "y" a log scale with plain numbers, for values that span this ratio."""
    panel.set(**{f"{side}scale": "log"})
    axis = getattr(panel, f"{side}axis")
    if ratio < 3:  # No power of ten, or its double, need lie in so short a range.
        axis.set_major_locator(ticker.MaxNLocator(4))
    elif ratio < 100:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def tidy(panels: Iterable[Axes], *, dated: bool = False) -> None:
    for panel in panels:
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
        if dated:
            most = 6 if panel.figure.bbox.width < 6 * panel.figure.dpi else 9
            locator = dates.AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
            panel.xaxis.set_major_locator(locator)
            panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
