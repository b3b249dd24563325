"""The parts that a page is made of."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from gpfin._base.text import literal

_WIDE_INCHES, _NARROW_INCHES = 9.0, 4.2


@dataclass(frozen=True)
class Table:
    """Rows of text, the first of them the header. ``prose`` cells may wrap."""

    rows: Sequence[Sequence[str]]
    prose: bool = False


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


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    simulated: bool
    #: By heading. A string is a paragraph.
    sections: dict[str, list[str | Table | Picture]]
    #: The finding, which stands out at the top.
    lead: str = ""
    caveats: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)


def settings_table(settings: Mapping[str, Any]) -> Table:
    rows = [[name, v if isinstance(v, str) else literal(v)] for name, v in settings.items()]
    return Table([["setting", "value"], *rows], prose=True)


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
