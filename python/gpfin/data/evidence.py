"""What the numbers say of a table's columns, where their headings say nothing that is known.

Every function takes columns by number, each with its rows in the order of their dates.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array

_FEWEST_ROWS, _MOST_ROWS = 4, 500
# An instrument has no more fields than this.
MOST_FIELDS = 24


class Quotes(NamedTuple):
    """One instrument's columns: high, low, those between them, and its close if that shows."""

    columns: list[int]
    close: int | None


def _latest(*columns: Array) -> Array:
    """Return the logarithms of the last rows on which all are positive."""
    rows = np.array(columns)
    return np.log(rows[:, (rows > 0).all(axis=0)][:, -_MOST_ROWS:])


def _usual_move(logs: Array) -> float:
    return float(np.mean(np.minimum(moves := np.abs(np.diff(logs)), 3 * np.quantile(moves, 0.75))))


def find_quotes(columns: Mapping[int, Array]) -> Quotes | None:
    """Find a high and a low, by prices that move about between them from row to row.

    Assets at different levels are in order too. But they are far apart for the size of their
    moves, and each keeps its place between the others.
    """
    tails = {at: own[-4 * _MOST_ROWS :] for at, own in columns.items()}
    found: list[list[int]] = []
    for high, low in itertools.permutations(tails, 2):
        if np.sum(tails[high] < tails[low]) > 0.03 * len(tails[low]):
            continue
        both = _latest(tails[high], tails[low])
        both = both[:, both[0] > both[1]]  # Old rows often have the close in every column.
        spans = both[0] - both[1]
        if len(spans) < _FEWEST_ROWS or not 0 < spans.mean() < 5 * _usual_move(both.mean(axis=0)):
            continue
        places = {at: _places(tails[high], tails[low], own) for at, own in tails.items()}
        inner = [at for at, own in places.items() if at not in (high, low) and _roams(own)]
        # The width of a day's range has little to do with that of the day before.
        if (
            inner
            and np.std(np.diff(spans)) > 0.5 * np.std(spans)
            and (len(inner) > 1 or len(spans) > 15)
        ):
            found.append([high, low, *inner])
    if not found:
        return None
    own = max(found, key=len)
    return Quotes(own, _close_among({at: tails[at] for at in own[2:]}))


def _places(high: Array, low: Array, own: Array) -> Array:
    known = (high > low) & ~np.isnan(own)
    return np.asarray((own[known] - low[known]) / (high[known] - low[known]))


def _roams(places: Array) -> bool:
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


def is_adjusted(own: Array, close: Array) -> bool:
    """Whether a column is the close times a factor that steps now and then, and ends near 1."""
    logs = _latest(own, close)
    if logs.shape[1] < _FEWEST_ROWS:
        return False
    ratio = logs[0] - logs[1]
    steady = np.quantile(np.abs(np.diff(ratio)), 0.6) < 0.03 * _usual_move(logs[1])
    return bool(steady and ratio.max() < 1e-3 and ratio[-1] >= ratio[0] - 1e-3 and ratio[-1] > -0.7)


def no_prices(columns: Mapping[int, Array]) -> dict[int, str]:
    """Return the columns that give the size of an asset or of its trade, with the reason."""
    found, levels = (
        {},
        {at: np.nanmedian(own) for at, own in columns.items() if (own > 0).sum() >= _FEWEST_ROWS},
    )
    for at in (at for at, level in levels.items() if level >= 1000):
        if _is_volume(columns[at]) and any(
            level > 0 and not _is_volume(columns[own]) for own, level in levels.items()
        ):
            found[at] = "it leaps about like a volume"
    for value, price in itertools.permutations(levels.keys() - found.keys(), 2):
        if (
            not levels[value] > 2 * levels[price] > 0
            or (logs := _latest(columns[value], columns[price])).shape[1] < _FEWEST_ROWS
        ):
            continue
        count, move = np.exp(logs[0] - logs[1]), _usual_move(logs[1])
        known = (columns[value] > 0) & (columns[price] > 0)
        counts = [
            at
            for at in levels.keys() - {value, price}
            if _is_count(columns[at][known][-_MOST_ROWS:], count, move)
        ]
        # A price in another currency is a multiple too, but not so large or so steady a one.
        steps = np.abs(np.diff(np.log(count)))
        large = (
            np.median(count) > 5e4
            and np.median(steps) < (0.6 if np.median(count) > 1e6 else 0.05) * move
        )
        large |= levels[value] > 1e7 and np.median(count) > 1e5 and np.median(steps) < 3 * move
        if move > 0 and (counts or large):
            found[value] = "it is a price times a slowly changing count, as a market value is"
            found |= dict.fromkeys(counts, "it is the count in a market value")
    return found


def _is_count(own: Array, count: Array, move: float) -> bool:
    """Whether a column is that count, in some power of ten, and calmer than the price.

    The last tells it from a cross rate, which is the product of two other exchange rates.
    """
    if not (own > 0).all() or _usual_move(np.log(own)) >= move:
        return False
    powers = np.log10(count / own)
    whole = bool((own % 1 == 0).all() or np.median(count) > 5e4)
    return whole and bool(np.abs(powers - np.round(np.median(powers))).max() < 1e-3)


def _is_volume(column: Array) -> bool:
    """It moves by far more than a price does, and comes back."""
    logs = _latest(column)[0]
    if len(logs) < _FEWEST_ROWS or np.median(np.abs(np.diff(logs))) < 0.12:
        return False
    return bool(np.mean((logs[2:] - logs[:-2]) ** 2) < 1.55 * np.mean(np.diff(logs) ** 2))
