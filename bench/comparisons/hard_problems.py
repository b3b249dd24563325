"""Valleys, rugged and noisy functions, and pairs of objectives. Each seed turns and shifts them."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from comparisons import problems
from comparisons.problems import Problem


def weights(z, ratio):
    return ratio ** np.linspace(0, 1, len(z))


def wobbled(z):
    """Each input stretched by up to 6%, alike at every scale, so that no quadratic ever fits."""
    return z * (1 + 0.06 * np.sin(6 * np.log(np.abs(z) + 1e-300) + (z > 0)))


def bowl(z):
    return weights(z, 1e3) @ z**2


def trough(z):
    return weights(z, 1e6) @ wobbled(z) ** 2


def tube(z):
    z = z * (1 + 0.3 * np.tanh(z) * np.linspace(0, 1, len(z)))
    return z[0] ** 2 + 1e5 * z[1:] @ z[1:]


def crease(z):
    return z[0] ** 2 + 60 * math.sqrt(weights(z, 10)[1:] @ z[1:] ** 2)


def banana(z):
    return problems.rosenbrock(0.7 * z + 1)


def lopsided(z):
    return (weights(z, 10) @ np.where(z > 0, 30 * z, z) ** 2) ** 0.85


def egg_crate(z):
    return problems.rastrigin(wobbled(z) * weights(z, 2.5))


@functools.cache
def hollows(size):
    generator = np.random.default_rng(size)
    centres = generator.uniform(-5, 5, (30, size))
    shapes = generator.normal(size=(30, size, size)) / size
    depths = generator.uniform(0.2, 0.9, 30)
    centres[0], depths[0] = 0, 1
    return centres, shapes, depths


def hills(z):
    centres, shapes, depths = hollows(len(z))
    distances = (np.einsum("kij,kj->ki", shapes, z - centres) ** 2).sum(axis=1)
    return 50 * (1 - (depths * np.exp(-distances / 2)).max()) ** 1.5


def plate(z):
    z = wobbled(z)
    return 1e5 * z[0] ** 2 + z[1:] @ z[1:]


def powers(z):
    return math.sqrt((np.abs(z) ** np.linspace(2, 5, len(z))).sum())


def terraces(z):
    return weights(z, 300) @ (np.round(4 * z) / 4) ** 2 + 1e-3 * z @ z


def ripples(z):
    radii = np.hypot(z, np.roll(z, 1) * 2)
    return np.mean(radii**0.6 * (1.5 + np.sin(12 * radii**0.4))) ** 2


# The search was designed on the first eight. No choice rests on the others.
DESIGN = (bowl, trough, tube, crease, banana, lopsided, egg_crate, hills)
HELD_OUT = (plate, powers, terraces, ripples)
SHAPES = {shape.__name__: shape for shape in DESIGN + HELD_OUT}


@dataclass(frozen=True)
class Turned(Problem):
    minimum = 0.0


def turned(name: str, size: int, budget: int, seed: int, noise: float = 0.0) -> Problem:
    """Return a shape whose minimum of 0 lies anywhere in the middle four fifths of each axis."""
    generator = np.random.default_rng([size, seed, list(SHAPES).index(name)])
    turn = np.linalg.qr(generator.normal(size=(size, size)))[0]
    shift, shape = generator.uniform(-4, 4, size), SHAPES[name]

    def function(x):
        return float(shape(turn @ (np.array(x) - shift)))

    return Turned(name, "turned", function, [(-5.0, 5.0)] * size, budget, list(shift), noise)


def fixed(function, axes, budget, near, noise):
    return lambda seed: Problem("", "noisy", function, axes, budget, near, noise)


NOISY: dict[str, Callable[[int], Problem]] = {
    "Branin, noise 2": fixed(problems.branin, problems.BRANIN, 40, problems.AT_BRANIN, 2.0),
    "Hartmann 3, noise 0.2": fixed(problems.hartmann3, [problems.UNIT] * 3, 40, problems.AT_3, 0.2),
    "Hartmann 6, noise 0.1": fixed(problems.hartmann6, [problems.UNIT] * 6, 60, problems.AT_6, 0.1),
    "bowl 4, noise 300": lambda seed: turned("bowl", 4, 50, seed, 300.0),
    "hills 2, noise 2": lambda seed: turned("hills", 2, 40, seed, 2.0),
    "banana 3, noise 20": lambda seed: turned("banana", 3, 50, seed, 20.0),
}
NOISY_HELD_OUT: dict[str, Callable[[int], Problem]] = {
    "Camel, noise 0.1": fixed(problems.camel, [(-2.0, 2.0), (-1.0, 1.0)], 40, [0.09, -0.71], 0.1),
    "powers 5, noise 1": lambda seed: turned("powers", 5, 50, seed, 1.0),
    "terraces 3, noise 100": lambda seed: turned("terraces", 3, 40, seed, 100.0),
}


def branin_and_currin(x):
    fraction = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    currin = -math.expm1(-0.5 / max(x[1], 1e-300)) * fraction
    return problems.branin([15 * x[0] - 5, 15 * x[1]]), float(currin)


def quarter_circle(x):
    radius = 1 + sum((at - 0.4) ** 2 for at in x[1:])
    return radius * math.cos(x[0] * math.pi / 2), radius * math.sin(x[0] * math.pi / 2)


def return_and_risk(x):
    """Minus the return, and the volatility, of five simulated assets held in these proportions."""
    held = (np.array(x) + 1e-3) / (sum(x) + 5e-3)
    deviations = np.array([0.04, 0.09, 0.14, 0.2, 0.26])
    covariance = np.outer(deviations, deviations) * (0.25 + 0.75 * np.eye(5))
    return float(-held @ [0.02, 0.045, 0.05, 0.08, 0.09]), math.sqrt(held @ covariance @ held)


#: Two losses on the unit cube, its dimension, and the corner from which hypervolume is measured.
PAIRS = {
    "Branin and Currin": (branin_and_currin, 2, (18.0, 6.0)),
    "Quarter circle 4": (quarter_circle, 4, (1.1, 1.1)),
    "Return and risk 5": (return_and_risk, 5, (-0.015, 0.28)),
}
