"""The ordinary models that the process is scored beside. They take each row as independent."""

import numpy as np

from gpfin._base.checks import Array
from gpfin.portfolio.signals.learned.panel import Panel

# Ridge's penalties, as multiples of the mean of the features' sums of squares.
_PENALTIES = np.logspace(-6, 4, 41)[:, None]


class LeastSquares:
    """Sums over the rows, to which each fit adds the dates that are new."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._end, self._rows = panel, 0, 0
        self._gram = np.zeros((len(panel.features) + 1,) * 2)

    def extend(self, end: int) -> None:
        rows, _ = self._panel.between(self._end, end)
        returns = self._panel.returns[rows]
        table = np.column_stack([self._panel.ranks[rows], returns])[~np.isnan(returns)]
        self._gram += table.T @ table
        self._end, self._rows = end, self._rows + len(table)

    def ridge(self) -> Array:
        """Return its coefficients, with the penalty that generalised cross-validation picks."""
        values, vectors = np.linalg.eigh(self._gram[:-1, :-1])
        if values[-1] <= 0:
            return np.zeros(len(values))
        products = self._gram[-1, :-1] @ vectors
        inverses = 1 / (values + _PENALTIES * values.mean())
        fitted = values * inverses
        errors = self._gram[-1, -1] - ((2 - fitted) * inverses) @ products**2
        best = np.argmin(errors / np.maximum(self._rows - fitted.sum(axis=1), 1) ** 2)
        return np.asarray(vectors @ (inverses[best] * products))

    def alone(self) -> Array:
        """Return each feature's slope in a regression on it alone."""
        squares = np.diag(self._gram)[:-1]
        return np.asarray(self._gram[-1, :-1] / np.where(squares > 0, squares, np.inf))
