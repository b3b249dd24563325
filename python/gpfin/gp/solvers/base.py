"""What a model may ask of a solver, whichever it is."""

from typing import Protocol

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.draws import Shape
from gpfin.gp.state import Exact, Observations


class Moments(Protocol):
    """The core's posterior over the scaled outputs. A variance is shared by all of them."""

    @property
    def jitter(self) -> float: ...

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]: ...

    def covariance(self, points: Array, /) -> Array: ...

    def slopes(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]: ...

    def leave_one_out(self) -> tuple[Array, Array]: ...

    def coefficients(self) -> Array: ...


class Posterior(Protocol):
    """The process given some observations, at fixed hyperparameters."""

    @property
    def moments(self) -> Moments: ...

    def deviations(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        """Return draws of the function less its mean."""

    def extend(self, more: Observations) -> bool:
        """Add observations; or return False, with nothing changed, if it must be made anew."""

    def log_likelihood(self) -> float | None:
        """Return it if it is at hand."""


class Solver(Protocol):
    """One way to do the algebra of a kernel, a noise and a mean."""

    name: str

    def evidence(self, rows: Observations) -> core.Evidence: ...

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        """Evaluate the evidence once. The gradient may be left empty unless it is asked for."""

    def learn(self, problem: Problem, n_restarts: object, progress: bool) -> Array:
        """Return the hyperparameters that fit the problem's informative rows best."""

    def settled(self, rows: Observations, theta: Array) -> Exact:
        """Return its settings, with whatever it chooses from the data made definite."""

    def condition(self, rows: Observations, theta: Array) -> Posterior: ...
