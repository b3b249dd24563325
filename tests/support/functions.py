"""Objectives for the optimiser."""

import math

from gpfin import Real

UNIT = {"x": Real(0, 1)}
BRANIN = {"x": Real(-5, 10), "y": Real(0, 15)}
BRANIN_MINIMUM = 5 / (4 * math.pi)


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
