"""How y varies along each input by itself, from its means over runs of neighbouring rows."""

from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array

# An effect counts from so many standard errors, which noise reaches in one input of a thousand.
_SIGNIFICANT = 3.7
_SHORTEST_RUN, _MOST_RUNS, _MOST_ROWS = 3, 1024, 200_000


class Effects(NamedTuple):
    """For each input: the variance that it explains, and over what distance. Zeros if none."""

    variances: Array
    lengths: Array


def main_effects(x: Array, y: Array) -> Effects:
    """Runs hold equal numbers of rows, so gaps and outliers in an input do not matter."""
    if len(y) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(len(y), _MOST_ROWS, replace=False)
        x, y = x[rows], y[rows]
    centred = y - y.mean()
    return Effects(*np.transpose([_effect(column, centred) for column in x.T]))


def _effect(column: Array, y: Array) -> tuple[float, float]:
    """Try 2, 4, 8, ... runs, and keep the number whose means differ most surely."""
    order, variance = np.argsort(column), float(np.mean(y**2))
    places, sums = column[order], np.append(0.0, np.cumsum(y[order]))
    best, effect, runs = _SIGNIFICANT, (0.0, 0.0), 2
    while variance > 0 and runs <= min(len(y) // _SHORTEST_RUN, _MOST_RUNS):
        # Rows that tie stay in one run.
        firsts = np.unique(np.searchsorted(places, places[np.arange(runs) * len(y) // runs]))
        edges, freedom = np.append(firsts, len(y)), len(firsts) - 1
        runs *= 2
        if freedom == 0:
            continue
        ratio = np.sum(np.diff(sums[edges]) ** 2 / np.diff(edges)) / (freedom * variance)
        # Wilson and Hilferty's normal score for a chi-squared.
        score = (np.cbrt(ratio) - 1 + 2 / (9 * freedom)) * np.sqrt(4.5 * freedom)
        if score > best:
            widths = np.diff(places[edges.clip(max=len(y) - 1)])
            width = np.quantile(widths[widths > 0], 0.5, method="lower")
            best, effect = score, ((ratio - 1) * freedom * variance / len(y), 2 * float(width))
    return effect
