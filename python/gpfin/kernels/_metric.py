"""A full metric's matrix, and the angles by which it is fitted.

The matrix is B'B for an upper triangular B whose columns are unit vectors. Column k has k angles,
its spherical coordinates, which are all zero in the identity.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpfin._base.checks import Array, finite_array
from gpfin.errors import InputError


def checked_metric(value: Any) -> Array:
    matrix = finite_array("metric", value)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1] or matrix.diagonal().min() <= 0:
        raise InputError('metric must be "full", or a square matrix with a positive diagonal')
    unit = split(matrix)[1]
    if np.abs(unit - unit.T).max() > 1e-10 or np.linalg.eigvalsh(unit)[0] < -1e-10:
        raise InputError("metric must be symmetric and positive semidefinite")
    return matrix


def split(matrix: Array) -> tuple[Array, Array]:
    """Return the length scale along each input, and the matrix with a unit diagonal."""
    lengths = matrix.diagonal() ** -0.5
    unit = matrix * np.outer(lengths, lengths)
    np.fill_diagonal(unit, 1.0)
    return lengths, unit


def angles_of(unit: Array) -> list[float]:
    strengths, axes = np.linalg.eigh(unit)
    root = np.linalg.qr((axes * np.sqrt(strengths.clip(min=0))).T).R
    root *= np.where(root.diagonal() < 0, -1, 1)[:, None]
    return [
        float(np.arctan2(root[j, k], np.linalg.norm(root[j + 1 :, k])))
        for k in range(len(unit))
        for j in range(k)
    ]


def matrix_of(angles: Iterator[float], size: int) -> Array:
    root = np.eye(size)
    for k in range(size):
        for j in range(k):
            angle = next(angles)
            root[j, k], root[k, k] = root[k, k] * np.sin(angle), root[k, k] * np.cos(angle)
    return split(root.T @ root)[1]
