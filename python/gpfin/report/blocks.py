"""The parts that a page is made of."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import matplotlib
from matplotlib.figure import Figure

from gpfin._base.text import counted, figure, literal

_WIDE_INCHES, _NARROW_INCHES = 9.0, 4.2
_MOST_WHOLE, _LEADING = 25, 15


@dataclass(frozen=True)
class Cell:
    """A figure's text, and the number by which it is sorted."""

    text: str
    value: float
    #: From -4 for the worst losses to 4 for the best gains.
    shade: int = 0

    @classmethod
    def of(cls, value: float, form: str) -> "Cell":
        return cls(figure(value, form), float(value))


Row: TypeAlias = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    """Rows of text, the first of them the header.

    The cells of a "prose" table may wrap, and a row of "months" takes two lines on a phone.
    """

    rows: Sequence[Row]
    kind: Literal["figures", "prose", "months"] = "figures"
    #: Rows below the others, the last of them a total.
    footer: Sequence[Row] = ()


@dataclass(frozen=True)
class Folded:
    """A long table, which the reader may open and sort. It is printed only if it is open."""

    label: str
    table: Table


@dataclass(frozen=True)
class Picture:
    """A drawing as data URIs, made once for wide screens and once for narrow ones."""

    description: str
    wide: str
    narrow: str

    @classmethod
    def of(cls, description: str, draw: Callable[..., None], *data: Any) -> "Picture":
        return cls(
            description, *(_svg(width, draw, data) for width in (_WIDE_INCHES, _NARROW_INCHES))
        )


#: A string is a paragraph.
Blocks: TypeAlias = list[str | Table | Folded | Picture]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    simulated: bool
    #: By heading. One with no blocks is left out.
    sections: dict[str, Blocks]
    #: The finding, which stands out at the top.
    lead: str = ""
    caveats: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    #: These two stand side by side, before the sections.
    key_figures: Blocks = field(default_factory=list)
    assumptions: Mapping[str, str] = field(default_factory=dict)


def settings_table(settings: Mapping[str, Any]) -> Table:
    rows = [[name, v if isinstance(v, str) else literal(v)] for name, v in settings.items()]
    return Table([["setting", "value"], *rows], "prose")


def leading_count(rows: int) -> int:
    """Return how many of a table's rows to show before the reader opens it."""
    return rows if rows <= _MOST_WHOLE else _LEADING


def abridged(table: Table, noun: str) -> Blocks:
    """Return a short table as it is, and of a long one the first rows with the whole folded."""
    count = len(table.rows) - 1
    if (leading := leading_count(count)) == count:
        return [table]
    return [
        Table(table.rows[: leading + 1], table.kind),
        Folded(f"All {counted(count, noun)}", table),
    ]


def numbered(rows: Sequence[Sequence[str]], values: Iterable[Iterable[float]]) -> Table:
    """Return a table of text, with the number that stands behind each of its figures."""
    body: Iterable[Row] = (
        [label, *(Cell(text, float(value)) for text, value in zip(texts, numbers, strict=True))]
        for (label, *texts), numbers in zip(rows[1:], values, strict=True)
    )
    return Table([rows[0], *body])


def _svg(width: float, draw: Callable[..., None], data: Sequence[Any]) -> str:
    buffer = io.BytesIO()
    # Text is left to the browser, whose fonts have the glyphs that matplotlib's lack.
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "gpfin"}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        picture = Figure(figsize=(width, 3), layout="constrained")
        draw(picture, *data)
        picture.savefig(buffer, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
