"""Which solver serves a kernel and some data."""

import numpy as np

from gpfin._base.checks import Array, choice
from gpfin.gp.solvers.dense import DenseSolver
from gpfin.gp.solvers.draws import MOST_BY_COVARIANCE, Shape, correlated, in_turn
from gpfin.gp.solvers.gradients import GradientSolver
from gpfin.gp.solvers.protocol import Solver
from gpfin.gp.solvers.state_space import StateSpaceSolver, chosen_form, prior_of
from gpfin.gp.state import Exact, Observations
from gpfin.gp.theta import Theta
from gpfin.kernels import Kernel
from gpfin.kernels._scales import Scales

SOLVERS = ("auto", "dense", "state-space")


def checked_settings(trend: list[Array] | None, solver: str, n_neighbors: object) -> Exact:
    return Exact(trend, choice("solver", solver, SOLVERS))


def first_solver(exact: Exact, kernel: Kernel, rows: Observations) -> Solver:
    """Return the solver for a new fit. `Solver.settled` gives the settings that find it again."""
    return solver_for(exact, kernel, *rows.x.shape)


def solver_for(exact: Exact, kernel: Kernel, rows: int, n_inputs: int) -> Solver:
    if exact.slope_steps is not None:
        return GradientSolver(kernel._compile(n_inputs), exact, exact.slope_steps)
    if form := chosen_form(exact.solver, kernel, rows, n_inputs):
        return StateSpaceSolver(form, exact)
    return DenseSolver(kernel._compile(n_inputs), exact)


def prior_deviations(
    kernel: Kernel, points: Array, generator: np.random.Generator, shape: Shape
) -> Array:
    kernel._compile(points.shape[1])  # It checks the kernel against the inputs.
    if len(points) > MOST_BY_COVARIANCE and (form := chosen_form("auto", kernel, *points.shape)):
        logs = np.log([slot.value for slot in kernel._slots(Scales.standard(1))])
        return in_turn(prior_of(form, Theta(logs, 0.0).vector()), points, generator, shape)
    return correlated(kernel, points, generator, shape)
