"""Points chosen without a model: evenly spread, random and grid."""

import itertools
import math

import numpy as np

from gpfin.bayesopt.dimensions import Real, codes_along
from gpfin.bayesopt.space import Point, Space, as_points
from gpfin.errors import InputError

_LARGEST_GRID = 1_000_000
_MOST_DRAWS = 2**17


def spread_points(space: Space, count: int, seed: int) -> list[Point]:
    """Return ``count`` distinct allowed points that cover the space evenly; fewer if it has few."""
    return as_points(space.domain.spread_points(count, seed % 2**64))


def random_points(space: Space, count: int, seed: int) -> list[Point]:
    """Return ``count`` distinct allowed points, drawn uniformly; fewer if no more are found."""
    generator, allowed, drawn = np.random.default_rng(seed), dict[Point, None](), set[Point]()
    for _ in range(max(_MOST_DRAWS // count, 64)):
        codes = space.domain.codes_at(generator.random((count, len(space.names))))
        for point in as_points(space.domain.points_of(codes)):
            if point not in drawn:
                drawn.add(point)
                if space.allows(point):
                    allowed[point] = None
        if len(allowed) >= count or len(drawn) == space.size:
            break
    return list(allowed)[:count]


def grid_points(space: Space, per_real: int) -> list[Point]:
    """Return the allowed combinations of each discrete value and ``per_real`` steps of a real."""
    size = math.prod(per_real if isinstance(d, Real) else len(d._codes) for d in space.dimensions)
    if size > _LARGEST_GRID:
        raise InputError(
            f"the grid has {size:,} points and the limit is {_LARGEST_GRID:,}; "
            "lower grid_points or narrow the space"
        )
    axes = [codes_along(d, per_real) if isinstance(d, Real) else d._codes for d in space.dimensions]
    points = space.domain.points_of(np.array(list(itertools.product(*axes)), dtype=float))
    return list(filter(space.allows, dict.fromkeys(as_points(points))))
