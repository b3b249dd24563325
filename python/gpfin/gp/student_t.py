"""Regression with the matrix-variate Student-t process."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import wishart

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, finite_array, number
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp import matrix_t
from gpfin.gp.exact import ExactProcess, exact_model
from gpfin.gp.hyperparameters import TOLERANCE, settled
from gpfin.gp.process import Problem, root_of
from gpfin.kernels import Kernel


@public("gpfin")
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
        Only its product with the kernel matters, so a fit makes its diagonal average 1, unless
        a variance is fixed, bounded or has a prior.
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
        return float(self._state["dof"] + len(self._state["x"]))

    @property
    def posterior_output_covariance_(self) -> Array:
        """What ``output_covariance_`` has become, given the observations."""
        self._require_fitted()
        return np.asarray(self._updated() * np.outer(self._state["scale"], self._state["scale"]))

    def _learn(self, state: dict[str, Any], problem: Problem) -> dict[str, Any]:
        dof, targets, box = self._checked_dof(), state["targets"], problem.box
        units = np.outer(state["scale"], state["scale"])
        theta, covariance = problem.theta, self._given_covariance(units)
        if self.optimize:
            rows, outputs = targets.shape
            if rows < outputs + 2:
                raise InputError(
                    f"fitting the covariance of {outputs} outputs needs at least {outputs + 2} "
                    f"rows, and there are {rows} (n_samples={rows})"
                )
            theta, varying = box.starts[0], matrix_t.independent_part(targets)
            if varying.size:
                model = exact_model(problem.kernel, state, np.sqrt(np.mean(targets**2)) * varying)
                evidence = core.ExactEvidence([model], pooled=True)
                theta = settled(
                    core.fit_hyperparameters(
                        evidence, self._starts(problem), box.prior(), TOLERANCE
                    )
                )
                scatter = core.Posterior(exact_model(problem.kernel, state), theta).scatter()
                covariance = units * matrix_t.best_output_covariance(scatter, rows, dof)
                average = covariance.diagonal().mean() if box.scalable else 1.0
                theta, covariance = (
                    theta + np.log(average) * box.overall_scale,
                    covariance / average,
                )
        return {"theta": theta, "dof": dof, "output_covariance": covariance}

    def _derive(self) -> None:
        super()._derive()
        state = self._state
        self.output_covariance_ = state["output_covariance"]
        self._between = self.output_covariance_ / np.outer(state["scale"], state["scale"])

    def _checked_dof(self) -> float:
        return number("dof", self.dof, above=2, at_most=1e9)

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
        return np.array(given)

    def _updated(self) -> Array:
        rows, dof = len(self._state["x"]), self._state["dof"]
        return matrix_t.updated_output_covariance(self._between, self._belief.scatter(), rows, dof)

    def _output_variances(self) -> Array:
        return self._updated().diagonal()

    def _shocks(
        self, generator: np.random.Generator, shape: tuple[int, int, int], prior: bool
    ) -> Array:
        # Each draw has its own covariance between outputs, from an inverse Wishart law.
        _, outputs, samples = shape
        dof, between = self._checked_dof(), np.ones((1, 1))
        if self.__sklearn_is_fitted__():
            dof = self._state["dof"] if prior else self.posterior_dof_
            between = self._between if prior else self._updated()
        normal = generator.standard_normal(shape)
        precisions = wishart(dof + outputs - 1, np.eye(outputs)).rvs(
            samples, random_state=generator
        )
        roots = np.linalg.cholesky(
            np.linalg.inv(np.reshape(precisions, (samples, outputs, outputs)))
        )
        return np.asarray(np.einsum("sij,mjs->mis", root_of((dof - 2) * between) @ roots, normal))

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        model = exact_model(self._compiled, self._state)
        return model.student_t_likelihood(theta, self._state["dof"], self._between)
