"""The outputs' side of a matrix-variate Student-t process, given the scatter y' K^-1 y."""

import numpy as np

from gpfin._base.checks import Array

DEFAULT_DOF = 5.0


def independent_part(targets: Array) -> Array:
    """Return uncorrelated columns of unit size that span the targets' columns.

    The best kernel is the same for any such mix of the outputs, and a repeated or constant
    output would make the likelihood infinite.
    """
    sizes = np.sqrt((targets**2).sum(axis=0))
    varying = sizes > 1e-13 * sizes.max()
    if not varying.any():
        return targets[:, :0]
    basis, strengths, _ = np.linalg.svd(targets[:, varying] / sizes[varying], full_matrices=False)
    return np.asarray(basis[:, strengths > 1e-7] * np.sqrt(len(targets)))


def best_output_covariance(scatter: Array, rows: float, dof: float) -> Array:
    """Return the covariance between outputs that maximises the likelihood."""
    return (dof + len(scatter) - 1) / (rows * (dof - 2)) * scatter


def updated_output_covariance(prior: Array, scatter: Array, rows: float, dof: float) -> Array:
    """Return the covariance between outputs after the data, with dof + rows degrees of freedom."""
    return ((dof - 2) * prior + scatter) / (dof + rows - 2)
