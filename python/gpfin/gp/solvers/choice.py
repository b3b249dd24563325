"""Which solver serves a kernel and some data."""

import dataclasses
import importlib
import pkgutil

import numpy as np

from gpfin._base.checks import Array, choice, integer
from gpfin._base.memory import fits_in_memory
from gpfin._base.progress import notify
from gpfin.errors import InputError
from gpfin.gp import solvers
from gpfin.gp.solvers.base import SOLVERS, Solver
from gpfin.gp.solvers.dense import DenseSolver
from gpfin.gp.solvers.draws import MOST_BY_COVARIANCE, Shape, covariance_draws, sequential_draws
from gpfin.gp.solvers.gradients import GradientSolver
from gpfin.gp.solvers.neighbors import NeighborSolver
from gpfin.gp.solvers.state_space import StateSpaceSolver, series_prior, suits_state_space
from gpfin.gp.state import Observations, SolverSettings
from gpfin.kernels import Kernel

_MOST_DENSE_ROWS, _SLOW_DENSE_ROWS = 20_000, 5_000

# A solver registers as its module is imported, so a new one needs no entry anywhere.
for _module in pkgutil.iter_modules(solvers.__path__):
    importlib.import_module(f"{solvers.__name__}.{_module.name}")


def checked_settings(trend: list[Array] | None, solver: str, n_neighbors: object) -> SolverSettings:
    solver = choice("solver", solver, ("auto", *SOLVERS))
    if n_neighbors is None:
        return SolverSettings(trend, solver)
    if solver not in ("auto", NeighborSolver.name):
        raise InputError(f'n_neighbors is for solver="neighbors", and the solver is "{solver}"')
    return SolverSettings(trend, solver, integer("n_neighbors", n_neighbors, at_least=1))


def first_solver(settings: SolverSettings, kernel: Kernel, rows: Observations) -> Solver:
    """Return the solver for a new fit. Its `Solver.resolved_settings` find it again.

    Only here can "auto" mean neighbours, so a model stays exact when it is updated or loaded.
    """
    n_rows, n_inputs = rows.x.shape
    if settings.solver == "auto" and not (
        kernel._has_custom or suits_state_space(kernel, n_rows, n_inputs)
    ):
        if n_rows > _MOST_DENSE_ROWS or not fits_in_memory(2 * 8 * n_rows**2):
            settings = dataclasses.replace(settings, solver=NeighborSolver.name)
        elif n_rows >= _SLOW_DENSE_ROWS:
            notify(
                f"an exact fit of {n_rows:,} rows is slow, and "
                'solver="neighbors" is quicker; solver="dense" hides this note'
            )
    if settings.solver != NeighborSolver.name:
        settings = dataclasses.replace(settings, n_neighbors=None)
    return solver_for(settings, kernel, n_rows, n_inputs)


def solver_for(
    settings: SolverSettings, kernel: Kernel, n_rows: int, n_inputs: int, theta: Array | None = None
) -> Solver:
    """``theta`` is where the fit ended, if it has."""
    if settings.slope_steps is not None:
        return GradientSolver(kernel, settings, n_inputs, settings.slope_steps)
    if settings.solver != "auto":
        solver = SOLVERS[settings.solver]
    else:
        solver = StateSpaceSolver if suits_state_space(kernel, n_rows, n_inputs) else DenseSolver
    return solver.for_data(kernel, settings, n_rows, n_inputs, theta)


def prior_deviations(
    kernel: Kernel, points: Array, generator: np.random.Generator, shape: Shape
) -> Array:
    kernel._compile(points.shape[1])  # It checks the kernel against the inputs.
    if len(points) > MOST_BY_COVARIANCE and suits_state_space(kernel, *points.shape):
        return sequential_draws(series_prior(kernel), points, generator, shape)
    return covariance_draws(kernel, points, generator, shape)
