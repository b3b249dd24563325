"""Regression on large data through inducing points."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice, integer
from gpfin._base.memory import require_memory
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.fitting.hyperparameters import settled, spread
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.models.process import Belief, Likelihood, Regressor
from gpfin.gp.state import Inducing, Observations, Parameters
from gpfin.gp.theta import Theta
from gpfin.kernels import Kernel

# The starts are compared on this many rows for each inducing point. The best is then refined on
# ever more, so that only a few steps are taken over all of them.
_FIRST_ROWS_EACH, _GROWTH = 10, 6
# A climb ends when a step gains less log likelihood than this for each row, which is about 0.01%
# of the test error. Below so many rows steps are cheap, so it is tightened in proportion, and
# for the last climb twice over.
_TOLERANCE, _MANY_ROWS = 1e-4, 100_000


@public("gpfin")
class SparseGPRegressor(Regressor[Inducing], Likelihood):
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

    _OWN = Inducing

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

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs).

        A column of dates counts in days.
        """
        problem = self._problem(X, y, fits_noise=self.optimize)
        return self._learned(problem, *self._learn(problem))

    def _learn(self, problem: Problem) -> tuple[Parameters, Inducing]:
        method, rows = (
            choice("method", self.method, ("vfe", "sor")),
            problem.data.rows.informative(),
        )
        x = rows.x
        count = integer("n_inducing", self.n_inducing, at_least=1)
        own = self.inducing_points
        if own is not None:
            try:
                own = np.array(problem.data.inputs.read(own, type(self).__name__))
            except InputError as error:
                raise type(error)(f"inducing_points must be like X, but {error}") from None
            count = len(own)
        count = min(count, len(x)) if own is None else count
        require_memory(f"a model with {count:,} inducing points", count, 14, "use fewer")
        order = np.random.default_rng(problem.seed).permutation(len(x))
        spreads = spread("X", x)

        def inducing_for(theta: Array | None) -> Array:
            if own is not None:
                return own
            lengths = spreads
            if theta is not None:  # An input that matters less needs fewer points along it.
                values = Theta.of(theta).kernel_values
                found = core.kernel_scales(problem.compiled, values, 1e6 * spreads)
                lengths = np.where(found < 1e6 * spreads, found, spreads)
            return _cluster_centres(x, order, count, lengths, problem.seed)

        inducing = inducing_for(None if self.optimize else problem.theta)
        movable = own is None and count < len(x)
        sizes = _stages(len(x), count, movable) if self.optimize and problem.can_fit else []
        starts, fit = problem.starts(self.n_restarts), None
        for stage, size in enumerate(sizes):
            if stage == 1 and movable:
                inducing = inducing_for(starts[0])
            data = (x[order[:size]], rows.targets[order[:size]], inducing)
            cheapness = min(size / _MANY_ROWS, 1) ** (2 if size == len(x) else 1)
            fit = core.fit_hyperparameters(
                core.SparseModel(problem.compiled, *data, method == "vfe"),
                starts,
                problem.box.prior(on_sample=stage == 0 and size < len(x)),
                _TOLERANCE * size * cheapness,
                curvature=None if fit is None else size / sizes[stage - 1] * fit.curvature,
            )
            starts = fit.theta[None]
        parameters = problem.unfitted() if fit is None else problem.fitted(settled(fit))
        return parameters, Inducing(inducing, method)

    def _model(self, rows: Observations) -> core.SparseModel:
        kernel, own = self._state.parameters.kernel._compile(self.n_features_in_), self._state.own
        return core.SparseModel(kernel, rows.x, rows.targets, own.points, own.method == "vfe")

    def _believed(self) -> Belief:
        if self.noise_variance_ == 0:
            raise InputError("a sparse model needs a noise_variance above zero")
        self.inducing_points_ = self._state.own.points.copy()
        model = self._model(self._state.record.whole())
        self._bound = model.condition(self._state.parameters.theta)
        return model

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        whole = self._state.record.whole()
        rows = whole.informative()
        if with_gradient:
            return self._model(rows)(theta)
        known = theta is self._state.parameters.theta and rows is whole
        return self._bound if known else self._model(rows).condition(theta), np.empty(0)


def _stages(rows: int, inducing: int, movable: bool) -> list[int]:
    """Return the rows of each climb. Points that move after the first need a second."""
    sizes, size = [], max(_FIRST_ROWS_EACH * inducing, 1000)
    while 2 * size < rows:
        sizes.append(size)
        size *= _GROWTH
    return [rows, rows] if movable and not sizes else [*sizes, rows]


def _cluster_centres(x: Array, order: Any, count: int, lengths: Array, seed: int) -> Array:
    """Return up to ``count`` centres of a sample of the rows, with distance in ``lengths``."""
    from scipy.cluster.vq import kmeans2
    from sklearn.cluster import kmeans_plusplus

    sample = x[order[: 50 * count]]
    distinct: Array = np.unique(sample, axis=0)
    if len(distinct) <= count:
        return distinct
    centre = sample.mean(axis=0)
    scaled = (sample - centre) / lengths
    first, _ = kmeans_plusplus(scaled, count, random_state=seed % 2**32)
    with warnings.catch_warnings(action="ignore"):  # An empty cluster keeps its place, harmlessly.
        centres, _ = kmeans2(scaled, first, minit="matrix")
    return np.asarray(centre + centres * lengths)
