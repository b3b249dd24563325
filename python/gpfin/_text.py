"""Tables in plain text."""

import math
from collections.abc import Sequence


def figure(value: float, form: str) -> str:
    return "undefined" if math.isnan(value) else format(value, form)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as lines, with the first column to the left and the others to the right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        (
            label.ljust(first)
            + "".join(cell.rjust(width + 3) for cell, width in zip(cells, others, strict=True))
        ).rstrip()
        for label, *cells in rows
    )
