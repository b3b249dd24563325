"""Numbers, lists and tables as plain text."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# A spreadsheet runs text that starts so. An apostrophe before it keeps it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escaped(label: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run, or that looks escaped already."""
    return f"'{label}" if isinstance(label, str) and _FORMULA.match(label) else label


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def figure(value: float, form: str) -> str:
    return "undefined" if math.isnan(value) else format(value, form)


def shown(value: Any, form: str = ".3g") -> str:
    """Return a parameter's value, which need not be a number, as text."""
    if is_number(value):
        return figure(value, form)
    return "none" if value is None else getattr(value, "__name__", str(value))


def money(amount: float) -> str:
    """Return an amount to four figures, in words from a million up."""
    amount = float(f"{amount:.4g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(amount) >= size:
            return f"{amount / size:,g} {word}"
    return f"{amount:,g}"


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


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


def literal(value: object) -> str:
    """Return a setting as Python would write it, the same in every process."""
    if isinstance(value, Mapping):
        pairs = (f"{literal(key)}: {literal(entry)}" for key, entry in value.items())
        return "{" + ", ".join(pairs) + "}"
    if callable(value) and hasattr(value, "__qualname__"):
        return str(value.__qualname__).rpartition("<locals>.")[2]
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def listed(items: Iterable[object], most: int) -> str:
    words = list(map(str, items))
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" * (len(words) > most))
