"""Regression on large data through inducing points."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice, integer
from gpfin._base.memory import require_memory
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.fitting.hyperparameters import checked_restarts
from gpfin.gp.fitting.inducing import inducing_points, learn_inducing, sparse_model
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.models.base_regressor import MarginalLikelihoodMixin, PosteriorProcess, Regressor
from gpfin.gp.state import InducingPoints, Observations
from gpfin.kernels import Kernel


@public("gpfin")
class SparseGPRegressor(Regressor[InducingPoints], MarginalLikelihoodMixin):
    """Gaussian-process regression in O(n m^2) time for m inducing points, and little memory.

    Parameters
    ----------
    kernel, noise_variance, optimize, n_restarts, normalize
        As for `GPRegressor`.
    n_inducing : int
        How many inducing points to choose, by k-means in units of the fitted length scales. With
        no more distinct rows than that, all are used and the model is exact.
    inducing_points : array of shape (m, d), optional
        Your own, in the form of X.
    method : {"vfe", "sor"}
        "vfe" maximises a lower bound on the exact likelihood. "sor" is the subset of
        regressors, whose variance falls to zero away from the inducing points.
    random_state : int, Generator or None
        The seed of the choice of inducing points, of the restarts and of `sample`.

    Attributes
    ----------
    kernel_, noise_variance_, theta_, theta_names_, at_bounds_
        As for `GPRegressor`.
    inducing_points_ : ndarray of shape (m, d)
        In the units of X, with dates as days from the earliest.
    """

    _MODEL_SPECIFIC = InducingPoints

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        n_inducing: int = 200,
        inducing_points: ArrayLike | None = None,
        method: str = "vfe",
        noise_variance: float | None = None,
        optimize: bool = True,
        n_restarts: int = 0,
        normalize: bool = True,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.n_inducing = n_inducing
        self.inducing_points = inducing_points
        self.method = method
        self.noise_variance = noise_variance
        self.optimize = optimize
        self.n_restarts = n_restarts
        self.normalize = normalize
        self.random_state = random_state

    def fit(
        self, X: ArrayLike, y: ArrayLike, observation_variance: ArrayLike | None = None
    ) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs).

        A column of dates counts in days. ``observation_variance``, of shape (n,), is each row's
        own known noise, beyond the ``noise_variance`` that all share.
        """
        problem = self._problem(X, y, observation_variance, fits_noise=self.optimize)
        method, rows = choice("method", self.method, ("vfe", "sor")), problem.data.rows
        count = min(integer("n_inducing", self.n_inducing, at_least=1), len(rows))
        points = self._specified_points(problem)
        count = count if points is None else len(points)
        require_memory(f"a model with {count:,} inducing points", count, 14, "use fewer")
        if self.optimize and problem.can_fit:
            theta, points = learn_inducing(
                problem, rows.informative(), count, method == "vfe", self.n_restarts, points
            )
            return self._store_fit(problem, problem.fitted(theta), InducingPoints(points, method))
        checked_restarts(self.n_restarts)
        if points is None:
            points = inducing_points(problem, rows.x, count, problem.theta)
        return self._store_fit(problem, problem.unfitted(), InducingPoints(points, method))

    def _specified_points(self, problem: FittingProblem) -> Array | None:
        if self.inducing_points is None:
            return None
        try:
            return np.array(problem.data.inputs.read(self.inducing_points, type(self).__name__))
        except InputError as error:
            raise type(error)(f"inducing_points must be like X, but {error}") from None

    def _model(self, rows: Observations) -> core.SparseModel:
        kernel = self._state.parameters.kernel._compile(self.n_features_in_)
        inducing = self._state.model_specific
        return sparse_model(kernel, rows, inducing.points, inducing.method == "vfe")

    def _build_posterior(self) -> PosteriorProcess:
        rows = self._state.observations.joined()
        if self.noise_variance_ == 0 and (rows.noise is None or not rows.noise.all()):
            raise InputError(
                "a sparse model needs a noise_variance, or every observation_variance, above zero"
            )
        self.inducing_points_ = self._state.model_specific.points.copy()
        model = self._model(rows)
        self._bound = model.condition(self._state.parameters.theta)
        return model

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        whole = self._state.observations.joined()
        rows = whole.informative()
        if with_gradient:
            return self._model(rows)(theta)
        known = theta is self._state.parameters.theta and rows is whole
        return self._bound if known else self._model(rows).condition(theta), np.empty(0)
