"""What a model may ask of a solver, whichever it is."""

import functools
from abc import ABC, abstractmethod
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.multistart import maximize_evidence
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.solvers.draws import Shape, covariance_draws
from gpfin.gp.state import Observations, SolverSettings
from gpfin.kernels import Kernel


class Moments(Protocol):
    """The posterior's moments over the scaled outputs. A variance is shared by all of them.

    A variance that is not asked for may be left empty.
    """

    @property
    def jitter(self) -> float:
        """What was added to the noise variance for the covariance to factor."""

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        """Return the function's mean by point and output, and its variance by point."""

    def covariance(self, points: Array, /) -> Array: ...

    def slopes(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        """Return the slopes' mean, (points, outputs x inputs), and variance, (points, inputs)."""

    def leave_one_out(self) -> tuple[Array, Array]:
        """Return each row's mean by output, and its variance with the noise, given the others."""

    def coefficients(self) -> Array:
        """Return the trend's coefficients, by basis function and output."""


class Posterior:
    """The process given some observations, at fixed hyperparameters.

    A solver that has a quicker way to draw, or to add rows, gives a subclass.
    """

    def __init__(self, moments: Moments) -> None:
        self.moments = moments

    def deviations(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        """Return draws of the function less its mean."""
        return covariance_draws(self.moments.covariance, points, generator, shape)

    def extend(self, new_rows: Observations) -> bool:
        """Add observations; or return False, with nothing changed, if it must be made anew."""
        return False

    def log_likelihood(self) -> float | None:
        """Return it if it is at hand."""
        return None


class Solver(ABC):
    """One way to do the algebra of a kernel, a noise and a mean.

    ``theta`` holds the logarithms of the kernel's parameters, then that of the noise variance.
    """

    #: The value of the option ``solver``, and of the attribute ``solver_``.
    name: ClassVar[str]

    def __init__(self, kernel: Kernel, settings: SolverSettings, n_inputs: int) -> None:
        self.kernel, self.settings, self.n_inputs = kernel, settings, n_inputs

    @classmethod
    def for_data(
        cls,
        kernel: Kernel,
        settings: SolverSettings,
        n_rows: int,
        n_inputs: int,
        theta: Array | None,
    ) -> "Solver":
        """Return the solver for data of this size. ``theta`` is where the fit ended, if it has."""
        return cls(kernel, settings, n_inputs)

    @functools.cached_property
    def compiled(self) -> core.Kernel:
        return self.kernel._compile(self.n_inputs)

    @property
    def trend(self) -> core.Trend | None:
        return None if self.settings.trend is None else core.Trend(*self.settings.trend)

    @abstractmethod
    def evidence(self, rows: Observations) -> core.Evidence:
        """Return the log marginal likelihood and its gradient, as a function of ``theta``."""

    @abstractmethod
    def condition(self, rows: Observations, theta: Array) -> Posterior: ...

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        """Evaluate the evidence once. The gradient may be left empty unless it is asked for."""
        return self.evidence(rows)(theta)

    def learn(self, problem: FittingProblem, n_restarts: object, progress: bool) -> Array:
        """Return the hyperparameters that fit the problem's informative rows best."""
        return maximize_evidence(
            problem, self.evidence(problem.data.rows.informative()), n_restarts
        )

    def resolved_settings(self, rows: Observations, theta: Array) -> SolverSettings:
        """Return its settings, with whatever it chooses from the data made definite."""
        return self.settings


SOLVERS: dict[str, type[Solver]] = {}
SolverClass = TypeVar("SolverClass", bound=type[Solver])


def registered(solver: SolverClass) -> SolverClass:
    """Let the option ``solver`` choose a class by its name."""
    SOLVERS[solver.name] = solver
    return solver
