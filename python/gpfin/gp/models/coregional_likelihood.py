"""The likelihood of a table whose covariance is B x K plus each output's noise, with cells missing.

B is between the outputs and K between the rows. The work is a few large products and factors,
which NumPy's BLAS does best.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array, Mask
from gpfin._base.memory import require_bytes


class CoregionalFactor(ABC):
    """A factor of the covariance of the cells that were seen."""

    log_likelihood: float
    #: The inverse of that covariance times those cells, as a table with zeros for the others.
    solved: Array

    @abstractmethod
    def gradients(self) -> tuple[Array, Array, Array]:
        """Return the log likelihood's gradients in K, in B and in the noise variances."""

    @abstractmethod
    def roots(self, cross: Array) -> tuple[Array, Array]:
        """Return P and M, by point and output, such that the data explains PP' - MM'.

        ``cross`` is the kernel between the points and the rows.
        """

    def explained(self, cross: Array) -> Array:
        """Return the diagonal of that, by point and output."""
        plus, minus = self.roots(cross)
        return np.asarray((plus**2).sum(axis=2) - (minus**2).sum(axis=2))


def method_for(seen: Mask) -> "type[Kronecker | Direct]":
    """Return the one that needs less arithmetic, unless it cannot fit in memory."""
    (rows, outputs), cells = seen.shape, int(seen.sum())
    missing = seen.size - cells
    kronecker_cost = 10 * rows**3 + (outputs * rows**2 + 4 * rows * missing) * missing + missing**3
    numbers = 6 * rows**2 + 3 * seen.size * missing + 4 * missing**2
    direct = cells**3 < kronecker_cost
    job = f"a fit of {rows:,} rows and {outputs} outputs, with {missing:,} cells missing,"
    require_bytes(job, 8 * (6 * cells**2 if direct else numbers), "use fewer rows")
    return Direct if direct else Kronecker


def _inverse_of_lower(lower: Array) -> Array:
    if (size := len(lower)) <= 64:
        return np.asarray(np.linalg.inv(lower))
    half, out = size // 2, np.zeros_like(lower)
    out[:half, :half] = _inverse_of_lower(lower[:half, :half])
    out[half:, half:] = _inverse_of_lower(lower[half:, half:])
    out[half:, :half] = -out[half:, half:] @ lower[half:, :half] @ out[:half, :half]
    return out


def _whitener(covariance: Array) -> tuple[Array, float]:
    """Return W with W'W the inverse, and the log determinant."""
    lower = np.asarray(np.linalg.cholesky(covariance), dtype=float)
    return _inverse_of_lower(lower), 2 * float(np.log(lower.diagonal()).sum())


def _log_density(squares: float, log_determinant: float, cells: int) -> float:
    return -0.5 * (squares + log_determinant + cells * math.log(2 * math.pi))


class Direct(CoregionalFactor):
    """One factor of all the cells that were seen. It suits a table that is mostly missing."""

    def __init__(
        self, kernel: Array, output_covariance: Array, noises: Array, table: Array
    ) -> None:
        self._rows, self._outputs = rows, outputs = np.nonzero(~np.isnan(table))
        self._scaled_output_covariance, self._shape = output_covariance, table.shape
        self._by_rows = kernel[np.ix_(rows, rows)]
        self._by_outputs = output_covariance[np.ix_(outputs, outputs)]
        covariance = self._by_rows * self._by_outputs + np.diag(noises[outputs])
        self._whitener, log_determinant = _whitener(covariance)
        white = self._whitener @ table[rows, outputs]
        self.log_likelihood = _log_density(float(white @ white), log_determinant, len(rows))
        self.solved = np.zeros(table.shape)
        self.solved[rows, outputs] = white @ self._whitener

    def gradients(self) -> tuple[Array, Array, Array]:
        def summed(by_cells: Array, places: NDArray[np.intp], count: int) -> Array:
            pairs = np.add.outer(count * places, places).ravel()
            return np.bincount(pairs, by_cells.ravel(), count**2).astype(float).reshape(count, -1)

        solved, (rows, outputs) = self.solved[self._rows, self._outputs], self._shape
        weights = (np.outer(solved, solved) - self._whitener.T @ self._whitener) / 2
        return (
            summed(weights * self._by_outputs, self._rows, rows),
            summed(weights * self._by_rows, self._outputs, outputs),
            np.bincount(self._outputs, weights.diagonal(), outputs).astype(float),
        )

    def roots(self, cross: Array) -> tuple[Array, Array]:
        cells = cross[:, None, self._rows] * self._scaled_output_covariance[:, self._outputs]
        plus = (cells.reshape(-1, len(self._rows)) @ self._whitener.T).reshape(cells.shape)
        return plus, plus[:, :, :0]


