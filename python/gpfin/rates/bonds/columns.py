"""The columns that a fit adds to the user's table."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array
from gpfin._base.text import listed
from gpfin.rates.bonds.gaussian_process import BondFit
from gpfin.rates.cashflows.market_yields import market_yields
from gpfin.rates.cashflows.payments import Yields
from gpfin.rates.discount.quoting import BASIS_POINT
from gpfin.rates.discount.valuation import Valuation

# An outlier is so many scales of error from the curve of the others, and this far in yield.
_OUTLIER_SCALES, _OUTLIER_YIELD = 5.0, 2e-4

RENAMED = CaveatKind(
    "columns renamed", "the fit adds its own {assets}, so in curve.bonds yours is now {names}"
)


def bond_figures(
    on_curve: Valuation, dirty: Array, quoted: Yields, gp_fit: BondFit, fitted: BondFit
) -> dict[str, Any]:
    """``gp_fit`` sets the weights, whichever curve was ``fitted``."""
    payments = on_curve.payments
    fitted_ytm = payments.yields(on_curve.dirty, quoted.ytm).ytm
    by_the_others = dirty * np.exp((fitted.refitted_errors * fitted.durations).clip(-300, 300))
    spreads = on_curve.spreads_for(dirty)
    return {
        "accrued": payments.accrued,
        "ytm": quoted.ytm,
        "duration": quoted.duration,
        "dv01": quoted.duration * dirty * BASIS_POINT,
        "fitted_price": on_curve.dirty - payments.accrued,
        "fitted_ytm": fitted_ytm,
        "error_bp": 100 * (quoted.ytm - fitted_ytm),
        "weight": gp_fit.weights,
        "outlier": (gp_fit.scaled_errors > _OUTLIER_SCALES)
        & (np.abs(gp_fit.left_out.errors) > _OUTLIER_YIELD),
        "market_yield": market_yields(payments, dirty, quoted.ytm),
        "convexity": quoted.convexity,
        "z_spread_bp": spreads / BASIS_POINT,
        "left_out_bp": 100 * (quoted.ytm - payments.yields(by_the_others, fitted_ytm).ytm),
    }


def with_figures(frame: pd.DataFrame, figures: dict[str, Any]) -> tuple[pd.DataFrame, list[Caveat]]:
    """Add the columns. One of the user's that has such a name is kept under another.

    The clean price only fills the user's own, and those of an earlier fit are replaced.
    """
    taken = set(frame.columns)
    clashing = [name for name in figures if name in taken and name != "price"]
    renamed: dict[str, str] = {}
    if not {"fitted_ytm", "error_bp"} <= taken:
        for name in clashing:
            renamed[name] = f"given_{name}"
            while renamed[name] in taken:
                renamed[name] = f"given_{renamed[name]}"
    kept = frame.rename(columns=renamed) if renamed else frame
    known = {name: values for name, values in figures.items() if name in taken - renamed.keys()}
    added = {name: values for name, values in figures.items() if name not in known}
    # Adding them one by one would take a fifth of a whole fit.
    table = pd.concat([kept.assign(**known), pd.DataFrame(added, frame.index)], axis=1)
    table.attrs = dict(frame.attrs)
    return table, [RENAMED(assets=renamed, names=listed(renamed.values(), 20))] if renamed else []
