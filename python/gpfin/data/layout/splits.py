"""Closes that a table's own column of splits shows to be unadjusted."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.dates import Days
from gpfin._base.labels import text_of
from gpfin._base.text import counted
from gpfin.data.report import Report

_RATIO = re.compile(r"(\d+(?:\.\d+)?)(?: ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?))?")
# The usual move of a series that is too short to show its own.
_USUAL_MOVE = 0.02


class Split(NamedTuple):
    asset: str
    closes: Array
    #: The first row after it, and the new shares for each old one.
    row: int
    ratio: float


def split_ratio(cell: Any) -> float:
    """A day with no split has 0, 1 or a blank."""
    match = _RATIO.fullmatch(text_of(cell).replace(",", "."))
    new, old = (1.0, 1.0) if match is None else (float(match[1]), float(match[2] or 1))
    return new / old if new and old else 1.0


def adjust_for_splits(splits: Iterable[Split], days: Days, report: Report) -> None:
    """Change the closes in place. Where a split is too small to see in them, the others decide."""
    seen = [(*split, *_adjustment(*split[1:])) for split in splits]
    votes = sum(verdict for *_, verdict in seen)
    adjusted, unknown = [], []
    for name, closes, row, ratio, factor, verdict in seen:
        if (verdict or votes) > 0:
            closes[:row] *= factor
            adjusted.append(f"{name}'s of {ratio:g} on {days[row]}")
        elif not (verdict or votes):
            unknown.append(f"{name}'s of {ratio:g} on {days[row]}")
    if adjusted:
        report.warn(
            f"the closes were adjusted for {counted(len(adjusted), 'split')} that it lists, the "
            f"first being {adjusted[0]}"
        )
    if unknown:
        report.warn(
            f"the closes may not be adjusted for {counted(len(unknown), 'small split')} that it "
            f"lists, the first being {unknown[0]}"
        )


def _adjustment(closes: Array, row: int, ratio: float) -> tuple[float, int]:
    """Return what would adjust the earlier closes, and 1 if they need it, -1 if not, or else 0."""
    logs, before = np.log(closes[closes > 0]), np.count_nonzero(closes[:row] > 0)
    moves, size = np.diff(logs), np.log(ratio)
    usual = 1.5 * np.median(np.abs(moves)) if len(moves) > 10 else _USUAL_MOVE
    if abs(size) < 4 * usual:
        return 1 / ratio, 0
    move = moves[before - 1]
    # Some vendors give the ratio the other way up.
    expected = np.copysign(size, move)
    return float(np.exp(expected)), 1 if abs(move - expected) < abs(move) / 2 else -1
