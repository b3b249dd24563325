"""What in a table of prices would spoil a backtest, however the prices came."""

from collections.abc import Iterable, Iterator
from itertools import compress, groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.dates import Days, usual_gap
from gpfin.data.checks.findings import Fault, Finding
from gpfin.data.checks.jumps import LEAST_RATIO, judged_jumps

_GAP_DAYS, _GAP_MULTIPLE, _STALE_ROWS = 21, 3.5, 15
# Fewer prices than this can repeat another asset's, or keep crossing 1, by chance or by design.
_ENOUGH = 30
#: A finding, with the places of its asset and of its first and last rows.
_Placed = tuple[Fault, int, int, int, dict[str, Any]]


def find_faults(
    prices: Array,
    days: Days,
    assets: Iterable[Any],
    repeated: Iterable[tuple[Any, np.datetime64]] = (),
) -> list[Finding]:
    """Return the findings by date. ``repeated`` has any assets and dates that were given twice."""
    prices = prices if prices.flags.forc else np.ascontiguousarray(prices)
    labels = list(assets)
    findings = [Finding(Fault.REPEATED_DATE, asset, day, day, {}) for asset, day in set(repeated)]
    for kind, asset, first, last, facts in _faults(prices, days, labels):
        findings.append(Finding(kind, labels[asset], days[first], days[last], facts))
    return sorted(
        findings, key=lambda finding: (finding.first, str(finding.asset), finding.kind.name)
    )


def _faults(prices: Array, days: Days, labels: list[Any]) -> Iterator[_Placed]:
    serial = days.astype(np.float64)
    gap_days = max(_GAP_DAYS, _GAP_MULTIPLE * usual_gap(days))
    scan = core.scan_prices(prices, serial, LEAST_RATIO, gap_days, _STALE_ROWS)
    counts = np.array(scan.prices)
    crossing = 4 * np.array(scan.crossings) > counts
    odd = np.flatnonzero(crossing | (np.array(scan.not_positive) > 0)).tolist()
    levels = [fault for at in odd for fault in _levels(prices[:, at], at)]
    yield from levels
    # Nothing else that is said of prices holds for returns.
    skipped = {asset for kind, asset, *_ in levels if kind is Fault.RETURNS}
    yield from _twins(prices, np.flatnonzero(counts >= _ENOUGH).tolist(), labels)
    for asset, runs in _by_asset(scan.stale_runs, skipped):
        yield from _stale(prices[:, asset], asset, runs)
    gaps = [
        gap
        for asset, steps in _by_asset(scan.gaps, skipped)
        for gap in _gaps(prices[:, asset], days, asset, steps)
    ]
    yield from gaps
    # Prices that stay below zero were adjusted by differences, so their ratios mean nothing.
    skipped |= {at for at in odd if np.count_nonzero(prices[:, at] < 0) >= _ENOUGH}
    jumps = []
    for asset, steps in _by_asset(scan.jumps, skipped):
        if len(steps) > max(_ENOUGH, counts[asset] / 4):  # Jumps are then its usual move.
            (_, before, row), more = steps[0], f", and jumps {len(steps) - 1:,} more times"
            facts = {"was": prices[before, asset], "now": prices[row, asset], "more": more}
            yield Fault.JUMP, asset, row, steps[-1][2], facts
        else:
            jumps += steps
    if jumps:
        starts = {(asset, before) for _, asset, before, *_ in gaps}
        over_gap = np.array([(asset, before) in starts for asset, before, _ in jumps])
        yield from judged_jumps(
            prices, jumps, np.ptp(serial[np.array(jumps)[:, 1:]], axis=1), over_gap
        )


def _by_asset(stretches: list[list[int]], skipped: set[int]) -> Iterator[tuple[int, list[Any]]]:
    for asset, group in groupby(stretches, itemgetter(0)):
        if asset not in skipped:
            yield asset, list(group)


def _levels(column: Array, asset: int) -> Iterator[_Placed]:
    """Returns keep crossing 0, or 1 if they are gross. A price crosses a level seldom."""
    rows = np.flatnonzero(~np.isnan(column))
    values = column[rows]
    for level, fewest in ((0, 6), (1, _ENOUGH)):
        share = np.count_nonzero(np.diff(values[values != level] > level)) / len(values)
        if share > 0.25 and len(values) >= fewest:
            yield Fault.RETURNS, asset, rows[0], rows[-1], {"level": level, "share": share}
            return
    for first, end in np.flatnonzero(np.diff(values <= 0, prepend=0, append=0)).reshape(-1, 2):
        more = f", and stays so for {end - first:,} rows" if end - first > 1 else ""
        facts = {"now": values[first], "more": more}
        yield Fault.NOT_POSITIVE, asset, rows[first], rows[end - 1], facts


def _twins(prices: Array, assets: list[int], labels: list[Any]) -> Iterator[_Placed]:
    # A few rows tell most assets apart.
    sums = pd.Index(np.nansum(prices[:: -max(len(prices) // 16, 1)], axis=0)[assets])
    seen: dict[bytes, int] = {}
    for asset in sorted(compress(assets, sums.duplicated(False)), key=lambda at: str(labels[at])):
        column = prices[:, asset]
        twin = seen.setdefault(np.nan_to_num(column).tobytes(), asset)
        if twin != asset and np.nanmin(column) < np.nanmax(column):
            first, last = np.flatnonzero(~np.isnan(column))[[0, -1]]
            yield Fault.SAME_PRICES, asset, first, last, {"twin": labels[twin]}


def _stale(column: Array, asset: int, runs: list[list[int]]) -> Iterator[_Placed]:
    """A price is stale if it stops, where it changed on most rows before or after."""
    rows = np.flatnonzero(~np.isnan(column))
    changes, thin = np.diff(column[rows]) != 0, []
    for _, first, last in runs:
        start, end = np.searchsorted(rows, [first, last])
        if max(changes[max(start - 20, 0) : start].sum(), changes[end : end + 20].sum()) >= 15:
            yield Fault.STALE, asset, first, last, {"now": column[first], "rows": end - start + 1}
        else:
            thin += [first, last]
    if thin:
        yield Fault.SELDOM_MOVES, asset, thin[0], thin[-1], {}


def _gaps(column: Array, days: Days, asset: int, steps: list[list[int]]) -> Iterator[_Placed]:
    """A step is a gap if it is long beside those on each side, as monthly prices' steps are not."""
    rows = np.flatnonzero(~np.isnan(column))
    lengths = np.pad(np.diff(days[rows]).astype(np.int64), 5)
    places = np.searchsorted(rows, [before for _, before, _ in steps])
    near = lengths[places[:, None] + np.arange(11)]
    usual = np.maximum(np.median(near[:, :5], axis=1), np.median(near[:, 6:], axis=1))
    for _, before, after in compress(steps, near[:, 5] > _GAP_MULTIPLE * usual):
        yield Fault.GAP, asset, before, after, {"before": days[before], "after": days[after]}
