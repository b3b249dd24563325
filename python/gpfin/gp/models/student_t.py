"""Regression with the matrix-variate Student-t process."""

import dataclasses
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import wishart

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, finite_array, number, require_no_overflow
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.fitting.multistart import maximize_evidence
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.models import matrix_t
from gpfin.gp.models.base_regressor import MarginalLikelihoodMixin, PosteriorProcess, Regressor
from gpfin.gp.models.exact import ExactModel
from gpfin.gp.solvers.dense import dense_model
from gpfin.gp.solvers.draws import Shape, covariance_draws, root_of
from gpfin.gp.state import FittedHyperparameters, MatrixT, SolverSettings
from gpfin.gp.tables import row_labels
from gpfin.gp.targets import partial_targets
from gpfin.kernels import Kernel


@public("gpfin")
class StudentTRegressor(Regressor[MatrixT], MarginalLikelihoodMixin):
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
    kernel_, noise_variance_, theta_, theta_names_, at_bounds_, jitter_
        As for `GPRegressor`.
    output_covariance_ : ndarray of shape (outputs, outputs)
        Only its product with the kernel matters, so a fit makes its diagonal average 1, unless
        a variance is fixed, bounded or has a prior.
    """

    _MODEL_SPECIFIC = MatrixT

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

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs).

        A column of dates counts in days.
        """
        problem = self._problem(X, y, fits_noise=self.optimize)
        self._store_fit(problem, *self._learn(problem))._model.report_jitter()
        return self

    def update(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add observations in O(n^2) each, keeping the hyperparameters and the normalisation."""
        points = self._points(X)
        self._model.update(X, points, y, None)
        self.jitter_ = self._model.moments.jitter
        return self

    def predict_gradient(self, X: ArrayLike, *, return_std: bool = False) -> Any:
        """Return slopes along each input, as `GPRegressor.predict_gradient` does."""
        points = self._points(X)
        variances = self._output_variances() if return_std else None
        return self._model.slopes(points, row_labels(X), variances)

    def predict_given(self, X: ArrayLike, known: ArrayLike, *, return_std: bool = False) -> Any:
        """Predict new observations at the rows of X, given some of the outputs there.

        ``known`` has a row for each of X and a column for each output, with NaN for what is to be
        predicted. A DataFrame may leave those columns out. Each row is conditioned on its own known
        cells, which come back as they are, with a deviation of zero.
        """
        points, outputs = self._points(X), self._state.outputs
        values = partial_targets("known", known, X, points, outputs.labels, len(outputs.scale))
        latent, variance = self._posterior.predict(points, True)
        require_no_overflow(latent, variance)
        surprises = (values - outputs.offset) / outputs.scale - latent
        shifts, variances = matrix_t.conditioned(
            surprises, variance + self.noise_variance_, self._updated(), self.posterior_dof_
        )
        mean = np.where(
            np.isnan(values), (latent + shifts) * outputs.scale + outputs.offset, values
        )
        both = mean, np.sqrt(variances) * outputs.scale
        mean, std = (outputs.presented(moment, row_labels(X)) for moment in both)
        return (mean, std) if return_std else mean

    @property
    def posterior_dof_(self) -> float:
        """A prediction's degrees of freedom, which are ``dof`` plus the number of observations."""
        self._require_fitted()
        return float(self._state.model_specific.dof + len(self._state.observations))

    @property
    def posterior_output_covariance_(self) -> Array:
        """What ``output_covariance_`` has become, given the observations."""
        self._require_fitted()
        scale = self._state.outputs.scale
        return np.asarray(self._updated() * np.outer(scale, scale))

    def _learn(self, problem: FittingProblem) -> tuple[FittedHyperparameters, MatrixT]:
        dof, observed, space = self._checked_dof(), problem.data.rows, problem.space
        units = np.outer(problem.data.outputs.scale, problem.data.outputs.scale)
        initial = MatrixT(dof, self._specified_covariance(units))
        if not self.optimize:
            return problem.unfitted(), initial
        rows, outputs = observed.targets.shape
        if rows < outputs + 2:
            raise InputError(
                f"fitting the covariance of {outputs} outputs needs at least {outputs + 2} "
                f"rows, and there are {rows} (n_samples={rows})"
            )
        varying = matrix_t.independent_part(observed.targets)
        if not varying.size:
            return problem.fitted(space.starts[0]), initial
        size = np.sqrt(np.mean(observed.targets**2))
        model = dense_model(problem.compiled, dataclasses.replace(observed, targets=size * varying))
        theta = maximize_evidence(
            problem, core.ExactEvidence([model], pooled=True), self.n_restarts
        )
        scatter = core.Posterior(dense_model(problem.compiled, observed), theta).scatter()
        covariance = units * matrix_t.best_output_covariance(scatter, rows, dof)
        average = covariance.diagonal().mean() if space.scalable else 1.0
        rescaled = theta + np.log(average) * space.overall_scale
        return problem.fitted(theta, rescaled), MatrixT(dof, covariance / average)

    def _build_posterior(self) -> PosteriorProcess:
        self._model = model = ExactModel(self._state, SolverSettings(solver="dense"))
        scale = self._state.outputs.scale
        self.jitter_ = model.moments.jitter
        self.output_covariance_ = self._state.model_specific.output_covariance
        self._scaled_output_covariance = self.output_covariance_ / np.outer(scale, scale)
        return model

    def _checked_dof(self) -> float:
        return number("dof", self.dof, above=2, at_most=1e9)

    def _specified_covariance(self, units: Array) -> Array:
        if self.output_covariance is None:
            return np.diag(units.diagonal())
        covariance = finite_array("output_covariance", self.output_covariance)
        if (
            covariance.shape != units.shape
            or not np.allclose(covariance, covariance.T, rtol=1e-10, atol=0)
            or np.linalg.eigvalsh(covariance)[0] <= 0
        ):
            raise InputError(
                "output_covariance must be symmetric and positive definite, with a row and a "
                f"column for each of the {len(units)} outputs"
            )
        return np.array(covariance)

    def _updated(self) -> Array:
        # Its solver is always the dense one.
        posterior, rows = cast(core.Posterior, self._model.moments), len(self._state.observations)
        dof = self._state.model_specific.dof
        return matrix_t.updated_output_covariance(
            self._scaled_output_covariance, posterior.scatter(), rows, dof
        )

    def _output_variances(self) -> Array:
        return self._updated().diagonal()

    def _draws(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        normal = covariance_draws(self._posterior.covariance, points, generator, shape)
        mean = self._posterior.predict(points, False)[0][:, :, None]
        return mean + _mixed(normal, self._updated(), self.posterior_dof_, generator)

    def _prior_draws(
        self, kernel: Kernel, points: Array, generator: np.random.Generator, shape: Shape
    ) -> Array:
        normal = super()._prior_draws(kernel, points, generator, shape)
        if self.__sklearn_is_fitted__():
            return _mixed(
                normal, self._scaled_output_covariance, self._state.model_specific.dof, generator
            )
        return _mixed(normal, np.ones((1, 1)), self._checked_dof(), generator)

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        state = self._state
        rows, kept = state.observations.joined().informative(), np.flatnonzero(self._cells())
        model = dense_model(state.parameters.kernel._compile(self.n_features_in_), rows)
        return model.student_t_likelihood(
            theta, state.model_specific.dof, self._scaled_output_covariance[np.ix_(kept, kept)]
        )


def _mixed(
    normal: Array, output_covariance: Array, dof: float, generator: np.random.Generator
) -> Array:
    """Give each draw its own covariance between outputs, from an inverse Wishart law."""
    _, outputs, samples = normal.shape
    precisions = wishart(dof + outputs - 1, np.eye(outputs)).rvs(samples, random_state=generator)
    roots = np.linalg.cholesky(np.linalg.inv(np.reshape(precisions, (samples, outputs, outputs))))
    return np.asarray(
        np.einsum("sij,mjs->mis", root_of((dof - 2) * output_covariance) @ roots, normal)
    )
