"""Regression on large data through inducing points."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice, integer
from gpfin._base.memory import require_memory
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.hyperparameters import settled, spread
from gpfin.gp.likelihood import LikelihoodProcess
from gpfin.gp.process import Problem
from gpfin.gp.tables import InputFormat
from gpfin.kernels import Kernel

# The starts are compared on this many rows for each inducing point. The best is then refined on
# ever more, so that only a few steps are taken over all of them.
_FIRST_ROWS_EACH, _GROWTH = 10, 6
# A climb ends when a step gains less log likelihood than this for each row, which is about 0.01%
# of the test error. Below so many rows steps are cheap, so it is tightened in proportion, and
# for the last climb twice over.
_TOLERANCE, _MANY_ROWS = 1e-4, 100_000


@public("gpfin")
class SparseGPRegressor(LikelihoodProcess):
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
        "vfe" maximises a lower bound on the exact likelihood. "sor" is the paper's subset of
        regressors, whose variance falls to zero away from the inducing points.
    random_state : int, Generator or None

    Attributes
    ----------
    kernel_, noise_variance_, theta_, theta_names_
        As for `GPRegressor`.
    inducing_points_ : ndarray of shape (m, d)
    """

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

    def _learn(self, state: dict[str, Any], problem: Problem) -> dict[str, Any]:
        method, x = choice("method", self.method, ("vfe", "sor")), state["x"]
        count = integer("n_inducing", self.n_inducing, at_least=1)
        own = self.inducing_points
        if own is not None:
            inputs = InputFormat(state["input_labels"], state["date_origins"])
            try:
                own = np.array(inputs.read(own, type(self).__name__))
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
                found = core.kernel_scales(problem.kernel, np.exp(theta[:-1]), 1e6 * spreads)
                lengths = np.where(found < 1e6 * spreads, found, spreads)
            return _cluster_centres(x, order, count, lengths, problem.seed)

        theta, inducing = problem.theta, inducing_for(None if self.optimize else problem.theta)
        movable = own is None and count < len(x)
        sizes = _stages(len(x), count, movable) if self._optimizes(state) else []
        starts, fit = self._starts(problem), None
        for stage, size in enumerate(sizes):
            if stage == 1 and movable:
                inducing = inducing_for(starts[0])
            data = (x[order[:size]], state["targets"][order[:size]], inducing)
            cheapness = min(size / _MANY_ROWS, 1) ** (2 if size == len(x) else 1)
            fit = core.fit_hyperparameters(
                core.SparseModel(problem.kernel, *data, method == "vfe"),
                starts,
                problem.box.prior(on_sample=stage == 0 and size < len(x)),
                _TOLERANCE * size * cheapness,
                curvature=None if fit is None else size / sizes[stage - 1] * fit.curvature,
            )
            starts = fit.theta[None]
        theta = theta if fit is None else settled(fit)
        return {"theta": theta, "inducing_points": inducing, "method": method}

    def _model(self) -> core.SparseModel:
        state = self._state
        data = (state["x"], state["targets"], state["inducing_points"])
        return core.SparseModel(self._compiled, *data, state["method"] == "vfe")

    def _derive(self) -> None:
        super()._derive()
        if self.noise_variance_ == 0:
            raise InputError("a sparse model needs a noise_variance above zero")
        self.inducing_points_ = self._state["inducing_points"].copy()
        self._belief = model = self._model()
        self._bound = model.condition(self._state["theta"])

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        if with_gradient:
            return self._model()(theta)
        value = self._bound if theta is self._state["theta"] else self._model().condition(theta)
        return value, np.empty(0)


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
