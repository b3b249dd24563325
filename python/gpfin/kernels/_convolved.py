"""The kernel of a process's averages."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from gpfin._base import core
from gpfin._base.checks import integer, number
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.kernels._base import Hyperparameter, Kernel, set_parts
from gpfin.kernels._scales import Scales


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Convolved(Kernel):
    """The process of ``kernel``, averaged over a centred window along one input.

    Monthly means of a daily yield are such averages. The fitted ``kernel`` then describes the yield
    itself, which a fit to the means would take to be smoother and calmer than it is.

    Parameters
    ----------
    kernel : Kernel
        A `White` term in it stays as it is, as noise on each average.
    width : float
        The whole width of the window, in the units of the input. It is never fitted.
    column : int
        The position of that input.
    """

    kernel: Kernel
    width: float = 1.0
    column: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        set_parts(self, "the kernel that is averaged", self.kernel)
        object.__setattr__(self, "width", number("width", self.width, above=0))
        object.__setattr__(self, "column", integer("column", self.column, at_least=0))

    def _compile(self, n_inputs: int) -> core.Kernel:
        if self.column >= n_inputs:
            raise InputError(
                f"Convolved averages along column {self.column}, but the inputs' columns are 0 to "
                f"{n_inputs - 1}"
            )
        return self.kernel._averaged(self.column, self.width, n_inputs)

    def _parts(self) -> list[Kernel]:
        return [self.kernel]

    def _hyperparameters(self, scales: Scales) -> list[Hyperparameter]:
        return [
            parameter._replace(name=f"kernel.{parameter.name}")
            for parameter in self.kernel._hyperparameters(scales)
        ]

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        return dataclasses.replace(self, kernel=self.kernel._with_values(values, n_inputs))

    def __repr__(self) -> str:
        column = f", column={self.column}" if self.column else ""
        return f"Convolved({self.kernel!r}, width={self.width!r}{column})"
