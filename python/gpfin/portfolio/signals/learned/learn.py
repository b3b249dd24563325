"""`learn_signal`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import Array, flag, integer
from gpfin._base.dates import YEAR_DAYS
from gpfin.data.checks.findings import caveats_of
from gpfin.portfolio.market.calendar import MOST_MONTHS, Schedule, checked_schedule
from gpfin.portfolio.market.faults import faults_in_use
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.market.universe import caveats_about_members
from gpfin.portfolio.signals.learned.effects import feature_effects, strongest_pair
from gpfin.portfolio.signals.learned.features import named_features
from gpfin.portfolio.signals.learned.panel import Panel
from gpfin.portfolio.signals.learned.result import LearnedSignal
from gpfin.portfolio.signals.learned.scores import Scores
from gpfin.portfolio.signals.learned.terms import Terms
from gpfin.portfolio.signals.learned.walk_forward import fit_decisions, walk

_LONG_HORIZON = CaveatKind(
    "long horizon",
    "horizon is in rows, and {rows} rows of these prices are about {months:.0f} months; lag is in "
    "rows too",
)
_NO_JOINT_EFFECTS = CaveatKind(
    "no joint effects",
    "with {count} features there are too many pairs, so only linear and curved effects are learned",
)


def learn_signal(
    prices: Any,
    features: Mapping[str, Any] | Any,
    *,
    horizon: int = 21,
    rebalance: Schedule = "monthly",
    refit: Schedule | None = "yearly",
    min_history_months: int = 60,
    lag: int = 1,
    universe: pd.DataFrame | None = None,
    progress: bool = False,
) -> LearnedSignal:
    """Learn, walking forward, which assets will beat the others, and how sure that is.

    A Gaussian process forecasts each asset's return above its date's average from the ranks of its
    features, with linear, curved and joint effects. Each fit uses only returns that had ended by
    its date, so every forecast and score is out of sample.

    Parameters
    ----------
    prices : DataFrame
        By date and asset, as for `backtest`.
    features : dict of tables by name, or one long table
        Each table is by date and asset, wide or long, and dated by when its values were known. A
        decision takes the latest row on or before it. Values are ranked within the date, and a
        blank gets the middle rank. One long table has a date, a ticker and a column for each
        feature. There may be up to 100.
    horizon : int
        The rows of the prices over which a return is forecast, from the trade on.
    rebalance : str or list of dates
        When to forecast, as for `backtest`. The last row of the prices is always a decision too.
    refit : str, list of dates or None
        When to fit again, in any form that ``rebalance`` takes. None is every decision.
    min_history_months : int
        The first fit waits for this many months of prices and features, and for six horizons.
    lag : int
        The rows from a decision to its trade.
    universe : DataFrame, optional
        True or False by date and asset. Only its members are ranked, fitted and forecast.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    LearnedSignal
    """
    horizon = integer("horizon", horizon, at_least=1)
    months = integer("min_history_months", min_history_months, at_least=0, at_most=MOST_MONTHS)
    schedule = None if refit is None else checked_schedule("refit", refit)
    progress, tables = flag("progress", progress), named_features(features)
    market = Market.for_forecasts(prices, rebalance, lag, universe)
    panel, terms = Panel.of(market, tables, horizon), Terms.of(len(tables))
    fits = fit_decisions(market, panel, horizon, schedule, months)
    forecasts = walk(market, panel, terms, horizon, fits, progress)
    scores = Scores.of(market, panel, forecasts, horizon, fits[0], list(tables))

    def by_decision(values: Array) -> pd.DataFrame:
        table = np.full((len(market.rows), len(market.assets)), np.nan)
        table[np.repeat(np.arange(len(table)), np.diff(panel.starts)), panel.assets] = values
        frame = pd.DataFrame(table[fits[0] :], market.dates[fits[0] :], market.assets.copy())
        frame.attrs["simulated"] = panel.simulated
        return frame

    caveats = (
        *_price_caveats(market, horizon),
        *panel.caveats,
        *_option_caveats(market, terms, horizon),
        *scores.leaks(),
    )
    warn_of(caveats)
    return LearnedSignal(
        mean=by_decision(forecasts.mean),
        std=by_decision(forecasts.std),
        scores=scores.table,
        quintiles=scores.quintiles,
        ic_by_date=scores.ic_by_date,
        effects=feature_effects(panel, terms, forecasts.last_fit, list(tables)),
        fit_dates=market.dates[fits],
        settings={
            "horizon": horizon,
            "rebalance": market.rebalance,
            "refit": schedule,
            "min_history_months": months,
            "lag": market.lag,
            "universe": market.universe,
        },
        simulated=panel.simulated,
        _periods=scores.periods,
        _pair=strongest_pair(panel, terms, forecasts.last_fit),
        _caveats=caveats,
    )


def _price_caveats(market: Market, horizon: int) -> list[Caveat]:
    """A decision uses its members' prices until their forecast return has ended."""
    days = market.prices.days
    ends = (market.rows + min(market.lag + horizon, len(days))).clip(max=len(days) - 1)
    faults = faults_in_use(market, market.member, market.days, days[ends])
    return [*market.reading_caveats, *caveats_of(faults)]


def _option_caveats(market: Market, terms: Terms, horizon: int) -> list[Caveat]:
    days = market.prices.days
    caveats = caveats_about_members(market.universe, market.days, market.assets)
    months = 12 * horizon * (days[-1] - days[0]).astype(int) / YEAR_DAYS / (len(days) - 1)
    # The default horizon is a month of days, but nearly two years of months.
    if months > 13 and months > horizon / 2:
        caveats.append(_LONG_HORIZON(rows=horizon, months=months))
    if (count := len(terms.effects[0].features)) > 1 and terms.pairs is None:
        caveats.append(_NO_JOINT_EFFECTS(count=count))
    return caveats
