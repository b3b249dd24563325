"""Trading a policy through the rows of the prices, in the core."""

from typing import Any, NamedTuple

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.portfolio.strategies.interface import Engine


class TradingRecord(NamedTuple):
    """What a run did, from its first decision to the last row or to ruin."""

    #: By decision.
    targets: Array
    #: By row.
    equity: Array
    #: By decision: the value traded, as a share of equity.
    traded: Array
    ruined: bool
    #: This and the next are empty unless the run was detailed. By row: assets, costs and cash.
    contributions: Array
    #: By row: gross and net.
    exposure: Array
    #: The weights on the last row, before any decision of its own is traded.
    drifted: Array
    #: Empty unless the run was detailed. By row: its costs, as spread, impact and holding.
    cost_parts: Array
    #: The fields of an `Execution`.
    execution: tuple[Any, ...]


def simulate(engine: Engine, policy: core.Policy, first: int) -> TradingRecord:
    """Return the detailed record of a run from decision ``first``."""
    run, count = engine.market.start(policy, first, detailed=True), len(engine.market.rows)
    step = max((count - first) // 100, 1)
    for start in range(first, count, step):
        run.decide_until(start + step - 1)
        engine.clock.stepped(step)
    return TradingRecord(*run.finish())
