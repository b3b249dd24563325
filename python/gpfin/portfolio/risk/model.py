"""How a covariance is estimated from past prices."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array, flag, float_array, integer
from gpfin._base.memory import require_memory
from gpfin._base.public import public
from gpfin._base.text import counted, is_number, listed
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.allocation.factor_covariance import FactorCovariance
from gpfin.portfolio.allocation.labels import as_loadings, rows_by_asset
from gpfin.portfolio.market.calendar import MOST_MONTHS
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.risk.windows import require_two_returns

MOST_FACTORS = 500


@public("gpfin")
@dataclass(frozen=True, eq=False, repr=False)
class RiskModel:
    """How an `OptimizedStrategy` estimates the covariance at each decision, from the past alone.

    An asset that starts within the window is judged on the returns that it has. Over a gap in its
    prices, the return comes on the row of the next price.

    Parameters
    ----------
    months : int
        The estimate takes the returns of this many months.
    factors : int, DataFrame or Series, optional
        By default it is the sample covariance, with Ledoit and Wolf's shrinkage. A number is how
        many statistical factors to estimate. A table gives each asset's loadings, a column for each
        factor; a Series of categories, such as sectors, gives a factor for each category. A market
        factor is added to yours. With factors, hundreds of assets are far quicker.
    calibrate : bool
        Whether to lower ``max_vol`` and ``max_tracking_error`` by as much as the strategy's own
        targets of about the last year were riskier than predicted.
    """

    months: int = 12
    factors: Any = None
    calibrate: bool = True

    def __post_init__(self) -> None:
        vars(self).update(
            months=integer("months", self.months, at_least=1, at_most=MOST_MONTHS),
            factors=_checked_factors(self.factors),
            calibrate=flag("calibrate", self.calibrate),
        )

    def covariance(self, prices: Any) -> pd.DataFrame | FactorCovariance:
        """Return the yearly covariance on the last row of ``prices``, as `allocate` takes it.

        It is for the assets that have a month of prices by then. With factors it is a
        `FactorCovariance`, whose factors are uncorrelated. Calibration plays no part in it.
        """
        market = Market.for_forecasts(prices).replace(history_months=1, window_months=self.months)
        last, held = len(market.rows) - 1, market.tradable[-1]
        if not held.any():
            raise InputError("a covariance needs an asset with a month of prices")
        require_two_returns(market, last, self.months)
        assets, count = market.assets[held], self.factors if isinstance(self.factors, int) else 0
        if self.factors is None:
            require_memory(f"a covariance of {len(assets):,} assets", len(assets), 4, "use factors")
        places, loadings = np.flatnonzero(held).tolist(), self._loadings(market, held)
        root = core.estimate_risk(market.compiled, places, self.months, count, loadings)
        dense, factor, specific = root.parts()
        if self.factors is None:
            return pd.DataFrame(dense, assets, assets)
        return FactorCovariance(pd.DataFrame(factor, assets), specific if len(specific) else 0.0)

    def __repr__(self) -> str:
        factors = self.factors
        if isinstance(factors, pd.DataFrame | np.ndarray):
            factors = f"<loadings on {counted(factors.shape[1], 'factor')}>"
        return f"RiskModel(months={self.months}, factors={factors}, calibrate={self.calibrate})"

    def _loadings(self, market: Market, needed: Any) -> Array | None:
        """Return any given loadings by asset. ``needed`` marks the assets that must have them."""
        if not isinstance(self.factors, pd.DataFrame | np.ndarray):
            return None
        loadings = rows_by_asset("factors", self.factors, market.assets, len(needed), math.inf)
        if (lacking := needed & ~np.isfinite(loadings).all(axis=1)).any():
            raise InputError(
                f"the risk model's factors lack loadings for {listed(market.assets[lacking], 10)}; "
                "give zeros for an asset that has only the market's"
            )
        return np.where(needed[:, None], loadings, 0.0)


def _checked_factors(factors: Any) -> Any:
    if factors is None:
        return None
    if is_number(factors):
        return integer("factors", factors, at_least=1, at_most=MOST_FACTORS)
    table = as_loadings("factors", factors.dropna() if isinstance(factors, pd.Series) else factors)
    if isinstance(table, pd.Series):
        table = table.to_frame()
    loadings = float_array("factors", table).copy()
    if loadings.ndim not in (1, 2) or loadings.size == 0:
        raise InputTypeError("factors must be a whole number, or a table of loadings by asset")
    if isinstance(table, pd.DataFrame) and isinstance(table.index, pd.DatetimeIndex):
        raise InputError(
            "factors must have a row of loadings for each asset, and not for each date"
        )
    loadings = loadings.reshape(len(loadings), -1)
    integer("the number of factors", loadings.shape[1], at_least=1, at_most=MOST_FACTORS)
    if isinstance(table, pd.DataFrame):
        return pd.DataFrame(loadings, table.index, table.columns)
    return loadings
