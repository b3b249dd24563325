"""Points chosen without a model: Sobol, random and grid."""

import functools
import itertools
import math

import numpy as np
from scipy.stats import qmc

from gpfin._checks import Array
from gpfin.bayesopt.space import Point, Space
from gpfin.errors import InputError

_LARGEST_GRID = 1_000_000


class SobolStream:
    """A scrambled Sobol sequence, a point at a time."""

    def __init__(self, space: Space, seed: int) -> None:
        self._space = space
        self._engine = qmc.Sobol(len(space.names), seed=np.random.default_rng(seed))
        self._waiting: list[list[float]] = []

    def draw(self) -> Point:
        if not self._waiting:
            self._waiting = self._engine.random(16)[::-1].tolist()
        return self._space.from_unit(self._waiting.pop())


@functools.lru_cache(maxsize=16)
def sobol_points(dimensions: int, count: int) -> Array:
    """Return the first ``count`` points, a power of two, of the plain Sobol sequence."""
    points: Array = qmc.Sobol(dimensions, scramble=False).random(count)
    return points


def random_points(space: Space, count: int, seed: int) -> list[Point]:
    """Return ``count`` uniform draws. From a finite space they are distinct, and may be fewer."""
    generator = np.random.default_rng(seed)

    def draw() -> list[Point]:
        return [space.from_unit(at) for at in generator.random((count, len(space.names))).tolist()]

    if space.size == math.inf:
        return draw()
    distinct: dict[Point, None] = {}
    while len(distinct) < min(count, space.size):
        distinct.update(dict.fromkeys(draw()))
    return list(distinct)[:count]


def grid_points(space: Space, per_real: int) -> list[Point]:
    """Return every combination of each integer and ``per_real`` even steps of each real."""
    size = math.prod(levels or per_real for levels in space.levels)
    if size > _LARGEST_GRID:
        raise InputError(
            f"the grid has {size:,} points and the limit is {_LARGEST_GRID:,}; "
            "lower grid_points or narrow the space"
        )
    axes = [
        (np.arange(levels) + 0.5) / levels if levels else np.linspace(0, 1, per_real)
        for levels in space.levels
    ]
    return [space.from_unit(at) for at in itertools.product(*(axis.tolist() for axis in axes))]
