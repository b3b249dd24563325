"""The look that all plots share."""

from collections.abc import Iterable

from matplotlib import dates
from matplotlib.axes import Axes

BLUE, ORANGE = "#0b6aa8", "#c8641b"


def tidy(panels: Iterable[Axes], *, dated: bool = False) -> None:
    for panel in panels:
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
        if dated:
            locator = dates.AutoDateLocator(maxticks=9)  # type: ignore[no-untyped-call]
            panel.xaxis.set_major_locator(locator)
            panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
