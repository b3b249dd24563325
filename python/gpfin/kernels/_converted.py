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

_SKLEARN_DEFAULT_BOUNDS = (1e-5, 1e5)


def checked_kernel(name: str, value: Any, n_inputs: int | None = None) -> Kernel:
    """``n_inputs`` is None where the number is not known yet."""
    if isinstance(value, Kernel):
        value._refuse_overrides()
        return value
    sklearn_kernels = sys.modules.get("sklearn.gaussian_process.kernels")
    if sklearn_kernels is None or not isinstance(value, sklearn_kernels.Kernel):
        advice = f"; {USE_CUSTOM}" * (callable(value) and not isinstance(value, type))
        raise InputTypeError(f"{name} must be a kernel from gpfin.kernels, not {value!r}{advice}")
    return _converted(value, sklearn_kernels, n_inputs)


def _converted(kernel: Any, sklearn_kernels: Any, n_inputs: int | None) -> Kernel:
    """Return the kernel with the same values. Each part has a variance here, which starts at 1."""

    def parameter(name: str, power: int = 1) -> Any:
        return _parameter(getattr(kernel, name), getattr(kernel, f"{name}_bounds"), power)

    kind = next(
        base for base in type(kernel).__mro__ if base.__module__ == sklearn_kernels.__name__
    )
    refuse_overrides(type(kernel), kind)
    if kind in (sklearn_kernels.Sum, sklearn_kernels.Product):
        left, right = (
            _converted(part, sklearn_kernels, n_inputs) for part in (kernel.k1, kernel.k2)
        )
        return left + right if kind is sklearn_kernels.Sum else _product(left, right)
    if kind is sklearn_kernels.Exponentiation and float(kernel.exponent).is_integer():
        return _converted(kernel.kernel, sklearn_kernels, n_inputs) ** int(kernel.exponent)
    if kind is sklearn_kernels.RBF or (kind is sklearn_kernels.Matern and kernel.nu == math.inf):
        return SquaredExponential(parameter("length_scale"))
    if kind is sklearn_kernels.Matern:
        return Matern(kernel.nu, parameter("length_scale"))
    if kind is sklearn_kernels.RationalQuadratic:
        return RationalQuadratic(parameter("alpha"), parameter("length_scale"))
    if kind is sklearn_kernels.ExpSineSquared and n_inputs == 1:
        return Periodic(parameter("periodicity"), parameter("length_scale"))
    if kind is sklearn_kernels.DotProduct:
        return Linear() + Constant(parameter("sigma_0", 2)) if kernel.sigma_0 else Linear()
    if kind is sklearn_kernels.ConstantKernel:
        return Constant(parameter("constant_value"))
    if kind is sklearn_kernels.WhiteKernel:
        return White(parameter("noise_level"))
    advice = f"; {USE_CUSTOM}"
    if kind is sklearn_kernels.ExpSineSquared:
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
        return [
            _parameter(entry, entry_bounds, power)
            for entry, entry_bounds in zip(value, rows, strict=True)
        ]
    number = float(np.ravel(value)[0]) ** power
    if isinstance(bounds, str):
        return Parameter(number, fixed=True)
    lower, upper = map(float, np.ravel(bounds))
    if (lower, upper) == _SKLEARN_DEFAULT_BOUNDS:
        return number
    limits = np.clip([lower**power, upper**power], 1e-300, 1e300).tolist()
    return Parameter(number, bounds=(min(limits[0], number), max(limits[1], number)))
