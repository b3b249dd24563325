"""What the numbers say of a table's columns, where their headings say nothing that is known.

Every function takes columns by number, each with its rows in the order of their dates.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array

_FEWEST_ROWS, _MOST_ROWS = 4, 500
_MANY = 5e4
# An instrument has no more fields than this.
MOST_FIELDS = 24


class PriceBars(NamedTuple):
    """One instrument's columns: high, low, those between them, and its close if that shows."""

    columns: list[int]
    close: int | None


def _latest(*columns: Array) -> Array:
    """Return the logarithms of the last rows on which all are positive."""
    rows = np.array(columns)
    return np.log(rows[:, (rows > 0).all(axis=0)][:, -_MOST_ROWS:])


def _usual_move(logs: Array) -> float:
    moves = np.sort(np.abs(logs[1:] - logs[:-1]))
    return float(np.minimum(moves, 3 * moves[3 * len(moves) // 4]).mean())


def _levels(columns: Mapping[int, Array]) -> dict[int, float]:
    """Return the median of late values, for the columns that have enough above zero."""
    late = {at: column[column > 0][-_MOST_ROWS:] for at, column in columns.items()}
    return {
        at: float(np.median(column)) for at, column in late.items() if len(column) >= _FEWEST_ROWS
    }


def find_bars(columns: Mapping[int, Array]) -> PriceBars | None:
    """Find a high and a low, by prices that move about between them from row to row.

    Assets at different levels are in order too. But they are far apart for the size of their
    moves, and each keeps its place between the others.
    """
    tails = {at: column[-4 * _MOST_ROWS :] for at, column in columns.items()}
    candidates: list[list[int]] = []
    levels = _levels(tails)
    for high, low in itertools.permutations(levels, 2):
        if not 0.9 * levels[low] < levels[high] < 2 * levels[low]:
            continue
        if np.sum(tails[high] < tails[low]) > 0.03 * len(tails[low]):
            continue
        both = _latest(tails[high], tails[low])
        both = both[:, both[0] > both[1]]  # Old rows often have the close in every column.
        spans = both[0] - both[1]
        if len(spans) < _FEWEST_ROWS or not 0 < spans.mean() < 5 * _usual_move(both.mean(axis=0)):
            continue
        places = {at: _places(tails[high], tails[low], column) for at, column in tails.items()}
        inner = [
            at
            for at, within in places.items()
            if at not in (high, low) and _moves_within_range(within)
        ]
        # The width of a day's range has little to do with that of the day before.
        if (
            inner
            and np.std(np.diff(spans)) > 0.5 * np.std(spans)
            and (len(inner) > 1 or len(spans) > 15)
        ):
            candidates.append([high, low, *inner])
    if not candidates:
        return None
    best = max(candidates, key=len)
    return PriceBars(best, _close_among({at: tails[at] for at in best[2:]}))


def _places(high: Array, low: Array, column: Array) -> Array:
    known = (high > low) & ~np.isnan(column)
    return np.asarray((column[known] - low[known]) / (high[known] - low[known]))


def _moves_within_range(places: Array) -> bool:
    if len(places) < _FEWEST_ROWS or np.mean(np.abs(places - 0.5) <= 0.5 + 1e-9) < 0.97:
        return False
    # Where an open or close lies in its range is new each day. An asset among others drifts.
    steps, fresh = np.diff(places), 1.1 - 1.5 / np.sqrt(len(places))
    return bool(np.median(np.abs(steps)) > 0.12 and np.std(steps) > fresh * np.std(places))


def _close_among(inner: Mapping[int, Array]) -> int | None:
    """Of two prices, the open lies near the last row's close, and the close far from its open."""
    if len(inner) != 2:
        return next(iter(inner)) if len(inner) == 1 else None
    (first, second), (one, other) = inner, _latest(*inner.values())
    near, far = np.abs(one[1:] - other[:-1]), np.abs(other[1:] - one[:-1])
    leads = (far - near)[near != far] / (far + near)[near != far]
    if len(leads) < _FEWEST_ROWS - 1 or abs(leads.mean()) < 0.12:
        return None
    return second if leads.mean() > 0 else first


def is_adjusted_close(column: Array, close: Array) -> bool:
    """Whether a column is the close times a factor that steps now and then, and ends near 1."""
    logs = _latest(column, close)
    if logs.shape[1] < _FEWEST_ROWS:
        return False
    ratio = logs[0] - logs[1]
    steady = np.quantile(np.abs(np.diff(ratio)), 0.6) < 0.03 * _usual_move(logs[1])
    return bool(steady and ratio.max() < 1e-3 and ratio[-1] >= ratio[0] - 1e-3 and ratio[-1] > -0.7)


def size_columns(columns: Mapping[int, Array]) -> dict[int, str]:
    """Return the columns that give the size of an asset or of its trade, with the reason."""
    levels = _levels(columns)
    volumes = {at for at, level in levels.items() if level >= 1000 and _is_volume(columns[at])}
    volumes = volumes if len(volumes) < len(levels) else set()
    reasons = dict.fromkeys(volumes, "it leaps about like a volume")
    rest = [at for at in levels if at not in volumes]
    whole = [at for at in rest if not np.nansum(columns[at][-_MOST_ROWS:] % 1)]
    for value, price in itertools.permutations(rest, 2):
        ratio = levels[value] / levels[price]
        # A count of shares is large, or else whole.
        near = [at for at in (rest if ratio > _MANY else whole) if at not in (value, price)]
        if ratio < 2 or not (near or ratio > _MANY):
            continue
        known = np.flatnonzero((columns[value] > 0) & (columns[price] > 0))[-_MOST_ROWS:]
        if len(known) < _FEWEST_ROWS:
            continue
        count = columns[value][known] / columns[price][known]
        counts = [at for at in near if _is_count(columns[at][known], count)]
        if not counts and ratio <= _MANY:
            continue
        move, steps = _usual_move(np.log(columns[price][known])), np.abs(np.diff(np.log(count)))
        # A cross rate is a product too, but of two rates that both move.
        counts = counts if _usual_move(np.log(count)) < move else []
        # A price in another currency is a multiple, but not so large or so steady a one.
        slack = 3 if levels[value] > 1e7 and ratio > 1e5 else 0.6 if ratio > 1e6 else 0.05
        if counts or (ratio > _MANY and np.median(steps) < slack * move):
            reasons[value] = "it is a price times a slowly changing count, as a market value is"
            reasons |= dict.fromkeys(counts, "it is the count in a market value")
    return reasons


def _is_count(column: Array, count: Array) -> bool:
    """Whether a column is that count, in some power of ten."""
    if not (column > 0).all():
        return False
    powers = np.log10(count / column)
    if np.abs(powers - round(powers[-1])).max() >= 1e-3:
        return False
    return bool((column % 1 == 0).all() or count[-1] > _MANY)


def _is_volume(column: Array) -> bool:
    """It moves by far more than a price does, and comes back."""
    logs = _latest(column)[0]
    if len(logs) < _FEWEST_ROWS or np.median(np.abs(np.diff(logs))) < 0.12:
        return False
    return bool(np.mean((logs[2:] - logs[:-2]) ** 2) < 1.55 * np.mean(np.diff(logs) ** 2))
