"""Regression with the matrix-variate Student-t process."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import wishart

from gpfin import _core
from gpfin._checks import Array, RandomState, finite_array, number
from gpfin.errors import InputError
from gpfin.gp import matrix_t
from gpfin.gp.exact import ExactProcess, Problem
from gpfin.kernels import Kernel


class StudentTRegressor(ExactProcess):
    """Regression on several correlated outputs, whose covariance is itself uncertain.

    Outputs i and j at points x and z have the covariance ``output_covariance[i, j]`` times the
    kernel's, noise included. Each prediction has a Student-t law with ``posterior_dof_`` degrees
    of freedom, and its spread grows with how surprising the observed targets were.

    Parameters
    ----------
    kernel, noise_variance, n_restarts, normalize, random_state
        As for `GPRegressor`.
    dof : float
        The degrees of freedom, above 2. They are not fitted: one data set is a single draw of the
        process, and its likelihood always rises toward the Gaussian limit.
    output_covariance : array of shape (outputs, outputs), optional
        Used when ``optimize`` is false; by default the outputs are then uncorrelated.
    optimize : bool
        Whether to fit the kernel, the noise and the output covariance by marginal likelihood.

    Attributes
    ----------
    kernel_, noise_variance_, theta_, theta_names_, jitter_
        As for `GPRegressor`.
    output_covariance_ : ndarray of shape (outputs, outputs)
        Only its product with the kernel matters, so a fit makes its diagonal average 1.
    """

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        noise_variance: float | None = None,
        dof: float = matrix_t.DEFAULT_DOF,
        output_covariance: ArrayLike | None = None,
        optimize: bool = True,
        n_restarts: int = 0,
        normalize: bool = True,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.noise_variance = noise_variance
        self.dof = dof
        self.output_covariance = output_covariance
        self.optimize = optimize
        self.n_restarts = n_restarts
        self.normalize = normalize
        self.random_state = random_state

    @property
    def posterior_dof_(self) -> float:
        """The degrees of freedom of a prediction: ``dof`` plus the number of observations."""
        self._require_fitted()
        return self._dof + len(self._x)

    @property
    def posterior_output_covariance_(self) -> Array:
        """What ``output_covariance_`` has become, given the observations."""
        self._require_fitted()
        return np.asarray(self._updated() * np.outer(self._scale, self._scale))

    def _fit_posterior(self, problem: Problem, scale: Array) -> _core.Posterior:
        dof = number("dof", self.dof, above=2, at_most=1e9)
        units = np.outer(scale, scale)
        theta, between = problem.theta, self._given_covariance(units) / units
        if self.optimize:
            rows, outputs = problem.targets.shape
            if rows < outputs + 2:
                raise InputError(
                    f"fitting the covariance of {outputs} outputs needs at least {outputs + 2} "
                    f"rows, and there are {rows} (n_samples={rows})"
                )
            varying = matrix_t.independent_part(problem.targets)
            theta = problem.box.starts[0]
            if varying.size:
                size = np.sqrt(np.mean(problem.targets**2))
                theta = problem.best_theta(size * varying, pooled=True)
                scatter = problem.posterior(theta).scatter()
                between = matrix_t.best_output_covariance(scatter, rows, dof)
                average = np.mean(np.diag(between * units))
                theta, between = (
                    theta + np.log(average) * problem.box.overall_scale,
                    between / average,
                )
        posterior = problem.posterior(theta)
        self._dof, self._between, self.output_covariance_ = dof, between, between * units
        return posterior

    def _given_covariance(self, units: Array) -> Array:
        if self.output_covariance is None:
            return np.diag(units.diagonal())
        given = finite_array("output_covariance", self.output_covariance)
        if (
            given.shape != units.shape
            or not np.allclose(given, given.T, rtol=1e-10, atol=0)
            or np.linalg.eigvalsh(given)[0] <= 0
        ):
            raise InputError(
                "output_covariance must be symmetric and positive definite, with a row and a "
                f"column for each of the {len(units)} outputs"
            )
        return given

    def _updated(self) -> Array:
        scatter = self._posterior.scatter()
        return matrix_t.updated_output_covariance(self._between, scatter, len(self._x), self._dof)

    def _output_variances(self) -> Array:
        return self._updated().diagonal()

    def _mix_outputs(self, normal: Array, generator: np.random.Generator) -> Array:
        # Each draw has its own covariance between outputs, from an inverse Wishart law.
        _, outputs, samples = normal.shape
        dof = self.posterior_dof_
        precisions = wishart(dof + outputs - 1, np.eye(outputs)).rvs(
            samples, random_state=generator
        )
        roots = np.linalg.cholesky(
            np.linalg.inv(np.reshape(precisions, (samples, outputs, outputs)))
        )
        variances, directions = np.linalg.eigh((dof - 2) * self._updated())
        mixes = (directions * np.sqrt(variances.clip(min=0))) @ roots
        return np.asarray(np.einsum("sij,mjs->mis", mixes, normal))

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        return self._posterior.student_t_likelihood_at(theta, self._dof, self._between)
