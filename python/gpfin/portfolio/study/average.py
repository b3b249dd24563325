"""One target from those of several sets of parameters."""

from collections.abc import Sequence

import numpy as np

from gpfin._base.checks import Array
from gpfin.portfolio.backtest.trades import Rebalancer
from gpfin.portfolio.strategies.interface import Engine, Unsolved


def average_target(targets: Sequence[Array], shares: Array | None = None) -> Array:
    """Return their average, by ``shares`` that sum to 1, or else equally."""
    stacked = np.array(targets)
    average: Array = (
        stacked.mean(axis=0) if shares is None else (shares[:, None] * stacked).sum(axis=0)
    )
    # Rounding in a mean could cross a bound that all its terms keep.
    return average.clip(stacked.min(axis=0), stacked.max(axis=0))


def target_of(
    engine: Engine,
    rebalancers: Sequence[Rebalancer],
    decision: int,
    previous: Array,
    held: Array,
) -> tuple[Array, dict[int, Unsolved]]:
    """Return the average of these sets' weights, or with none the last target."""
    solved = [rebalancer.decide(decision, previous, held) for rebalancer in rebalancers]
    if not solved:
        return np.where(engine.market.tradable[decision], previous, 0.0), {}
    average = average_target([weights for weights, _ in solved])
    return average, next((unsolved for _, unsolved in solved if unsolved), {})
