"""How a run's orders fared against the market's volume."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Rows
from gpfin._base.dates import local_days
from gpfin.portfolio.market.market import Market

# An order is unfinished if the first share of it is left, and that is often from the second on.
_UNFINISHED, _OFTEN = 0.05, 0.1
# The last order has not had its chance, unless the prices go on for so many rows.
_ENOUGH_ROWS = 21

_WAITED = CaveatKind(
    "no volume",
    "orders for {assets} waited, {when}, as there was no volume in the 21 rows before",
)
_GUESSED = CaveatKind(
    "volatility guessed",
    "{assets} traded with fewer than two returns known, the last time on {dates[0]}. Impact was "
    "charged at the highest volatility of the other assets, or with none at 2% a row",
)
_LEFT_UNFINISHED = CaveatKind(
    "orders unfinished",
    "max_participation left {count} of {total} orders unfinished, the first of {dates[0]}, so the "
    "positions fell short of the targets. Either the capital is too large for this strategy, or "
    "the volume is in shares and not in money",
)
LIKE_SHARES = CaveatKind(
    "volume like shares",
    "the median trade is {median:,.0%} of a row's volume. Is the volume in shares? It must be in "
    "money, as the capital is",
)


class Execution(NamedTuple):
    """Its arrays are empty unless the costs have volume and capital."""

    #: By decision: the share of equity that the limit on participation left untraded.
    unfilled: Array
    #: By asset: the first and the last row on which its order waited for volume; or -1.
    first_wait: Rows
    last_wait: Rows
    #: By asset: the last row on which it paid impact at a volatility not its own; or -1.
    last_guess: Rows
    median_participation: float

    def caveats(self, market: Market, turnover: pd.Series) -> list[Caveat]:
        days, caveats = market.prices.days, []
        if (waited := self.last_wait >= 0).any():
            start, end = dates = days[[self.first_wait[waited].min(), self.last_wait.max()]]
            when = f"on {start}" if start == end else f"between {start} and {end}"
            caveats.append(_WAITED(assets=market.assets[waited], dates=dates, when=when))
        if (guessed := self.last_guess >= 0).any():
            last = days[self.last_guess.max()]
            caveats.append(_GUESSED(assets=market.assets[guessed], dates=[last]))
        if market.costs.max_participation is not None:
            caveats += self._about_unfinished(market, turnover)
        if self.median_participation > 1 + 1e-9:
            caveats.append(LIKE_SHARES(median=self.median_participation))
        return caveats

    def _about_unfinished(self, market: Market, turnover: pd.Series) -> list[Caveat]:
        traded, decided = turnover.to_numpy(), local_days(pd.DatetimeIndex(turnover.index))
        rows_left = (market.prices.days > decided[-1]).sum()
        total = len(traded) - int(rows_left < _ENOUGH_ROWS)
        unfinished = np.flatnonzero(
            (self.unfilled > _UNFINISHED * (self.unfilled + traded))[:total]
        )
        if len(unfinished) < max(_OFTEN * total, 1):
            return []
        dates = decided[unfinished]
        return [_LEFT_UNFINISHED(dates=dates, count=len(unfinished), total=total)]
