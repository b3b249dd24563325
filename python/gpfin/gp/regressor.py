"""Exact Gaussian-process regression."""

import numpy as np

from gpfin import _core
from gpfin._checks import Array, RandomState
from gpfin.gp.exact import ExactProcess, Problem
from gpfin.kernels import Kernel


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
        The logarithms of the kernel's parameters, then of the noise variance.
    theta_names_ : list of str
    jitter_ : float
        What had to be added to the noise variance for the covariance to factor; usually zero.
    """

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        noise_variance: float | None = None,
        optimize: bool = True,
        n_restarts: int = 0,
        normalize: bool = True,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.noise_variance = noise_variance
        self.optimize = optimize
        self.n_restarts = n_restarts
        self.normalize = normalize
        self.random_state = random_state

    def _fit_posterior(self, problem: Problem, scale: Array) -> _core.Posterior:
        theta = problem.best_theta(problem.targets) if self.optimize else problem.theta
        return problem.posterior(theta)

    def _output_variances(self) -> Array:
        return np.ones_like(self._scale)

    def _mix_outputs(self, normal: Array, generator: np.random.Generator) -> Array:
        return normal

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        if theta is self.theta_ and not with_gradient:
            return self._posterior.log_likelihood(), np.empty(0)
        return self._posterior.likelihood_at(theta, with_gradient)
