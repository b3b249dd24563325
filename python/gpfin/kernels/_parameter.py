"""Hyperparameters that are fixed, bounded or given a prior."""

from dataclasses import dataclass
from typing import Any, Self

from gpfin._base.checks import number
from gpfin._base.public import public
from gpfin.errors import InputError, InputTypeError


@public("gpfin.kernels")
@dataclass(frozen=True)
class LogNormal:
    """A prior under which the logarithm is normal, with the standard deviation ``sigma``.

    ``median`` is in the units of the hyperparameter. Pass it as the ``prior`` of a `Parameter`.
    """

    median: float
    sigma: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "median", number("median", self.median, above=0))
        object.__setattr__(self, "sigma", number("sigma", self.sigma, at_least=1e-8))


@public("gpfin.kernels")
@dataclass(frozen=True)
class Gamma:
    """A gamma prior for a `Parameter`, with the mean ``shape / rate`` in the parameter's units."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", number("shape", self.shape, above=0))
        object.__setattr__(self, "rate", number("rate", self.rate, above=0))


@public("gpfin.kernels")
class Parameter(float):
    """A number that also says how it may be fitted. Pass it wherever a hyperparameter goes.

    Parameters
    ----------
    value : float
        Where a fit starts.
    fixed : bool
        Whether it keeps that value, and stays out of ``theta_``.
    bounds : (float, float), optional
        They replace those that the data's scale would give.
    prior : LogNormal or Gamma, optional
        A fit then finds the posterior mode of the logarithm.
    """

    fixed: bool
    bounds: tuple[float, float] | None
    prior: LogNormal | Gamma | None

    def __new__(
        cls,
        value: float,
        *,
        fixed: bool = False,
        bounds: tuple[float, float] | None = None,
        prior: LogNormal | Gamma | None = None,
    ) -> Self:
        self = super().__new__(cls, number("a parameter's value", value, at_least=0))
        if fixed and (bounds is not None or prior is not None):
            raise InputError("a fixed parameter can have neither bounds nor a prior")
        if not isinstance(prior, LogNormal | Gamma | None):
            raise InputTypeError(f"prior must be a LogNormal or a Gamma, not {prior!r}")
        if bounds is not None:
            if not isinstance(bounds, tuple | list) or len(bounds) != 2:
                raise InputTypeError(f"bounds must be a pair (lower, upper), not {bounds!r}")
            lower, upper = (
                number("each bound", end, at_least=1e-300, at_most=1e300) for end in bounds
            )
            if not lower <= self <= upper:
                raise InputError(f"the value {self:g} is not within the bounds {bounds}")
            bounds = (lower, upper)
        vars(self).update(fixed=bool(fixed), bounds=bounds, prior=prior)
        return self

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Parameter cannot be changed")

    def __eq__(self, other: object) -> bool:
        alike = not isinstance(other, Parameter) or vars(self) == vars(other)
        return alike and float(self) == (float(other) if isinstance(other, Parameter) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in vars(self).items() if value)
        return f"Parameter({float(self)!r}{options})"


def checked_value(name: str, value: Any, **limits: float) -> float:
    """Return a hyperparameter as a float, or as the `Parameter` that it was."""
    checked = number(name, value, **limits)
    return value if isinstance(value, Parameter) else checked


def moved_to(old: float, value: float) -> float:
    """Return ``value`` with whatever ``old`` said of how to fit it."""
    if not isinstance(old, Parameter):
        return value
    if old.fixed:
        return old
    lower, upper = old.bounds or (value, value)
    return Parameter(min(max(value, lower), upper), bounds=old.bounds, prior=old.prior)
