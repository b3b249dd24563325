"""The model of what a trade costs."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gpfin._base.checks import Array, number
from gpfin._base.per_asset import plain, spread


@dataclass(frozen=True)
class Costs:
    #: In basis points of the value traded: a float, or a tuple or dict with one for each asset.
    bps: Any = 0.0

    @classmethod
    def of(cls, cost_bps: Any) -> "Costs":
        bps = plain("cost_bps", cost_bps)
        return cls(number("cost_bps", bps, at_least=0) if isinstance(bps, float) else bps)

    def bps_of(self, assets: pd.Index) -> Array:
        each = spread("cost_bps", self.bps, assets, len(assets))
        for at in int(each.argmin()), int(each.argmax()):
            number(f"cost_bps for {assets[at]}", float(each[at]), at_least=0)
        return each
