"""Covariance functions. They are immutable, and combine with ``+`` and ``*``."""

from gpfin.kernels._base import Kernel, Product, Sum
from gpfin.kernels._radial import Matern, SquaredExponential

__all__ = ["Kernel", "Matern", "Product", "SquaredExponential", "Sum"]
