"""Exact Gaussian-process regression."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.exact import ExactProcess, exact_model
from gpfin.gp.hyperparameters import TOLERANCE, settled, spread
from gpfin.gp.process import Problem
from gpfin.gp.tables import noise_array
from gpfin.kernels import Kernel


@public("gpfin")
class GPRegressor(ExactProcess):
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
    mean : {"constant", "linear"}, optional
        A prior mean whose coefficients are estimated along with the function. Their uncertainty
        is part of every prediction's.
    optimize : bool
        Whether to fit the kernel's parameters and the noise. The fit starts from the given
        values and from two points that follow the data's scale, and keeps the best end.
    n_restarts : int
        How many more starts to draw at random.
    normalize : bool
        Whether to use each output's average as its prior mean, in place of zero, and to bring
        several outputs to a common spread.
    random_state : int, Generator or None
        The seed of the restarts and of `sample`.

    Attributes
    ----------
    kernel_ : Kernel
    noise_variance_ : float
    theta_ : ndarray
        The logarithms of the kernel's parameters, then of the noise variance, less any fixed.
    theta_names_ : list of str
    mean_coefficients_ : ndarray of shape (1 + d,) or (1 + d, outputs)
        The prior mean's intercept, then its slopes.
    jitter_ : float
        What had to be added to the noise variance for the covariance to factor; usually zero.
    """

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        noise_variance: float | None = None,
        mean: str | None = None,
        optimize: bool = True,
        n_restarts: int = 0,
        normalize: bool = True,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.noise_variance = noise_variance
        self.mean = mean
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
        state = self._read_training_inputs(X)
        state["observation_variance"] = noise_array(observation_variance, X, len(state["x"]))
        state["trend"] = None
        if self.mean is not None:
            state["trend"] = _trend(state["x"], choice("mean", self.mean, ("constant", "linear")))
        return self._fit(state, X, y)

    def update(
        self, X: ArrayLike, y: ArrayLike, observation_variance: ArrayLike | None = None
    ) -> Self:
        """Add observations in O(n^2) each, keeping the hyperparameters and the normalisation."""
        return self._update(X, y, observation_variance)

    def leave_one_out(self) -> tuple[Any, Any]:
        """Return the mean and standard deviation of each observation given all the others.

        It is in closed form, with the noise included. The hyperparameters and the normalisation
        stay those of all the rows.
        """
        self._require_fitted()
        return self._moments(*self._belief.leave_one_out(), self._state["row_labels"])

    @property
    def mean_coefficients_(self) -> Array:
        self._require_fitted()
        state = self._state
        found = np.zeros((1 + self.n_features_in_, len(state["scale"])))
        if state["trend"] is not None:
            (centre, directions), weights = state["trend"], self._belief.coefficients()
            found[1:] = directions @ weights[1:]
            found[0] = weights[0] - centre @ found[1:]
        found *= state["scale"]
        found[0] += state["offset"]
        return found[:, 0] if state["flat"] else found

    def _learn(self, state: dict[str, Any], problem: Problem) -> dict[str, Any]:
        if not self._optimizes(state):
            return {"theta": problem.theta}
        evidence = core.ExactEvidence([exact_model(problem.kernel, state)])
        prior = problem.box.prior()
        return {
            "theta": settled(
                core.fit_hyperparameters(evidence, self._starts(problem), prior, TOLERANCE)
            )
        }

    def _prior_mean(self, points: Array) -> Array:
        found = self.mean_coefficients_.reshape(1 + self.n_features_in_, -1)
        return np.asarray(
            (found[0] + points @ found[1:] - self._state["offset"]) / self._state["scale"]
        )

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        if theta is self._state["theta"] and not with_gradient:
            return self._belief.log_likelihood(), np.empty(0)
        return self._belief.likelihood_at(theta, with_gradient)


def _trend(x: Array, kind: str) -> list[Array]:
    """Return the centre, and directions along which the inputs vary independently and equally."""
    centre, sizes = x.mean(axis=0), spread("X", x)
    if kind == "constant":
        return [centre, np.empty((x.shape[1], 0))]
    _, strengths, axes = np.linalg.svd((x - centre) / sizes / np.sqrt(len(x)), full_matrices=False)
    kept = strengths > 1e-7
    if len(x) <= 1 + kept.sum():
        raise InputError(f"a linear mean needs more rows than coefficients (n_samples={len(x)})")
    return [centre, axes[kept].T / strengths[kept] / sizes[:, None]]
