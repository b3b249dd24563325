"""Target weights that a user gives, from a function or a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.text import listed
from gpfin.errors import InputError
from gpfin.portfolio.strategies.interface import Market, Rows

# Few real books are levered this much, and few that are written in per cent are less.
_LIKE_PER_CENT = 20


def places_of(name: str, labels: Iterable[Any], places: dict[Any, int]) -> Rows:
    """Return the position of each label among the assets."""
    try:
        return np.array([places[label] for label in labels], dtype=np.intp)
    except KeyError as error:
        raise InputError(
            f"{name} has {error.args[0]}, which has no prices; the assets are {listed(places, 8)}"
        ) from None


def asset_places(assets: pd.Index) -> dict[Any, int]:
    return {asset: at for at, asset in enumerate(assets.tolist())}


def doubts_about_weights(market: Market, decisions: Rows, wanted: Array) -> list[str]:
    """Return warnings about the weights that were asked for, a row for each of the decisions."""
    doubts = []
    gross = np.abs(wanted).sum(axis=1)
    if (large := gross >= _LIKE_PER_CENT).any():
        at = int(large.argmax())
        doubts.append(
            f"the weights of {market.days[decisions[at]]} come to {gross[at]:.3g} times equity. "
            "If they are in per cent, divide them by 100: weights are fractions of equity"
        )
    dropped = (wanted != 0) & market.member[decisions] & ~market.tradable[decisions]
    if dropped.any():
        day = market.days[decisions[dropped.any(axis=1).argmax()]]
        doubts.append(
            f"on {dropped.any(axis=1).sum()} of {len(decisions)} decisions, first on {day}, a "
            "weight stayed in cash, as its asset had too few prices or they had ended: "
            f"{listed(market.table.columns[dropped.any(axis=0)], 10)}"
        )
    return doubts
