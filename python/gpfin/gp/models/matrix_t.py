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


def conditioned(
    surprises: Array, variances: Array, output_covariance: Array, dof: float
) -> tuple[Array, Array]:
    """Return how each row's known cells move the mean of its others, and the variance left in them.

    ``surprises`` are the known cells less their means, and NaN elsewhere. Row i has the covariance
    ``variances[i] * between``. A surprise that is large for it widens the rest.
    """
    shifts, residual_variances = np.zeros((2, *surprises.shape))
    sizes = np.sqrt(output_covariance.diagonal())
    sizes = np.where(sizes > 0, sizes, 1.0)
    correlations = output_covariance / np.outer(sizes, sizes)
    patterns, which = np.unique(~np.isnan(surprises), axis=0, return_inverse=True)
    for pattern, known in enumerate(patterns):
        rows = np.flatnonzero(which.ravel() == pattern)
        # Outputs that repeat others add nothing, and do not count as degrees of freedom.
        strengths, axes = np.linalg.eigh(correlations[np.ix_(known, known)])
        whitener = axes[:, strengths > 1e-12] / np.sqrt(strengths[strengths > 1e-12])
        shocks = (surprises[rows] / sizes)[:, known] @ whitener
        loadings = correlations[:, known] @ whitener
        spread = (dof - 2) * variances[rows] + (shocks**2).sum(axis=1)
        rest = (correlations.diagonal() - (loadings**2).sum(axis=1)).clip(min=0) * ~known
        shifts[rows] = shocks @ loadings.T * sizes
        residual_variances[rows] = np.outer(spread / (dof - 2 + whitener.shape[1]), rest * sizes**2)
    return shifts, residual_variances
