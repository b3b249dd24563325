"""Inputs whose spread says nothing of their detail, because of far clusters or outliers."""

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin.kernels._main_effects import main_effects

_FEWEST_ROWS, _MOST_ROWS, _SMALLEST_CLUSTER = 16, 5000, 5
# Clusters are parted by gaps of so many median gaps, and of this share of the span that they fill.
_GAPS_APART, _SHARE_APART = 30.0, 0.05
# A fit's usual starts reach a scale this many times below the spread.
_WITHIN_REACH = 10.0
# In standard errors, were the pairs independent; but some count twice.
_ALIKE = 4.0


def spreads_within_clusters(x: Array, y: Array) -> Array | None:
    """Return each input's spread in a typical cluster, or infinity if it has no far clusters.

    It is None if no input has, or if y looks like noise at that scale too.
    """
    if len(x) < _FEWEST_ROWS:
        return None
    sample: slice | NDArray[np.int64] = slice(None)
    if len(x) > _MOST_ROWS:
        sample = np.random.default_rng(0).choice(len(x), _MOST_ROWS, replace=False)
    # The extremes join the sample, since one far row is enough to swell a spread.
    places = np.sort(np.vstack([x[sample], x.min(axis=0), x.max(axis=0)]), axis=0)
    gaps = np.sort(places[1:] - places[:-1], axis=0)
    parted = np.flatnonzero(gaps[-1] > _GAPS_APART * gaps[len(gaps) // 2])
    within = np.full(x.shape[1], np.inf)
    for column in parted:
        spread = _typical_spread(np.unique(places[:, column]))
        if _WITHIN_REACH * spread < x[:, column].std():
            within[column] = spread
    if np.isinf(within).all():
        return None
    units = np.minimum(within, x[sample].std(axis=0))
    varies = units > 0
    signal = main_effects(x, y).variances.any() or _neighbours_are_alike(
        x[sample][:, varies] / units[varies], y[sample]
    )
    return within if signal else None


def _typical_spread(places: Array) -> float:
    """``places`` rise. Lone ones are no clusters, and the rest count by their size."""
    if len(places) < 2 * _SMALLEST_CLUSTER:
        return np.inf
    gaps = np.diff(places)
    widest = np.median(gaps) * max(_GAPS_APART, _SHARE_APART * len(gaps))
    parts = np.split(places, np.flatnonzero(gaps > widest) + 1)
    clusters = [part for part in parts if len(part) >= _SMALLEST_CLUSTER]
    if 2 * sum(map(len, clusters)) < len(places):
        return np.inf
    return float(np.median(np.repeat([*map(np.std, clusters)], [*map(len, clusters)])))


def _neighbours_are_alike(x: Array, y: Array) -> bool:
    """This sees inputs that matter only together."""
    from scipy.spatial import KDTree

    rows = np.arange(0, len(x), len(x) // 1000 + 1)
    first, second = KDTree(x).query(x[rows], k=2)[1].T
    nearest, centred = np.where(first == rows, second, first), y - y.mean()
    products = centred[rows] * centred[nearest]
    return bool(products.sum() > _ALIKE * np.linalg.norm(products))
