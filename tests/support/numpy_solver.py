"""A solver in textbook NumPy: the reference for the others, and the proof that one can be added."""

import numpy as np

from gpfin._base import core
from gpfin.gp.solvers.base import Posterior, Solver
from gpfin.kernels._scales import Scales


class NumpySolver(Solver):
    name = "numpy"

    def evidence(self, rows):
        def value_and_gradient(theta):
            return NumpyMoments(self, rows, theta).likelihood()

        n_parameters = len(self.kernel._hyperparameters(Scales.standard(self.n_inputs))) + 1
        return core.CalledEvidence(value_and_gradient, n_parameters)

    def condition(self, rows, theta):
        return Posterior(NumpyMoments(self, rows, theta))


class NumpyMoments:
    """Rasmussen and Williams, sections 2.2, 2.7 and 5.4, with a flat prior on the trend."""

    jitter = 0.0

    def __init__(self, solver, rows, theta):
        self.kernel, self.trend = solver.compiled, solver.settings.trend
        self.x, self.y = rows.x, rows.targets
        self.values, self.noise = np.exp(theta[:-1]), np.exp(theta[-1])
        noises = np.full(len(rows), self.noise) + (0 if rows.noise is None else rows.noise)
        self.matrix = self.prior(self.x) + np.diag(noises)
        self.inverse = np.linalg.inv(self.matrix)
        self.solved_basis = self.inverse @ self.basis(self.x)
        self.trend_covariance = np.linalg.inv(self.basis(self.x).T @ self.solved_basis)
        self.weights = self.inverse @ self.y - self.solved_basis @ self.coefficients()

    def prior(self, points, others=None):
        return core.kernel_matrix(self.kernel, self.values, points, others)

    def basis(self, points):
        if self.trend is None:
            return np.empty((len(points), 0))
        centre, directions = self.trend
        return np.column_stack([np.ones(len(points)), (points - centre) @ directions])

    def coefficients(self):
        return self.trend_covariance @ self.solved_basis.T @ self.y

    def likelihood(self):
        outputs, log_determinant = self.y.shape[1], np.linalg.slogdet(2 * np.pi * self.matrix)[1]
        value = -0.5 * (np.vdot(self.y, self.weights) + outputs * log_determinant)
        by_matrix = 0.5 * (self.weights @ self.weights.T - outputs * self.inverse)
        by_kernel = core.kernel_gradient(self.kernel, self.values, self.x, by_matrix)
        return value, np.append(by_kernel, self.noise * by_matrix.trace())

    def mean(self, cross, basis):
        return cross @ self.weights + basis @ self.coefficients()

    def explained(self, cross, basis):
        """Return by how much the data lowers the prior covariance."""
        residual = basis - cross @ self.solved_basis
        return cross @ self.inverse @ cross.T - residual @ self.trend_covariance @ residual.T

    def predict(self, points, with_variance):
        mean = self.mean(self.prior(points, self.x), self.basis(points))
        return mean, self.covariance(points).diagonal()

    def covariance(self, points):
        return self.prior(points) - self.explained(self.prior(points, self.x), self.basis(points))

    def slopes(self, points, with_variance, step=1e-6):
        means, variances = [], []
        for point in points:
            ahead, behind = (point + move * np.eye(len(point)) for move in (step, -step))
            cross = (self.prior(ahead, self.x) - self.prior(behind, self.x)) / (2 * step)
            basis = (self.basis(ahead) - self.basis(behind)) / (2 * step)
            prior = core.kernel_slope_variances(self.kernel, self.values, point)
            means.append(self.mean(cross, basis).T.ravel())
            variances.append(prior - self.explained(cross, basis).diagonal())
        return np.array(means), np.array(variances)

    def leave_one_out(self):
        by_trend = self.solved_basis @ self.trend_covariance @ self.solved_basis.T
        variances = 1 / (self.inverse - by_trend).diagonal()
        return self.y - variances[:, None] * self.weights, variances
