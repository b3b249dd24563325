"""Covariance functions. They are immutable, and combine with ``+`` and ``*``."""

from gpfin.kernels._base import Kernel, Product, Sum
from gpfin.kernels._linear import Linear
from gpfin.kernels._radial import Exponential, Matern, RationalQuadratic, SquaredExponential

__all__ = [
    "Exponential",
    "Kernel",
    "Linear",
    "Matern",
    "Product",
    "RationalQuadratic",
    "SquaredExponential",
    "Sum",
]
