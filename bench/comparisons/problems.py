"""Test functions with known minima, for the optimiser."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize


@dataclass(frozen=True)
class Problem:
    """Each axis is a pair of floats, a range of integers, or a list of choices."""

    name: str
    kind: str
    function: Callable[[Any], float]
    axes: list[Any]
    budget: int
    #: The minimum is here, or so near that a local search of the real axes reaches it.
    near_minimum: list[Any]
    noise: float = 0.0

    @functools.cached_property
    def minimum(self) -> float:
        real = [at for at, axis in enumerate(self.axes) if isinstance(axis, tuple)]

        def along_reals(values: Any) -> float:
            point = dict(enumerate(self.near_minimum)) | dict(zip(real, values, strict=True))
            return self.function(list(point.values()))

        start = [self.near_minimum[at] for at in real]
        settings = {"xatol": 1e-10, "fatol": 1e-13, "maxfev": 20_000}
        return optimize.minimize(along_reals, start, method="Nelder-Mead", options=settings).fun


def forrester(x):
    return (6 * x[0] - 2) ** 2 * math.sin(12 * x[0] - 4)


def branin(x):
    valley = x[1] - 5.1 / (4 * math.pi**2) * x[0] ** 2 + 5 / math.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x[0]) + 10


def wells(widths, centres):
    widths, centres, depths = np.array(widths), 1e-4 * np.array(centres), np.array([1, 1.2, 3, 3.2])
    return lambda x: float(-depths @ np.exp(-(widths * (x - centres) ** 2).sum(axis=1)))


hartmann3 = wells(
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
hartmann6 = wells(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)


def ackley(x):
    x = np.array(x)
    ripple = math.exp(np.cos(2 * math.pi * x).mean())
    return 20 + math.e - 20 * math.exp(-0.2 * math.sqrt((x**2).mean())) - ripple


def levy(x):
    w = 1 + (np.array(x) - 1) / 4
    middle = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(math.pi * w[:-1] + 1) ** 2)).sum()
    last = (w[-1] - 1) ** 2 * (1 + math.sin(2 * math.pi * w[-1]) ** 2)
    return math.sin(math.pi * w[0]) ** 2 + float(middle) + last


def rastrigin(x):
    return sum(10 + at**2 - 10 * math.cos(2 * math.pi * at) for at in x)


def goldstein_price(x):
    a, b = x
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


def rosenbrock(x):
    return sum(100 * (x[at + 1] - x[at] ** 2) ** 2 + (1 - x[at]) ** 2 for at in range(len(x) - 1))


def ellipsoid(x):
    """Its axes are oblique, and their curvatures span a factor of 1,000."""
    mirror = np.arange(1.0, len(x) + 1)
    turned = x - 2 * mirror * (mirror @ x) / (mirror @ mirror)
    return float(np.geomspace(1, 1000, len(x)) @ turned**2)


def windows(x):
    fast, slow, weight, gain = x
    ridge = (math.log(slow / fast) - math.log(4)) ** 2 + 0.3 * math.log(fast / 7) ** 2
    return ridge + 2 * (weight - fast / 20) ** 2 + 0.5 * (1 - math.cos(5 * (gain - weight)))


def families(x):
    depth, centre = {"a": (0.6, 0.2), "b": (0, 0.7), "c": (0.3, 0.5), "d": (1, 0.9)}[x[0]]
    return depth + 4 * (x[2] - centre) ** 2 + (x[1] - 6) ** 2 / 30 + abs(x[3] - x[2] / 2)


def styblinski_tang(x):
    return sum(at**4 - 16 * at**2 + 5 * at for at in x) / 2


def michalewicz(x):
    return -sum(math.sin(at) * math.sin(k * at**2 / math.pi) ** 20 for k, at in enumerate(x, 1))


def beale(x):
    return sum((c - x[0] + x[0] * x[1] ** k) ** 2 for k, c in enumerate([1.5, 2.25, 2.625], 1))


def camel(x):
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def idle_inputs(x):
    return branin(x[:2])


def stairs(x):
    shift = {"low": 1.0, "mid": -0.5, "high": 0.3}[x[0]]
    bowl = (x[1] - 31) ** 2 / 200 + (x[2] - 4) ** 2 / 8 + (x[3] - shift) ** 2
    return math.sqrt(0.05 + bowl) + 0.4 * shift + 0.1 * math.sin(3 * x[3]) ** 2


UNIT, BRANIN = (0.0, 1.0), [(-5.0, 10.0), (0.0, 15.0)]
AT_BRANIN, AT_3, AT_6 = [3.14, 2.27], [0.11, 0.56, 0.85], [0.2, 0.15, 0.48, 0.28, 0.31, 0.66]

STANDARD = [
    Problem("Forrester", "standard", forrester, [UNIT], 15, [0.757]),
    Problem("Branin", "standard", branin, BRANIN, 30, AT_BRANIN),
    Problem("Hartmann 3", "standard", hartmann3, [UNIT] * 3, 40, AT_3),
    Problem("Hartmann 6", "standard", hartmann6, [UNIT] * 6, 60, AT_6),
]
# The optimiser's defaults were chosen on the standard problems and these.
DESIGN = [
    Problem("Ackley 4", "rugged", ackley, [(-12.0, 20.0)] * 4, 50, [0] * 4),
    Problem("Levy 4", "rugged", levy, [(-10.0, 10.0)] * 4, 50, [1] * 4),
    Problem("Rastrigin 2", "rugged", rastrigin, [(-3.3, 5.1)] * 2, 40, [0, 0]),
    Problem("Goldstein-Price", "badly scaled", goldstein_price, [(-2.0, 2.0)] * 2, 40, [0, -1]),
    Problem("Rosenbrock 4", "badly scaled", rosenbrock, [(-2.0, 2.0)] * 4, 50, [1] * 4),
    Problem("Ellipsoid 5", "badly scaled", ellipsoid, [(-3.0, 5.0)] * 5, 50, [0] * 5),
    Problem("Branin, noise 2", "noisy", branin, BRANIN, 40, AT_BRANIN, 2.0),
    Problem("Hartmann 3, noise 0.2", "noisy", hartmann3, [UNIT] * 3, 40, AT_3, 0.2),
    Problem(
        "Windows", "mixed", windows, [range(2, 21), range(10, 121), UNIT, UNIT], 40,
        [7, 28, 0.35, 0.35],
    ),
    Problem(
        "Families", "mixed", families, [list("abcd"), range(1, 13), UNIT, UNIT], 40,
        ["b", 6, 0.7, 0.35],
    ),
]  # fmt: skip
# No choice rests on these. Keep it so: they tell whether the defaults carry over.
HELD_OUT = [
    Problem("Styblinski-Tang 3", "rugged", styblinski_tang, [(-5.0, 5.0)] * 3, 45, [-2.9] * 3),
    Problem("Michalewicz 2", "rugged", michalewicz, [(0.0, math.pi)] * 2, 35, [2.2, 1.57]),
    Problem("Beale", "badly scaled", beale, [(-4.5, 4.5)] * 2, 40, [3, 0.5]),
    Problem("Branin, 6 idle inputs", "badly scaled", idle_inputs, BRANIN + [UNIT] * 6, 50,
            AT_BRANIN + [0.5] * 6),
    Problem("Camel, noise 0.1", "noisy", camel, [(-2.0, 2.0), (-1.0, 1.0)], 40, [0.09, -0.71], 0.1),
    Problem(
        "Stairs", "mixed", stairs, [["low", "mid", "high"], range(51), range(1, 9), (-2.0, 2.0)],
        40, ["mid", 31, 4, -0.5],
    ),
]  # fmt: skip