class Kronecker(CoregionalFactor):
    """The whole table's covariance is diagonal in the eigenvectors of K and of B over the noise.

    With L its inverse and m the missing cells, the inverse for the others is L - L_m L_mm^-1 L_m'.
    So only a matrix as large as the missing cells is factored.
    """

    def __init__(
        self, kernel: Array, output_covariance: Array, noises: Array, table: Array
    ) -> None:
        # K = U diag(k) U'; T'BT = diag(b) and T' diag(noises) T = I.
        k, self._u = np.linalg.eigh(kernel)
        b, t = np.linalg.eigh(output_covariance / np.sqrt(np.outer(noises, noises)))
        self._k, self._b, self._t = k.clip(min=0), b.clip(min=0), t / np.sqrt(noises)[:, None]
        self._loadings = output_covariance @ self._t
        self._inverse = 1 / (np.outer(self._k, self._b) + 1)
        log_determinant = len(table) * np.log(noises).sum() - np.log(self._inverse).sum()

        outputs, rows = np.nonzero(np.isnan(table).T)
        filled = np.nan_to_num(table)
        whitener, missing_log_determinant = self._factor_missing(rows, outputs)
        filled[rows, outputs] = -(whitener @ self._solve(filled)[rows, outputs]) @ whitener
        rotated = self._u.T @ filled @ self._t
        self._rotated = rotated * self._inverse
        self.solved = np.where(np.isnan(table), 0.0, self._u @ self._rotated @ self._t.T)
        squares, cells = float(np.vdot(rotated, self._rotated)), table.size - len(rows)
        self.log_likelihood = _log_density(
            squares, log_determinant + missing_log_determinant, cells
        )

    def _solve(self, table: Array) -> Array:
        return np.asarray(self._u @ (self._inverse * (self._u.T @ table @ self._t)) @ self._t.T)

    def _factor_missing(
        self, rows: NDArray[np.intp], outputs: NDArray[np.intp]
    ) -> tuple[Array, float]:
        """Factor L_mm, and keep a root Z of L_m L_mm^-1 L_m' in the eigenvectors."""
        (n, p), t, u_missing = self._inverse.shape, self._t, self._u[rows]
        ends = np.searchsorted(outputs, np.arange(p + 1))
        blocks = [slice(ends[j], ends[j + 1]) for j in range(p)]
        precision = np.zeros((len(rows), len(rows)))
        for output, block in enumerate(blocks):  # The lower triangle is enough.
            weights = ((t * t[output]) @ self._inverse.T)[outputs[: block.stop]]
            precision[block, : block.stop] = (
                u_missing[block] @ (u_missing[: block.stop] * weights).T
            )
        whitener, log_determinant = _whitener(precision)
        by_output = np.zeros((p, n, len(rows)))
        for output, block in enumerate(blocks):
            by_output[output, :, block.start :] = (
                u_missing[block].T @ whitener[block.start :, block].T
            )
        self._z = (t.T @ by_output.reshape(p, -1)).reshape(by_output.shape)
        self._z *= self._inverse.T[:, :, None]
        return whitener, log_determinant

    def gradients(self) -> tuple[Array, Array, Array]:
        k, b, t, a, z = self._k, self._b, self._t, self._rotated, self._z
        by_kernel = (a * b) @ a.T - np.diag(self._inverse @ b)
        for strength, z_block in zip(b, z, strict=True):
            by_kernel += strength * (z_block @ z_block.T)
        # For each eigenvector of K, the products between those of B.
        products = z.transpose(1, 0, 2) @ z.transpose(1, 2, 0) + a[:, :, None] * a[:, None]
        by_output_covariance = np.tensordot(k, products, 1) - np.diag(k @ self._inverse)
        by_noise = products.sum(axis=0) - np.diag(self._inverse.sum(axis=0))
        return (
            self._u @ by_kernel @ self._u.T / 2,
            t @ by_output_covariance @ t.T / 2,
            ((t @ by_noise) * t).sum(axis=1) / 2,
        )

    def _minus(self, rotated: Array) -> Array:
        return np.asarray(self._loadings @ (rotated @ self._z).transpose(1, 0, 2))

    def roots(self, cross: Array) -> tuple[Array, Array]:
        rotated = cross @ self._u
        plus = np.einsum("mi,cj,ij->mcij", rotated, self._loadings, np.sqrt(self._inverse))
        return plus.reshape(len(cross), len(self._b), self._inverse.size), self._minus(rotated)

    def explained(self, cross: Array) -> Array:
        rotated = cross @ self._u
        plus = rotated**2 @ self._inverse @ self._loadings.T**2
        return np.asarray(plus - (self._minus(rotated) ** 2).sum(axis=2))
