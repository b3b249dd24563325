"""Draws of a process less its mean, by point, output and sample."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, require_no_overflow, seed_of
from gpfin._base.memory import require_memory
from gpfin.gp.solvers.state_space import chosen_form, prior_of
from gpfin.kernels import Kernel
from gpfin.kernels._scales import Scales

Shape: TypeAlias = tuple[int, int, int]
#: Up to so many points, all solvers draw through the covariance, so a seed gives the same draws.
MOST_BY_COVARIANCE = 1000


def root_of(covariance: Array) -> Array:
    """Return R with R R' = covariance. It is often singular, so R comes from eigenvalues."""
    require_no_overflow(covariance)
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(variances.clip(min=0)))


def require_room_to_draw(values: int) -> None:
    require_memory(f"sampling at {values:,} points", values, 4, "use fewer")


def correlated(
    covariance: Callable[[Array], Array],
    points: Array,
    generator: np.random.Generator,
    shape: Shape,
) -> Array:
    require_room_to_draw(len(points))
    return np.tensordot(root_of(covariance(points)), generator.standard_normal(shape), 1)


def along_series(
    posterior: core.SeriesPosterior, points: Array, generator: np.random.Generator, shape: Shape
) -> Array:
    draws = posterior.deviations(points, shape[1] * shape[2], seed_of(generator))
    require_no_overflow(draws)
    return draws.reshape(shape)


def prior_deviations(
    kernel: Kernel, points: Array, generator: np.random.Generator, shape: Shape
) -> Array:
    kernel._compile(points.shape[1])  # It checks the kernel against the inputs.
    if len(points) > MOST_BY_COVARIANCE and (form := chosen_form("auto", kernel, *points.shape)):
        logs = np.log([slot.value for slot in kernel._slots(Scales.standard(1))])
        return along_series(prior_of(form, np.append(logs, 0.0)), points, generator, shape)
    return correlated(kernel, points, generator, shape)
