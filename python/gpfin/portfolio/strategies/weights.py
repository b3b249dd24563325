"""Target weights that a user gives, from a function or a table."""

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Rows
from gpfin.portfolio.market.market import Market

# Few real books are levered this much, and few that are written in per cent are less.
_LIKE_PER_CENT = 20

_PER_CENT = CaveatKind(
    "weights in per cent",
    "the weights of {dates[0]} come to {gross:.3g} times equity. If they are in per cent, divide "
    "them by 100: weights are fractions of equity",
)
_STAYED_IN_CASH = CaveatKind(
    "weight stayed in cash",
    "on {count} of {total} decisions, first on {dates[0]}, a weight stayed in cash, as its asset "
    "had too few prices or they had ended: {assets}",
)


def caveats_about_weights(market: Market, decisions: Rows, wanted: Array) -> list[Caveat]:
    """``wanted`` has the weights that were asked for, a row for each of the decisions."""
    caveats, days, gross = [], market.days[decisions], np.abs(wanted).sum(axis=1)
    if (large := gross >= _LIKE_PER_CENT).any():
        caveats.append(_PER_CENT(dates=days[large], gross=gross[large][0]))
    dropped = (wanted != 0) & market.member[decisions] & ~market.tradable[decisions]
    if dropped.any():
        assets, dates = market.assets[dropped.any(axis=0)], days[dropped.any(axis=1)]
        caveats.append(
            _STAYED_IN_CASH(assets=assets, dates=dates, count=len(dates), total=len(days))
        )
    return caveats
