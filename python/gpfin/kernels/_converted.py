"""A model's ``kernel`` option, which may be one of scikit-learn's."""

import dataclasses
import math
import sys
from typing import Any

import numpy as np

from gpfin.errors import InputError, InputTypeError
from gpfin.kernels._base import Kernel
from gpfin.kernels._basic import Constant, Linear, White
from gpfin.kernels._leaf import Leaf
from gpfin.kernels._oscillating import Periodic
from gpfin.kernels._overrides import USE_CUSTOM, refuse_overrides
from gpfin.kernels._parameter import Parameter
from gpfin.kernels._radial import Matern, RationalQuadratic, SquaredExponential

_THEIR_DEFAULT_BOUNDS = (1e-5, 1e5)


def checked_kernel(name: str, value: Any, n_inputs: int | None = None) -> Kernel:
    """``n_inputs`` is None where the number is not known yet."""
    if isinstance(value, Kernel):
        value._refuse_overrides()
        return value
    theirs = sys.modules.get("sklearn.gaussian_process.kernels")
    if theirs is None or not isinstance(value, theirs.Kernel):
        advice = f"; {USE_CUSTOM}" * (callable(value) and not isinstance(value, type))
        raise InputTypeError(f"{name} must be a kernel from gpfin.kernels, not {value!r}{advice}")
    return _converted(value, theirs, n_inputs)


def _converted(kernel: Any, theirs: Any, n_inputs: int | None) -> Kernel:
    """Return the kernel with the same values. Each part has a variance here, which starts at 1."""

    def own(name: str, power: int = 1) -> Any:
        return _parameter(getattr(kernel, name), getattr(kernel, f"{name}_bounds"), power)

    kind = next(base for base in type(kernel).__mro__ if base.__module__ == theirs.__name__)
    refuse_overrides(type(kernel), kind)
    if kind in (theirs.Sum, theirs.Product):
        left, right = (_converted(part, theirs, n_inputs) for part in (kernel.k1, kernel.k2))
        return left + right if kind is theirs.Sum else _product(left, right)
    if kind is theirs.Exponentiation and float(kernel.exponent).is_integer():
        return _converted(kernel.kernel, theirs, n_inputs) ** int(kernel.exponent)
    if kind is theirs.RBF or (kind is theirs.Matern and kernel.nu == math.inf):
        return SquaredExponential(own("length_scale"))
    if kind is theirs.Matern:
        return Matern(kernel.nu, own("length_scale"))
    if kind is theirs.RationalQuadratic:
        return RationalQuadratic(own("alpha"), own("length_scale"))
    if kind is theirs.ExpSineSquared and n_inputs == 1:
        return Periodic(own("periodicity"), own("length_scale"))
    if kind is theirs.DotProduct:
        return Linear() + Constant(own("sigma_0", 2)) if kernel.sigma_0 else Linear()
    if kind is theirs.ConstantKernel:
        return Constant(own("constant_value"))
    if kind is theirs.WhiteKernel:
        return White(own("noise_level"))
    advice = f"; {USE_CUSTOM}"
    if kind is theirs.ExpSineSquared:
        advice = ", but for one input; use Periodic with columns"
    raise InputError(f"scikit-learn's kernel {kernel!r} has no like in gpfin.kernels{advice}")


def _product(left: Kernel, right: Kernel) -> Kernel:
    """A constant factor becomes the other's variance."""
    for factor, other in ((left, right), (right, left)):
        variance = getattr(other, "variance", None)
        plain = isinstance(other, Leaf) and type(variance) is float and variance == 1
        if isinstance(factor, Constant) and plain:
            return dataclasses.replace(other, variance=factor.variance)  # type: ignore[type-var]
    return left * right


def _parameter(value: Any, bounds: Any, power: int) -> Any:
    if np.size(value) > 1:
        rows = [bounds] * len(value) if np.ndim(bounds) < 2 else np.resize(bounds, (len(value), 2))
        return [_parameter(own, ends, power) for own, ends in zip(value, rows, strict=True)]
    number = float(np.ravel(value)[0]) ** power
    if isinstance(bounds, str):
        return Parameter(number, fixed=True)
    lower, upper = map(float, np.ravel(bounds))
    if (lower, upper) == _THEIR_DEFAULT_BOUNDS:
        return number
    ends = np.clip([lower**power, upper**power], 1e-300, 1e300).tolist()
    return Parameter(number, bounds=(min(ends[0], number), max(ends[1], number)))
