"""Target weights that a user gives, from a function or a table."""

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Rows
from gpfin.portfolio.market.market import Market

# Few real books are levered this much, and few that are written in per cent are less.
_LIKE_PER_CENT = 20

# A warm-up of this share of the decisions lowers a Sharpe ratio by a hundredth of itself.
_LONG_WARM_UP = 0.02

_WARM_UP = CaveatKind(
    "warm-up",
    "the {what} are blank up to {dates[0]}, so the first {count} of {total} decisions count as "
    "time in cash, which lowers the Sharpe ratio. Raise min_history_months to cover the rule's "
    "longest window",
)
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


def warm_up(market: Market, first: int, answer: Array, what: str) -> list[Caveat]:
    """``answer`` is by decision and asset, with NaN for a blank."""
    answered = np.asarray((market.tradable & ~np.isnan(answer))[first:].any(axis=1))
    blank = int(np.append(answered, True).argmax())
    if blank <= max(_LONG_WARM_UP * len(answered), 1):
        return []
    day = market.days[first + blank - 1]
    return [_WARM_UP(dates=[day], what=what, count=blank, total=len(answered))]
