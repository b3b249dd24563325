"""Exact Gaussian-process regression."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base.checks import Array, RandomState, choice
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.fitting.training_data import TrainingData
from gpfin.gp.means import MeanFunction
from gpfin.gp.models.base_regressor import MarginalLikelihoodMixin, PosteriorProcess, Regressor
from gpfin.gp.models.exact import ExactModel
from gpfin.gp.models.varying_noise import with_varying_noise
from gpfin.gp.solvers.choice import checked_settings, first_solver
from gpfin.gp.solvers.draws import Shape
from gpfin.gp.solvers.gradients import with_gradients
from gpfin.gp.solvers.trend import trend_of
from gpfin.gp.state import SolverSettings
from gpfin.gp.tables import row_labels
from gpfin.kernels import Kernel


@public("gpfin")
class GPRegressor(Regressor[SolverSettings], MarginalLikelihoodMixin):
    """Gaussian-process regression, with hyperparameters fitted by marginal likelihood.

    Length scales are in the units of X, and variances in the squared units of y, both as given
    and as fitted.

    Parameters
    ----------
    kernel : Kernel, optional
        Matern 5/2 with a length scale for each input by default.
    noise_variance : float, optional
        The variance of the noise on each observation. If it is neither given nor fitted, it is
        1e-10 of the kernel's variance.
    mean : {"constant", "linear"} or callable, optional
        The prior mean. A constant or linear one is estimated along with the function, and its
        uncertainty is part of every prediction's. A callable is known: it gets X in the form that
        `fit` was given, and returns the mean in the units of y, of shape (n,) or (n, outputs).
    optimize : bool
        Whether to fit the kernel's parameters and the noise. The fit starts from the given
        values and from a few points that follow the data, and keeps the best optimum.
    n_restarts : int
        How many more starts to draw at random.
    normalize : bool
        Whether to use each output's average as its prior mean, in place of zero, and to bring
        several outputs to a common spread. With a callable ``mean``, it does only the second.
    random_state : int, Generator or None
        The seed of the restarts and of `sample`.
    solver : {"auto", "dense", "state-space", "neighbors"}
        "dense" is exact, and takes time n^3 and memory n^2. "state-space" is exact and linear in n,
        and takes one input and sums of Exponential, Matern (nu of 0.5, 1.5 or 2.5), Brownian,
        Constant, Linear and White. "neighbors" is Vecchia's approximation, which is linear in n and
        takes any kernel. "auto" takes state space where it applies, unless the rows are few; and
        otherwise neighbours for over 20,000 rows, or where a dense fit would not fit in memory.
    n_neighbors : int, optional
        How many rows each row and each prediction is conditioned on, by the solver of that name.
        By default the data decides, and a low-rank part is added where that helps.
    progress : bool
        Whether that solver shows a progress bar as it fits.
    varying_noise : bool
        Whether to learn the noise variance as a smooth function of X, which `predict_noise` gives.
        Unless the data clearly shows that it varies, it stays constant.
    gradient_noise_variance : float or array of shape (d,), optional
        The variance of the noise on the ``gradients`` of a fit, along each input. It is fitted as
        ``noise_variance`` is. If it is neither given nor fitted, the slopes are taken as exact.

    Attributes
    ----------
    kernel_ : Kernel
        The kernel with its fitted values.
    noise_variance_ : float
        In the squared units of y. Where the noise varies, it is the least that any row has.
    gradient_noise_variance_ : ndarray of shape (d,)
        In the squared units of each slope, and NaN for an input that had no ``gradients``.
    theta_ : ndarray of shape (parameters,)
        The logarithms of the kernel's parameters, then of any gradients' noise variances, then of
        the noise variance, less any fixed.
    theta_names_ : list of str
        The name of each entry of ``theta_``.
    at_bounds_ : dict
        For each of those that the fit left on a bound, "lower" or "upper".
    solver_ : str
        The solver in use.
    n_neighbors_ : int or None
        How many neighbours a prediction takes, if the solver is that of neighbours.
    mean_coefficients_ : ndarray of shape (1 + d,) or (1 + d, outputs)
        The prior mean's intercept, then its slopes.
    jitter_ : float
        What had to be added to the noise variance for the covariance to factor; usually zero.
    """

    _MODEL_SPECIFIC = SolverSettings

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        noise_variance: float | None = None,
        mean: str | Callable[[Any], Any] | None = None,
        optimize: bool = True,
        n_restarts: int = 0,
        normalize: bool = True,
        random_state: RandomState = 0,
        solver: str = "auto",
        n_neighbors: int | None = None,
        progress: bool = False,
        varying_noise: bool = False,
        gradient_noise_variance: ArrayLike | None = None,
    ) -> None:
        self.kernel = kernel
        self.noise_variance = noise_variance
        self.mean = mean
        self.optimize = optimize
        self.n_restarts = n_restarts
        self.normalize = normalize
        self.random_state = random_state
        self.solver = solver
        self.n_neighbors = n_neighbors
        self.progress = progress
        self.varying_noise = varying_noise
        self.gradient_noise_variance = gradient_noise_variance

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        observation_variance: ArrayLike | None = None,
        *,
        gradients: ArrayLike | None = None,
    ) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs).

        A column of dates counts in days. ``observation_variance``, of shape (n,), is each row's
        own known noise, beyond the ``noise_variance`` that all share.

        ``gradients`` holds observed slopes of y, in the shape and units that `predict_gradient`
        gives, with NaN where they are unknown. A DataFrame may leave out inputs. They need a smooth
        kernel and the dense solver, and each costs as much as a row.
        """
        problem = self._read(X, y, observation_variance, gradients)
        rows, trend = problem.data.rows, None
        if self.mean is not None and not callable(self.mean):
            trend = trend_of(rows.x, choice("mean", self.mean, ("constant", "linear")))
        settings = with_gradients(checked_settings(trend, self.solver, self.n_neighbors), problem)
        solver, parameters = first_solver(settings, problem.kernel, rows), problem.unfitted()
        noise = None
        if self.optimize and problem.can_fit:
            theta = solver.learn(problem, self.n_restarts, self.progress)
            if self.varying_noise:
                theta, noise = with_varying_noise(problem, solver, theta, self.progress)
            parameters = problem.fitted(theta)
        if noise is not None:
            rows = rows.with_added_noise(noise.above(parameters.noise_variance(), rows.x))
        settings = solver.resolved_settings(rows, parameters.theta)
        self._store_fit(problem, parameters, settings, noise)._model.report_jitter()
        return self

    def _read(self, X: Any, y: Any, observation_variance: Any, gradients: Any) -> FittingProblem:
        if self.varying_noise and not self.optimize:
            raise InputError(
                "varying_noise is learned, so it needs optimize=True; to hold the kernel's values, "
                "give them as Parameter(value, fixed=True)"
            )
        name, mean = type(self).__name__, self.mean if callable(self.mean) else None
        data = TrainingData.read(
            name, X, y, self.normalize, observation_variance, gradients=gradients, mean=mean
        )
        return FittingProblem.of(
            data,
            self.kernel,
            self.noise_variance,
            self.random_state,
            fits_noise=self.optimize,
            slope_noise=self.gradient_noise_variance,
        )

    def update(
        self,
        X: ArrayLike,
        y: ArrayLike,
        observation_variance: ArrayLike | None = None,
        *,
        gradients: ArrayLike | None = None,
    ) -> Self:
        """Add observations, keeping the hyperparameters and the normalisation.

        Each costs O(n^2) with the dense solver. With the state-space one, a row that is no earlier
        than the others costs a constant time, and any other makes the call O(n). With neighbours,
        a call takes O(n log n). ``gradients`` may be given along the inputs that had some in `fit`.
        """
        points = self._points(X)
        self._model.update(X, points, y, observation_variance, gradients)
        self.jitter_, self.solver_ = self._model.moments.jitter, self._model.solver.name
        return self

    def predict_gradient(self, X: ArrayLike, *, return_std: bool = False) -> Any:
        """Return the slope of the posterior mean along each input, at the m rows of X.

        Its shape is (m, inputs), or (m, inputs, outputs) if y had two dimensions. The units are
        those of y for each unit of the input, which for dates is a day. ``return_std`` adds the
        standard deviation of the function's slope, for a kernel that is smooth enough to have one.
        """
        points = self._points(X)
        variances = self._output_variances() if return_std else None
        return self._model.slopes(points, row_labels(X), variances)

    def predict_noise(self, X: ArrayLike) -> Any:
        """Return the noise variance at the m rows of X, in the squared units of y.

        It has the shape and labels of a prediction. It is what ``include_noise`` adds, apart from
        any ``observation_variance``, and is the same everywhere without ``varying_noise``.
        """
        points, outputs = self._points(X), self._state.outputs
        variances = np.ones((len(points), 1)) * self._noise_at(points) * outputs.scale**2
        return outputs.presented(variances, row_labels(X))

    def leave_one_out(self) -> tuple[Any, Any]:
        """Return the mean and standard deviation of each observation given all the others.

        It is in closed form, with the noise included. The hyperparameters and the normalisation
        stay those of all the rows, and a row's own ``gradients`` stay in.
        """
        self._require_fitted()
        rows = self._state.observations.joined()
        latent, variance = self._model.moments.leave_one_out()
        latent = latent if rows.prior_means is None else latent + rows.prior_means
        return self._moments(latent, variance, rows.labels)

    @property
    def gradient_noise_variance_(self) -> Array:
        """The noise variance of the observed slopes along each input, or NaN if it had none."""
        self._require_fitted()
        variances = np.full(self.n_features_in_, np.nan)
        variances[self._model.sloped] = np.exp(self._model.split_theta()[1])
        return variances

    @property
    def mean_coefficients_(self) -> Array:
        """The prior mean's intercept, then its slope along each input, in the units of y."""
        self._require_fitted()
        outputs, trend = self._state.outputs, self._state.model_specific.trend
        coefficients = np.zeros((1 + self.n_features_in_, len(outputs.scale)))
        if trend is not None:
            (centre, directions), weights = trend, self._model.moments.coefficients()
            coefficients[1:] = directions @ weights[1:]
            coefficients[0] = weights[0] - centre @ coefficients[1:]
        coefficients *= outputs.scale
        coefficients[0] += outputs.offset
        return coefficients[:, 0] if outputs.flat else coefficients

    def _build_posterior(self) -> PosteriorProcess:
        self._model = model = ExactModel(self._state, self._state.model_specific)
        self.jitter_, self.solver_ = model.moments.jitter, model.solver.name
        self.n_neighbors_ = self._state.model_specific.n_neighbors
        return model

    def _draws(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        deviations = self._model.posterior.deviations(points, generator, shape)
        return np.asarray(deviations + self._model.predict(points, False)[0][:, :, None])

    def _unfitted_mean(self, X: Any, points: Array) -> Array:
        if not callable(self.mean):
            return super()._unfitted_mean(X, points)
        return MeanFunction.of(self.mean, X, points, 1).at(X, points)

    def _prior_mean(self, points: Array) -> Array:
        coefficients = self.mean_coefficients_.reshape(1 + self.n_features_in_, -1)
        outputs = self._state.outputs
        return np.asarray(
            (coefficients[0] + points @ coefficients[1:] - outputs.offset) / outputs.scale
        )

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        return self._model.likelihood(theta, with_gradient)
