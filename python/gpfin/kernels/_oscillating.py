"""Kernels for patterns that repeat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base.checks import integer, number
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.kernels._base import Hyperparameter, Role
from gpfin.kernels._leaf import Leaf
from gpfin.kernels._scales import Scales

_ByComponent: TypeAlias = Sequence[float] | Sequence[Sequence[float]] | None


class _Cyclic(Leaf):
    _FORMULA = "periodic"
    _FIELDS: ClassVar[dict[str, tuple[Role, int]]] = {
        "variance": ("variance", 0),
        "length_scale": ("shape", 1),
        "period": ("cycle", 1),
    }

    period: float | Sequence[float]
    length_scale: float | Sequence[float]

    def _settings(self, n_inputs: int) -> dict[str, float]:
        return {
            "scale_per_input": self._per_input("length_scale", n_inputs),
            "period_per_input": self._per_input("period", n_inputs),
        }

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        read = columns if isinstance(self.period, tuple) else columns[:1]
        return {
            "variance": scales.variance,
            "length_scale": np.ones(np.shape(self.length_scale)),
            "period": np.reshape([scales.period(column) for column in read], np.shape(self.period)),
        }

    def _with_sampling_limits(
        self, parameter: Hyperparameter, place: tuple[int, ...], scales: Scales
    ) -> Hyperparameter:
        """On a grid, a period below two steps is only an alias of a longer one."""
        if parameter.role != "cycle":
            return parameter
        columns = self._columns(len(scales.inputs))
        step = min(map(scales.step, [columns[place[0]]] if place else columns))
        return parameter._replace(limits=(2 * step, math.inf))


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class Periodic(_Cyclic):
    """``variance * exp(-2 sum((sin(pi (x - z) / period) / length_scale)**2))``, over the inputs.

    Parameters
    ----------
    period : float, or a list with one for each input
        In the units of the inputs. A fit also starts from the data's strongest period, and
        ends at no less than two sampling steps.
    length_scale : float, or a list with one for each input
        It has no units: below 1, the pattern has detail within a period.
    variance : float
    columns : list of int, optional
    """

    period: float | Sequence[float] = 1.0
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def _settings(self, n_inputs: int) -> dict[str, float]:
        return super()._settings(n_inputs) | {"nu": math.inf}


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class PeriodicMatern(_Cyclic):
    """A pattern that repeats exactly, and is as rough within a period as a `Matern`.

    It is that kernel of r, where ``r**2 = sum((2 sin(pi (x - z) / period) / length_scale)**2)``.
    As ``nu`` grows it becomes `Periodic`.

    Parameters
    ----------
    nu : float
        As for `Matern`.
    period, length_scale, variance, columns
        As for `Periodic`.
    """

    nu: float = 1.5
    period: float | Sequence[float] = 1.0
    length_scale: float | Sequence[float] = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("nu", number("nu", self.nu, above=0, at_most=1e6))

    def _settings(self, n_inputs: int) -> dict[str, float]:
        return super()._settings(n_inputs) | {"nu": self.nu}


@public("gpfin.kernels")
@dataclass(frozen=True, repr=False)
class SpectralMixture(Leaf):
    """A sum of fading waves, whose spectrum is a mixture of normal densities.

    For d = x - z, each is ``weight * cos(2 pi d'frequency) * exp(-2 pi**2 |d * bandwidth|**2)``.
    What is not given starts from the spectrum of the data.

    Parameters
    ----------
    n_components : int, optional
        By default as many as the values given have, or else 3.
    weights : list of shape (components,), optional
        Each wave's variance.
    frequencies : list of shape (components, inputs), or (components,) for one input, optional
        In cycles for each unit of the input; positive.
    bandwidths : list of the same shape, optional
        The standard deviation of each frequency. The narrower, the longer a wave lasts.
    columns : list of int, optional
    """

    _FORMULA = "spectral_mixture"
    _FIELDS: ClassVar[dict[str, tuple[Role, int]]] = {
        "weights": ("variance", 1),
        "frequencies": ("cycle", 2),
        "bandwidths": ("length", 2),
    }

    n_components: int | None = None
    weights: Sequence[float] | None = None
    frequencies: _ByComponent = None
    bandwidths: _ByComponent = None

    def __post_init__(self) -> None:
        super().__post_init__()
        specified = {
            name: setting for name in self._FIELDS if (setting := getattr(self, name)) is not None
        }
        count = self.n_components
        if count is None:
            count = next(
                (len(setting) for setting in specified.values() if isinstance(setting, tuple)), 3
            )
        self._set("n_components", integer("n_components", count, at_least=1, at_most=1000))
        for name, value in specified.items():
            if not isinstance(value, tuple) or len(value) != count:
                raise InputError(
                    f"{name} must be a list with an entry for each of {count} components"
                )
            if name != "weights":
                self._set(
                    name, tuple(entry if isinstance(entry, tuple) else (entry,) for entry in value)
                )

    def _settings(self, n_inputs: int) -> dict[str, float]:
        columns = self._columns(n_inputs)
        for name in ("frequencies", "bandwidths"):
            if any(len(row) != len(columns) for row in getattr(self, name) or ()):
                raise InputError(
                    f"each row of {name} needs a value for each of {len(columns)} inputs"
                )
        return {"components": self.n_components or 0}

    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        peaks = np.array([scales.waves(column, self.n_components or 0) for column in columns])
        frequencies = peaks[:, 0].T
        return {
            "weights": scales.variance * peaks[:, 1].mean(axis=0),
            "frequencies": frequencies,
            # At this bandwidth a wave fades over about the length of the data.
            "bandwidths": np.broadcast_to(0.05 / scales.inputs[columns], frequencies.shape),
        }

    def _with_sampling_limits(
        self, parameter: Hyperparameter, place: tuple[int, ...], scales: Scales
    ) -> Hyperparameter:
        if parameter.role != "cycle":
            return parameter
        step = scales.step(self._columns(len(scales.inputs))[place[1]])
        return parameter._replace(limits=(0.0, 0.5 / step)) if step else parameter
