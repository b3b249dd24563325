"""One target from those of several sets of parameters."""

from collections.abc import Sequence

import numpy as np

from gpfin._base.checks import Array


def average_target(targets: Sequence[Array], shares: Array | None = None) -> Array:
    """Return their average, by ``shares`` that sum to 1, or else equally."""
    each = np.array(targets)
    average: Array = each.mean(axis=0) if shares is None else (shares[:, None] * each).sum(axis=0)
    # Rounding in a mean could cross a bound that all its terms keep.
    return average.clip(each.min(axis=0), each.max(axis=0))
