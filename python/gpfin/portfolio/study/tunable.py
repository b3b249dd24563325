"""A strategy with the space in which its parameters may lie."""

from collections.abc import Sequence
from typing import Any

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import choice
from gpfin._base.text import listed
from gpfin.bayesopt.space import Allowed, Space
from gpfin.errors import InputError
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.checked import checked_strategy
from gpfin.portfolio.strategies.interface import Ranges, parameters_of

_NOT_TUNED = CaveatKind("not tuned", "not tuned, as no space was given: {names}")


class TunableStrategy:
    """The checked ``strategy``, ``space`` and ``allowed`` of a study."""

    def __init__(
        self, strategy: Any, space: Ranges | None, allowed: Allowed | None, market: Market
    ) -> None:
        self.strategy = checked_strategy(strategy)
        self.fixed = parameters_of(self.strategy, market)
        if not self.fixed:
            raise InputError("this strategy has no parameters to tune; run it with backtest")
        self._space_was_given = space is not None
        if space is None and not (space := self.strategy._default_space()):
            name, value = next(iter(self.fixed.items()))
            kind = "Real" if isinstance(value, float) else "Integer"
            raise InputError(
                f"there is no space, so {listed(self.fixed, 10)} would not be tuned; give a range "
                f"for each that should be, as space={{{name!r}: {kind}(1, 9)}}"
            )
        self.space = Space(space, allowed)
        self.ranges = dict(space)
        for name, dimension in self.ranges.items():
            if name not in self.fixed and (reason := self.strategy._why_untunable(name)):
                raise InputError(reason)
            choice("each name in space", name, self.fixed)
            self.strategy._require_tunable(name, dimension)
            if dimension.when and not self.strategy._needs(name):
                del self.fixed[name]

    def values_at(self, point: Sequence[float]) -> dict[str, Any]:
        """Return all of the strategy's parameters, with those of the space taken from ``point``."""
        return self.fixed | self.space.named(tuple(point))

    def caveats(self) -> list[Caveat]:
        untuned = self.strategy._user_params()
        if self._space_was_given or not untuned:
            return []
        return [_NOT_TUNED(names=listed(untuned, 10))]

    def settings(self) -> dict[str, Any]:
        return {"space": dict(self.ranges), "allowed": self.space.allowed}

    def none_allowed(self) -> InputError:
        return InputError("allowed refuses every point that was tried; widen it, or move the space")
