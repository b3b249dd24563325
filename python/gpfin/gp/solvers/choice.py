"""Which solver serves a kernel and some data."""

import dataclasses

import numpy as np

from gpfin._base.checks import Array, choice, integer
from gpfin._base.memory import fits_in_memory, require_memory
from gpfin._base.notices import notify
from gpfin.errors import InputError
from gpfin.gp.solvers.dense import DenseSolver
from gpfin.gp.solvers.draws import MOST_BY_COVARIANCE, Shape, correlated, in_turn
from gpfin.gp.solvers.gradients import GradientSolver
from gpfin.gp.solvers.neighbor_fit import FEW_NEIGHBORS, NeighborFit
from gpfin.gp.solvers.neighbors import AllNeighborsSolver, NeighborSolver
from gpfin.gp.solvers.protocol import Solver
from gpfin.gp.solvers.state_space import StateSpaceSolver, chosen_form, prior_of
from gpfin.gp.solvers.trend import compiled_trend
from gpfin.gp.state import Exact, Observations
from gpfin.gp.theta import Theta
from gpfin.kernels import Kernel
from gpfin.kernels._scales import Scales

SOLVERS = ("auto", "dense", "state-space", "neighbors")
_MOST_DENSE_ROWS, _SLOW_DENSE_ROWS = 20_000, 5_000
# Up to so many rows, taking them all as neighbours is quicker than choosing.
_FEW_ROWS = 300


def checked_settings(trend: list[Array] | None, solver: str, n_neighbors: object) -> Exact:
    solver = choice("solver", solver, SOLVERS)
    if n_neighbors is None:
        return Exact(trend, solver)
    if solver not in ("auto", "neighbors"):
        raise InputError(f'n_neighbors is for solver="neighbors", and the solver is "{solver}"')
    return Exact(trend, solver, integer("n_neighbors", n_neighbors, at_least=1))


def first_solver(exact: Exact, kernel: Kernel, rows: Observations) -> Solver:
    """Return the solver for a new fit. `Solver.settled` gives the settings that find it again.

    Only here can "auto" mean neighbours, so a model stays exact when it is updated or loaded.
    """
    count, n_inputs = rows.x.shape
    if kernel._has_custom and exact.solver == "neighbors":
        raise InputError(
            "the neighbours solver would call a Custom kernel for every row; use a built-in "
            "kernel, or SparseGPRegressor"
        )
    if exact.solver == "auto" and not (
        kernel._has_custom or chosen_form("auto", kernel, count, n_inputs)
    ):
        if count > _MOST_DENSE_ROWS or not fits_in_memory(2 * 8 * count**2):
            exact = dataclasses.replace(exact, solver="neighbors")
        elif count >= _SLOW_DENSE_ROWS:
            notify(
                f"an exact fit of {count:,} rows is slow, and "
                'solver="neighbors" is quicker; solver="dense" hides this note'
            )
    if exact.solver != "neighbors":
        exact = dataclasses.replace(exact, n_neighbors=None)
    elif exact.n_neighbors is None and count <= _FEW_ROWS:
        exact = dataclasses.replace(exact, n_neighbors=_FEW_ROWS, fitted_neighbors=FEW_NEIGHBORS)
    return solver_for(exact, kernel, count, n_inputs)


def solver_for(
    exact: Exact, kernel: Kernel, rows: int, n_inputs: int, theta: Array | None = None
) -> Solver:
    """``theta`` is where the fit ended, if it has."""
    if exact.slope_steps is not None:
        return GradientSolver(kernel._compile(n_inputs), exact, exact.slope_steps)
    if exact.solver != "neighbors":
        form = chosen_form(exact.solver, kernel, rows, n_inputs)
        return (
            StateSpaceSolver(form, exact) if form else DenseSolver(kernel._compile(n_inputs), exact)
        )
    compiled, count = kernel._compile(n_inputs), exact.n_neighbors
    if count is not None and count >= rows - 1:
        return AllNeighborsSolver(compiled, exact)
    require_memory(f"a neighbourhood of {count or 0:,} rows", count or 0, 16, "lower n_neighbors")
    rotated = any(slot.role == "angle" for slot in kernel._slots(Scales.standard(n_inputs)))
    fitted = exact.fitted_neighbors or count or FEW_NEIGHBORS
    return NeighborSolver(
        NeighborFit(compiled, rotated, compiled_trend(exact), fitted), exact, theta
    )


def prior_deviations(
    kernel: Kernel, points: Array, generator: np.random.Generator, shape: Shape
) -> Array:
    kernel._compile(points.shape[1])  # It checks the kernel against the inputs.
    if len(points) > MOST_BY_COVARIANCE and (form := chosen_form("auto", kernel, *points.shape)):
        logs = np.log([slot.value for slot in kernel._slots(Scales.standard(1))])
        return in_turn(prior_of(form, Theta(logs, 0.0).vector()), points, generator, shape)
    return correlated(kernel, points, generator, shape)
