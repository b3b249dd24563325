"""Coupons and prices as bond markets write them: 4 1/8, 99-31+, or 32nds after a point."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from gpfin._base.checks import Array, Mask
from gpfin.data.options import option_advice
from gpfin.data.values.cells import Cells
from gpfin.errors import InputError

_FRACTION = r"([0-9]{1,3})[/\u2044]([1-9][0-9]{0,2})"
_MIXED = re.compile(rf"(?:([0-9]{{1,4}})[ -]+)?{_FRACTION} ?(%?)")
_TICKS = re.compile(rf"([0-9]{{1,3}})[-:'\u2019]([0-2][0-9]|3[01])(?:(\+)|([0-7])| +{_FRACTION})?")
_GLYPH = re.compile("[\u00bc-\u00be\u215b-\u215e]")
# One decimal in four looks like 32nds by chance, so this many different ones cannot.
_PROOF = 10


def with_fractions(cells: Cells) -> tuple[Cells, Mask]:
    """Return the cells with fractions and 32nds as numbers, and which those were."""
    values = [_value(cell) for cell in cells]
    is_fraction = np.array([value is not None for value in values], dtype=bool)
    return np.where(is_fraction, np.array(values, dtype=object), cells), is_fraction


def _value(cell: Any) -> float | None:
    if not isinstance(cell, str) or len(cell) > 20:
        return None
    text = _GLYPH.sub(lambda at: " " + unicodedata.normalize("NFKC", at[0]), cell).strip()
    if match := _TICKS.fullmatch(text):
        part = (
            0.5
            if match[3]
            else int(match[4]) / 8
            if match[4]
            else int(match[5] or 0) / int(match[6] or 1)
        )
        return int(match[1]) + (int(match[2]) + part) / 32
    if (match := _MIXED.fullmatch(text)) and int(match[2]) < int(match[3]):
        return int(match[1] or 0) + int(match[2]) / int(match[3])
    return None


def from_32nds(prices: Array) -> Array:
    """Read 99.314 as 99 + (31 + 4/8) / 32. A price that cannot be read so becomes NaN."""
    whole = np.floor(prices)
    digits = 1000 * (prices - whole)
    ticks, eighths = np.divmod(digits.round(), 10)
    possible = (np.abs(digits - digits.round()) < 1e-6) & (ticks < 32) & (eighths < 8)
    return np.where(possible, whole + (ticks + eighths / 8) / 32, np.nan)


def are_32nds(
    prices: Array, price_format: str | None, error: Callable[[int, str], InputError]
) -> bool:
    """Whether the digits after the point are 32nds. ``prices`` has a row for each bond."""
    if price_format == "decimal":
        return False
    telling = prices % 1 > 0
    misfits = telling & np.isnan(from_32nds(prices))
    kinds = len(np.unique((prices[telling & ~misfits] % 1).round(6)))
    advice = option_advice("price_format", "32nds", "decimal")

    def first(cells: Mask, message: str) -> InputError:
        row, column = np.argwhere(cells)[0]
        return error(row, f"{prices[row, column]:.10g} {message}")

    if misfits.any():
        if price_format is not None:
            raise first(misfits, "is not a price in 32nds")
        if kinds >= 2 * _PROOF and misfits.sum() < 0.3 * telling.sum():
            raise first(
                misfits, f"is not in 32nds, as most prices seem to be; mend it, or {advice}"
            )
        return False
    if price_format is None and 0 < kinds < _PROOF:
        raise first(telling, f"could be in 32nds or a decimal, and no price settles it; {advice}")
    return kinds > 0
