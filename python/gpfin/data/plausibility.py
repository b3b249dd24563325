"""What in a table of prices would spoil a backtest without stopping it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.dates import Days, local_days

_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_GAP_DAYS, _STALE_ROWS, _SHOWN = 21, 15, 3


def doubts_about(prices: pd.DataFrame) -> list[str]:
    """Return a message for each kind of fault, with its first few cases."""
    days = local_days(pd.DatetimeIndex(prices.index))
    cases: dict[str, list[str]] = {kind: [] for kind in _KINDS}
    for name, values in zip(prices.columns, prices.to_numpy().T, strict=True):
        known = ~np.isnan(values)
        for kind, find in _KINDS.items() if known.sum() > 2 else ():
            if (case := find(values[known], days[known])) is not None:
                cases[kind].append(f"{name} {case}")
                if find is _returns:
                    break
    return [
        f"{kind}: {'; '.join(own[:_SHOWN])}"
        + (f"; and {len(own) - _SHOWN} more" if len(own) > _SHOWN else "")
        for kind, own in cases.items()
        if own
    ]


def _returns(values: Array, days: Days) -> str | None:
    """Returns keep crossing 0, or 1 if they are gross. A price crosses a level seldom."""
    for level in (0, 1) if len(values) >= 30 else (0,) if len(values) >= 6 else ():
        crossings = np.count_nonzero(np.diff(np.sign(values[values != level] - level)))
        if crossings > 0.25 * len(values):
            return f"crosses {level} on {crossings / len(values):.0%} of its rows"
    return None


def _split(values: Array, days: Days) -> str | None:
    if (values <= 0).any():
        return None
    moves, gaps = np.diff(np.log(values)), np.diff(days).astype(int)
    usual = 1.5 * np.median(np.abs(moves))  # A standard deviation that a jump cannot inflate.
    large = (np.abs(moves) > max(0.35, 8 * usual)) & (gaps <= 5 * np.median(gaps))
    for at in np.flatnonzero(large):
        size = abs(moves[at])
        near_whole = np.abs(size - np.log(_SPLITS)).min() < max(0.06, 2 * usual)
        if near_whole or abs(size - np.log(1.5)) < 0.02:
            return f"goes from {values[at]:g} to {values[at + 1]:g} on {days[at + 1]}"
    return None


def _gap(values: Array, days: Days) -> str | None:
    gaps = np.diff(days).astype(int)
    at = gaps.argmax()
    if gaps[at] <= max(_GAP_DAYS, 3.5 * np.median(gaps)):
        return None
    return f"has none between {days[at]} and {days[at + 1]}"


def _stale(values: Array, days: Days) -> str | None:
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    if lengths.max() < _STALE_ROWS:
        return None
    at = starts[lengths.argmax()]
    return f"stays at {values[at]:g} for {lengths.max()} rows from {days[at]}"


_KINDS: dict[str, Callable[[Array, Days], str | None]] = {
    "these look like returns, and prices are needed": _returns,
    "a jump looks like a split that was not adjusted for": _split,
    "a long gap in the prices": _gap,
    "a stale price, which will look free of risk": _stale,
}
