"""The basis of a prior mean whose coefficients are estimated."""

import numpy as np

from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.gp.fitting.hyperparameters import spread


def trend_of(x: Array, kind: str) -> list[Array]:
    """Return the centre, and directions along which the inputs vary independently and equally."""
    centre, sizes = x.mean(axis=0), spread("X", x)
    if kind == "constant":
        return [centre, np.empty((x.shape[1], 0))]
    _, strengths, axes = np.linalg.svd((x - centre) / sizes / np.sqrt(len(x)), full_matrices=False)
    kept = strengths > 1e-7
    if len(x) <= 1 + kept.sum():
        raise InputError(f"a linear mean needs more rows than coefficients (n_samples={len(x)})")
    return [centre, axes[kept].T / strengths[kept] / sizes[:, None]]
