"""Objectives for the optimiser."""

import math

from gpfin import Real

UNIT = {"x": Real(0, 1)}
CUBE = dict.fromkeys("xyz", Real(0, 1))
BRANIN = {"x": Real(-5, 10), "y": Real(0, 15)}
BRANIN_MINIMUM = 5 / (4 * math.pi)
#: What the front of `quarter_circle` dominates, up to (1.1, 1.1).
QUARTER_AREA = 1.21 - math.pi / 4


def branin(x, y):
    valley = y - 5.1 / (4 * math.pi**2) * x**2 + 5 / math.pi * x - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x) + 10


def forrester(x):
    return (6 * x - 2) ** 2 * math.sin(12 * x - 4)


def advance(optimizer, objective, steps):
    for _ in range(steps):
        params = optimizer.ask()
        optimizer.tell(params, objective(**params))
    return optimizer


def quarter_circle(x, y, z):
    """Two losses whose front is a quarter of the unit circle."""
    radius = 1 + (y - 0.4) ** 2 + (z - 0.4) ** 2
    return radius * math.cos(x * math.pi / 2), radius * math.sin(x * math.pi / 2)


def dominated_area(losses, corner):
    area, top = 0.0, corner[1]
    for first, second in sorted(map(tuple, losses)):
        if first < corner[0] and second < top:
            area, top = area + (corner[0] - first) * (top - second), second
    return area
