"""The linear kernel."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from gpfin import _core
from gpfin._checks import number
from gpfin.kernels._base import Parameter, Scales
from gpfin.kernels._leaf import Leaf


@dataclass(frozen=True, repr=False)
class Linear(Leaf):
    """``variance * x'z``: Bayesian linear regression through the origin.

    Parameters
    ----------
    variance : float
        The prior variance of each slope.
    columns : list of int, optional
        The positions of the inputs to read; all by default.
    """

    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("variance", number("variance", self.variance, above=0))

    def _compile(self, n_inputs: int) -> _core.Kernel:
        return _core.linear(self._columns(n_inputs))

    def _parameters(self, scales: Scales) -> list[Parameter]:
        squares = (scales.inputs**2 + scales.centres**2)[self._columns(len(scales.inputs))]
        return [Parameter("variance", "variance", self.variance, scales.variance / squares.sum())]

    def _with_values(self, values: Iterator[float]) -> Self:
        return dataclasses.replace(self, variance=next(values))
