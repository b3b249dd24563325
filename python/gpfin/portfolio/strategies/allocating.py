"""What the strategies that end in an allocation have in common."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, number
from gpfin._base.text import literal
from gpfin.bayesopt.dimensions import Dimension, Real
from gpfin.errors import InputError
from gpfin.portfolio.allocation.limits import Limits, as_written, checked_bounds, checked_groups
from gpfin.portfolio.strategies.interface import BaseStrategy, Ranges, extremes

_COUNTS = {"trend_months": "months", "risk_months": "months", "risk_factors": "factors"}


class AllocatingStrategy(BaseStrategy):
    """A frozen dataclass with the options of `allocate` among its fields."""

    @abstractmethod
    def _options(self) -> dict[str, Any]:
        """Return what a study could tune, but for the parameters of the user's functions."""

    def _optional(self, name: str, **limits: float) -> float | None:
        value = getattr(self, name)
        return None if value is None else number(name, value, **limits)

    def _checked_limits(self) -> dict[str, Any]:
        options = vars(self)
        return {
            "ridge": number("ridge", options["ridge"], at_least=0),
            "risk_aversion": self._optional("risk_aversion", above=0),
            "bounds": checked_bounds(options["bounds"]),
            "budget": self._optional("budget"),
            "max_leverage": self._optional("max_leverage", above=0),
            "groups": checked_groups(options["groups"]),
        }

    def _written(self, always: int) -> str:
        """Return it as it would be written: its first fields, and the others that were given."""
        strategy: Any = self
        shown = (
            f"{field.name}={_briefly(value)}"
            for index, field in enumerate(dataclasses.fields(strategy))
            if _has_rows(value := getattr(self, field.name))
            or index < always
            or value != field.default
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _user_params(self) -> list[str]:
        return list(vars(self)["params"] or ())

    def _require_tunable(self, name: str, dimension: Dimension) -> None:
        if name not in (options := self._options()):
            return
        if name in _COUNTS and isinstance(dimension, Real):
            raise InputError(
                f"{name} counts whole {_COUNTS[name]}, so its space must be an Integer"
            )
        if name in ("risk_aversion", "budget") and options[name] is None:
            raise InputError(f"to tune {name}, give the strategy one too, for the fixed run")
        for end in dimension._extremes:
            if name in ("budget", "risk_factors"):  # A trial cannot do without these.
                number(name, end)
            self._with(**{name: end})

    def _ceilings(self, space: Ranges) -> Sequence[float | None]:
        return extremes("max_vol", space, self._options()["max_vol"])

    def _confined(self, assets: pd.Index, lower: Array, upper: Array) -> Self:
        limits = Limits.of(vars(self)["bounds"], None, None, None, assets, len(assets))
        low, high = limits.bounds or (-math.inf, math.inf)
        return self._with(bounds=(np.clip(low, lower, upper), np.clip(high, lower, upper)))


def _has_rows(value: Any) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame | np.ndarray)


def _briefly(value: Any) -> str:
    def brief(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: brief(item) for key, item in part.items()}
        if isinstance(part, tuple):
            return tuple(map(brief, part))
        return _Shape(part.shape) if _has_rows(part) else part

    return literal(brief(as_written(value)))


class _Shape(tuple[int, ...]):
    def __repr__(self) -> str:
        return f"<table of {' by '.join(f'{size:,}' for size in self)}>"
