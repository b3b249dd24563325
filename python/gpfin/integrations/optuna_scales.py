"""One of Optuna's distributions as a dimension, and the way between its values and codes."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer, Real
from gpfin.bayesopt.space import Space

# A code is a float, which holds every whole number up to this one.
_MOST_WHOLE = 2**53
# On a log scale, whole numbers from here on lie too close together for their gaps to matter.
_DENSE = 2**16


class Scale(ABC):
    """How a distribution is searched."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution

    @abstractmethod
    def dimension(self) -> Dimension: ...

    @abstractmethod
    def value(self, code: float) -> Any: ...

    @abstractmethod
    def _code(self, value: Any) -> float: ...

    def code(self, value: Any) -> float | None:
        """Return a value's code, which may lie outside the range; None if it has none."""
        try:
            self.distribution.to_internal_repr(value)
            code = self._code(value)
        except (ValueError, OverflowError):
            return None
        return code if math.isfinite(code) else None

    def value_at(self, position: float) -> Any:
        """Return the value at a position from 0 to 1."""
        domain = Space({"x": self.dimension()}).domain
        return self.value(domain.codes_at(np.array([[position]])).item())


class Choices(Scale):
    """Choices are searched by their places, so they may be any objects."""

    def dimension(self) -> Dimension:
        return Categorical(range(len(self.distribution.choices)))

    def value(self, code: float) -> Any:
        return self.distribution.choices[int(code)]

    def value_at(self, position: float) -> Any:
        return self.value(position * len(self.distribution.choices))

    def _code(self, value: Any) -> float:
        # True equals 1, and both may be choices.
        places = (
            index for index, choice in enumerate(self.distribution.choices) if choice is value
        )
        return float(next(places, self.distribution.to_internal_repr(value)))


class _Plain(Scale):
    """Each value is its code."""

    def dimension(self) -> Dimension:
        low, high, step, log = _fields(self.distribution)
        return Real(low, high, log=log) if step is None else Integer(low, high, step=step, log=log)

    def value(self, code: float) -> Any:
        return self.distribution.to_external_repr(code)

    def _code(self, value: Any) -> float:
        return float(value)


class _Steps(Scale):
    """The code is the number of steps from the low end."""

    def dimension(self) -> Dimension:
        return Integer(0, round(self._code(self.distribution.high)))

    def value(self, code: float) -> Any:
        low, high, step, _ = _fields(self.distribution)
        return min(low + int(code) * step, high)

    def _code(self, value: Any) -> float:
        low, _, step, _ = _fields(self.distribution)
        steps = float((type(low)(value) - low) / step)
        return round(steps) if abs(steps - round(steps)) < 1e-6 else steps


class _Shares(Scale):
    """For a range that no dimension holds, the code is the position."""

    def dimension(self) -> Dimension:
        return Real(0, 1)

    def value(self, code: float) -> Any:
        low, high, _, log = _fields(self.distribution)
        if not 0 < code < 1:
            return high if code > 0 else low
        value = low ** (1 - code) * high**code if log else low * (1 - code) + high * code
        return nearest_value(self.distribution, value)

    def _code(self, value: Any) -> float:
        return position_of(self.distribution, value)


class _Squeezed(Scale):
    """Huge whole numbers on a log scale. The small ones are their codes, so none is tried twice."""

    def dimension(self) -> Dimension:
        return Integer(self.distribution.low, _MOST_WHOLE, log=True)

    def value(self, code: float) -> Any:
        high = self.distribution.high
        if code >= _MOST_WHOLE:
            return high
        return min(round(_stretched(code, _MOST_WHOLE, high)), high)

    def _code(self, value: Any) -> float:
        return round(_stretched(float(value), self.distribution.high, _MOST_WHOLE))


def _stretched(number: float, end: int, new_end: int) -> float:
    """Map the numbers from `_DENSE` to one end on to those up to another, evenly in logarithms."""
    if number <= _DENSE:
        return number
    share = math.log(number / _DENSE) / math.log(end / _DENSE)
    return _DENSE * math.pow(new_end / _DENSE, share)


def scale_of(distribution: Any) -> Scale:
    if hasattr(distribution, "choices"):
        return Choices(distribution)
    low, high, step, log = _fields(distribution)
    if step is None:
        return (_Plain if math.isfinite(high / low if log else high - low) else _Shares)(
            distribution
        )
    if isinstance(low, int) and max(-low, high, step) <= _MOST_WHOLE:
        return _Plain(distribution)
    if log:
        return (_Squeezed if low < _DENSE else _Shares)(distribution)
    return (_Steps if (high - low) / step < _MOST_WHOLE else _Shares)(distribution)


def position_of(distribution: Any, value: Any) -> float:
    """Return where a number lies, with 0 at the low end and 1 at the high end."""
    low, high, _, log = _fields(distribution)
    # Halves, since a range's width may be beyond the floats.
    start, place, end = (math.log(x) if log else x / 2 for x in (low, float(value), high))
    return (place - start) / (end - start) if start < end else 0.0


def nearest_value(distribution: Any, value: float) -> Any:
    """Return the value of a numeric distribution that is closest to ``value``."""
    low, high, step, _ = _fields(distribution)
    value = min(max(value, low), high)
    if step is None:
        return float(value)
    if isinstance(low, int):  # Exactly, however large they are.
        return min(low + (round(value) - low + step // 2) // step * step, high)
    return min(low + round((value - low) / step) * step, high)


def _fields(distribution: Any) -> tuple[Any, Any, Any, bool]:
    return distribution.low, distribution.high, distribution.step, distribution.log
