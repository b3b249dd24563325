"""Draws of a process less its mean, by point, output and sample."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from gpfin._base.checks import Array, require_no_overflow, seed_of
from gpfin._base.memory import require_memory

Shape: TypeAlias = tuple[int, int, int]
#: Up to so many points, all solvers draw through the covariance, so a seed gives the same draws.
MOST_BY_COVARIANCE = 1000


class Sequential(Protocol):
    def covariance(self, points: Array, /) -> Array: ...

    def deviations(self, points: Array, count: int, seed: int, /) -> Array: ...


def root_of(covariance: Array) -> Array:
    """Return R with R R' = covariance. It is often singular, so R comes from eigenvalues."""
    require_no_overflow(covariance)
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(variances.clip(min=0)))


def require_room_to_draw(values: int) -> None:
    require_memory(f"sampling at {values:,} points", values, 4, "use fewer")


def covariance_draws(
    covariance: Callable[[Array], Array],
    points: Array,
    generator: np.random.Generator,
    shape: Shape,
) -> Array:
    require_room_to_draw(len(points))
    return np.tensordot(root_of(covariance(points)), generator.standard_normal(shape), 1)


def sequential_draws(
    posterior: Sequential, points: Array, generator: np.random.Generator, shape: Shape
) -> Array:
    """Draw few points through their covariance, and many one after another, in linear time."""
    if len(points) <= MOST_BY_COVARIANCE:
        return covariance_draws(posterior.covariance, points, generator, shape)
    draws = posterior.deviations(points, shape[1] * shape[2], seed_of(generator))
    require_no_overflow(draws)
    return draws.reshape(shape)
