"""What an objective returns, as floats."""

import math
import reprlib
from collections.abc import Container, Mapping
from typing import Any, TypeAlias

import numpy as np

from gpfin.errors import InputError, InputTypeError

Constraints: TypeAlias = Mapping[str, float]
_WORDS = {2: "two", 3: "three", 4: "four"}


def _scalar(value: Any) -> Any:
    """Return the one entry of an array or a tensor, and anything else as it is."""
    if not hasattr(value, "item"):
        return value
    if math.prod(getattr(value, "shape", ())) != 1 or isinstance(value, np.datetime64):
        return None
    return math.nan if np.ma.isMaskedArray(value) and value.mask.any() else value.item()


def _real(value: Any, wanted: str) -> float:
    if type(value) is float:
        return value
    scalar = _scalar(value)
    try:
        if hasattr(scalar, "__float__"):
            return float(scalar)
    except OverflowError:
        return math.inf if scalar > 0 else -math.inf
    except (TypeError, ValueError):
        pass
    raise InputTypeError(f"{wanted}, or NaN for a failure, not {reprlib.repr(value)}")


def outcome(value: Any) -> float:
    """Return an objective's value as a float, which is NaN if the evaluation failed."""
    real = _real(value, "the objective must give a number")
    return real if math.isfinite(real) else math.nan


def outcomes(value: Any, count: int) -> list[float]:
    """Return the values of so many objectives. A single NaN is a failure of them all."""
    if count == 1:
        if isinstance(value, tuple | list) and len(value) in _WORDS:
            raise InputTypeError(
                f"the objective must give a number, not {reprlib.repr(value)}; for "
                f"{_WORDS[len(value)]} objectives, pass n_objectives={len(value)}"
            )
        return [outcome(value)]
    wanted = f"with n_objectives={count}, the objective must give {_WORDS[count]} numbers"
    if ((len(value),) if isinstance(value, tuple | list) else getattr(value, "shape", 0)) == (
        count,
    ):
        return [_real(entry, wanted) for entry in value]
    if math.isfinite(_real(value, wanted)):
        raise InputTypeError(f"{wanted}, not {reprlib.repr(value)}")
    return [math.nan] * count


def split(answer: Any, count: int) -> tuple[Any, Any]:
    """Return the value or values in what an objective returned, and any constraints."""
    if not (isinstance(answer, tuple) and len(answer) == 2):
        return answer, None
    if count == 1 or isinstance(answer[1], Mapping) or isinstance(answer[0], tuple | list):
        return answer
    return answer, None


def measured(constraints: Any, taken: Container[str]) -> dict[str, float]:
    """Return the constraints' values by name. ``taken`` holds the names that they cannot have."""
    if not isinstance(constraints, Mapping):
        hint = "; for two objectives, pass n_objectives=2" * hasattr(constraints, "__float__")
        raise InputTypeError(
            "constraints must be a dict of numbers by name, each at most 0 where it holds, "
            f"not {reprlib.repr(constraints)}{hint}"
        )
    values = {}
    for name, value in constraints.items():
        if not isinstance(name, str) or name in taken:
            raise InputError(f"a constraint needs a name of its own, not {name!r}")
        wanted = f"the constraint {name} must be a number that is at most 0 where it holds"
        if isinstance(_scalar(value), bool):
            raise InputTypeError(f"{wanted}, not {value}")
        values[name] = _real(value, wanted)
    return values
