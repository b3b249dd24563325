"""Costs in proportion to the value that is traded or held. Each is one field of `Costs`."""

from collections.abc import Callable
from typing import NamedTuple

from gpfin._base.checks import Array


class Charge(NamedTuple):
    """It stands in its field's metadata, under the key "charge"."""

    #: Whether it is paid on each trade. Otherwise it is paid by the year, on each position.
    on_trades: bool
    #: What follows its amount in a summary.
    unit: str
    #: From amounts and prices, by row and asset, to basis points. With None they are that already.
    to_bps: Callable[[Array, Array], Array] | None = None


def per_trade(
    unit: str, to_bps: Callable[[Array, Array], Array] | None = None
) -> dict[str, Charge]:
    """Its amount is a number, one for each asset, or a table by date. It counts as spread."""
    return {"charge": Charge(True, unit, to_bps)}


def per_year(unit: str) -> dict[str, Charge]:
    """Its amount is in basis points: a number, or one for each asset. It counts as holding."""
    return {"charge": Charge(False, unit)}
