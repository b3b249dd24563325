"""The search of gpfin backtest: the ranges of --space, and the --kernel over them."""

import numbers
from collections.abc import Mapping
from typing import Any

from gpfin import kernels
from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer, Real
from gpfin.bayesopt.space import Space
from gpfin.cli.values import value_of
from gpfin.errors import InputError


def space_from(ranges: list[str], fixed: Mapping[str, Any]) -> dict[str, Dimension]:
    """A range holds whole numbers if the parameter's own value, in ``fixed``, is one."""
    space: dict[str, Dimension] = {}
    for text in ranges:
        name, _, limits = text.partition("=")
        name = name.strip().replace("-", "_")
        if name in space:
            raise InputError(f"--space gives {name} twice")
        try:
            space[name] = _dimension(limits, isinstance(fixed.get(name), numbers.Integral))
        except InputError as error:
            raise InputError(f"--space {text}: {error}") from None
        except ValueError:
            raise InputError(
                f"--space takes NAME=LOW:HIGH[:log] or NAME=A,B, not {text!r}"
            ) from None
    return space


def _dimension(limits: str, whole: bool) -> Dimension:
    if "," in limits and ":" not in limits:
        return Categorical([value_of(word) for word in limits.split(",")])
    low, high = map(float, limits.removesuffix(":log").split(":"))
    kind: Any = Integer if whole and low.is_integer() and high.is_integer() else Real
    dimension: Dimension = kind(low, high, log=limits.endswith(":log"))
    return dimension


def kernel_from(name: str, ranges: Mapping[str, Dimension]) -> kernels.Kernel:
    scales = [1.0] * Space(ranges).width
    if name == "squared-exponential":
        return kernels.SquaredExponential(scales)
    return kernels.Matern({"matern12": 0.5, "matern32": 1.5, "matern52": 2.5}[name], scales)
