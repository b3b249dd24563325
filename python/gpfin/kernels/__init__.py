"""Covariance functions. They are immutable, and combine with ``+``, ``*`` and ``**``."""

from gpfin.kernels._base import Kernel, Power, Product, Sum
from gpfin.kernels._basic import Brownian, Constant, Linear, White
from gpfin.kernels._convolved import Convolved
from gpfin.kernels._custom import Custom
from gpfin.kernels._oscillating import Periodic, PeriodicMatern, SpectralMixture
from gpfin.kernels._parameter import Gamma, LogNormal, Parameter
from gpfin.kernels._radial import Exponential, Matern, RationalQuadratic, SquaredExponential

__all__ = [
    "Brownian",
    "Constant",
    "Convolved",
    "Custom",
    "Exponential",
    "Gamma",
    "Kernel",
    "Linear",
    "LogNormal",
    "Matern",
    "Parameter",
    "Periodic",
    "PeriodicMatern",
    "Power",
    "Product",
    "RationalQuadratic",
    "SpectralMixture",
    "SquaredExponential",
    "Sum",
    "White",
]
