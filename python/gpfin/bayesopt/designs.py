"""Points chosen without a model: Sobol, random and grid."""

import functools
import itertools
import math
from collections.abc import Container

import numpy as np
from scipy.stats import qmc

from gpfin._base.checks import Array
from gpfin.bayesopt.dimensions import Real
from gpfin.bayesopt.space import Point, Space
from gpfin.errors import InputError, SearchError

_LARGEST_GRID = 1_000_000
_MOST_DRAWS = 2**17
_BLOCK = 16


class SobolStream:
    """The allowed points of a scrambled Sobol sequence, after its first ``drawn``."""

    def __init__(self, space: Space, seed: int, drawn: int = 0) -> None:
        self._space, self.drawn = space, drawn
        self._engine = qmc.Sobol(len(space.names), seed=np.random.default_rng(seed))
        if skipped := drawn - drawn % _BLOCK:
            self._engine.fast_forward(skipped)
        self._block: list[list[float]] = []
        self._listed = space.size <= _LARGEST_GRID
        self._unvisited = space.every_point() if self._listed else iter(())
        self._spare: Point | None = None

    def draw(self, seen: Container[Point]) -> Point:
        """Return a point not in ``seen``. In a finite space there must be one."""
        for _ in range(1024 if self._listed else _MOST_DRAWS):
            if self.drawn % _BLOCK == 0 or not self._block:
                self._block = self._engine.random(_BLOCK).tolist()
            point = self._space.from_unit(self._block[self.drawn % _BLOCK])
            self.drawn += 1
            if point not in seen and self._space.allows(point):
                return point
        if (spare := self._first_unseen(seen)) is None:
            raise SearchError(
                f"none of {_MOST_DRAWS:,} points spread over the space was both new and allowed; "
                "narrow the space to where the allowed points are"
            )
        return spare

    def exhausted(self, seen: Container[Point]) -> bool:
        """Whether ``seen``, which may only grow, is known to hold every allowed point."""
        return self._listed and self._first_unseen(seen) is None

    def _first_unseen(self, seen: Container[Point]) -> Point | None:
        if self._spare is None or self._spare in seen:
            fresh = (at for at in self._unvisited if at not in seen and self._space.allows(at))
            self._spare = next(fresh, None)
        return self._spare


@functools.lru_cache(maxsize=16)
def sobol_points(dimensions: int, count: int) -> Array:
    """Return the first ``count`` points, a power of two, of the plain Sobol sequence."""
    points: Array = qmc.Sobol(dimensions, scramble=False).random(count)
    return points


def random_points(space: Space, count: int, seed: int) -> list[Point]:
    """Return ``count`` distinct allowed points, drawn uniformly; fewer if no more are found."""
    generator, found, drawn = np.random.default_rng(seed), dict[Point, None](), set[Point]()
    for _ in range(max(_MOST_DRAWS // count, 64)):
        for position in generator.random((count, len(space.names))).tolist():
            if (point := space.from_unit(position)) not in drawn:
                drawn.add(point)
                if space.allows(point):
                    found[point] = None
        if len(found) >= count or len(drawn) == space.size:
            break
    return list(found)[:count]


def grid_points(space: Space, per_real: int) -> list[Point]:
    """Return the allowed combinations of each discrete value and ``per_real`` steps of a real."""
    size = math.prod(levels or per_real for levels, _, _ in space.axes)
    if size > _LARGEST_GRID:
        raise InputError(
            f"the grid has {size:,} points and the limit is {_LARGEST_GRID:,}; "
            "lower grid_points or narrow the space"
        )
    steps = np.linspace(0, 1, per_real).tolist()
    axes = [map(d._from_unit, steps) if isinstance(d, Real) else d._codes for d in space.dimensions]
    return list(filter(space.allows, itertools.product(*axes)))
