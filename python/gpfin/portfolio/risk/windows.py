"""Whether the prices in a risk window can support a sample covariance."""

from typing import Any

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Rows
from gpfin._base.text import counted
from gpfin.errors import InputError
from gpfin.portfolio.market.market import Market

_FEWEST_RETURNS = 3  # As in the core.

_SINGULAR = CaveatKind(
    "singular risk window",
    "the risk window has fewer rows than the assets need: on {dates[0]}, risk_months={months} "
    "gives {returns} returns for {count} assets, so some positions look free of risk. Give "
    'shrinkage="ledoit-wolf", or a longer window',
)
_SPARSE_QUOTES = CaveatKind(
    "sparse quotes",
    "quoted less often than the rows come, first in {dates[0]}: {assets}. Correlations then look "
    "too low, and true risk can pass the ceiling; keep the rows that price them all",
)
_FEWER_FACTORS = CaveatKind(
    "fewer factors",
    "with {count} and {returns} returns, the risk model has at most {most} of the {asked} factors "
    "asked for. Far fewer factors than assets usually predict risk better",
)
_UNKNOWN_RISK = CaveatKind(
    "risk guessed",
    "in the benchmark with hardly a return to judge them by, first on {dates[0]}: {assets}. Toward "
    "the tracking error, each counts as having the others' mean variance",
)


def _window_sizes(market: Market, first: int, months: int) -> tuple[Rows, Rows]:
    """Return the numbers of returns and of assets, for each decision from ``first`` on."""
    returns = market.rows - market.rows_back[months].clip(min=0)
    return returns[first:], market.tradable[first:].sum(axis=1)


def require_two_returns(market: Market, first: int, months: int) -> None:
    returns, assets = _window_sizes(market, first, months)
    for offset in np.flatnonzero((returns < 2) & (assets > 0))[:1]:
        raise InputError(
            f"risk_months={months} leaves {returns[offset]} return on "
            f"{market.days[first + offset]}, and a covariance needs two; use a longer window, or "
            "fill the gap in the dates"
        )


def singular_windows(market: Market, first: int, months: int) -> list[Caveat]:
    returns, assets = _window_sizes(market, first, months)
    return [
        _SINGULAR(
            dates=[market.days[first + offset]],
            months=months,
            returns=returns[offset],
            count=assets[offset],
        )
        for offset in np.flatnonzero(returns <= assets)[:1]
    ]


def too_many_factors(market: Market, first: int, months: int, asked: int) -> list[Caveat]:
    """Speak only if no decision bears them all, since a universe may start small."""
    returns, assets = _window_sizes(market, first, months)
    borne = np.minimum(assets - 1, (returns - 1) // 2)
    offset = int(borne.argmax())
    facts: Any = {
        "count": counted(assets[offset], "asset"),
        "returns": returns[offset],
        "most": borne[offset],
        "asked": asked,
    }
    return [_FEWER_FACTORS(**facts)] if borne[offset] < asked else []


def unknown_risks(market: Market, first: int, benchmark: Array) -> list[Caveat]:
    """``benchmark`` has its weights by decision and asset."""
    returns = market.rows[:, None] - market.carried.history_starts[market.rows]
    unknown = ((benchmark != 0) & (returns < _FEWEST_RETURNS) & ~market.tradable)[first:]
    assets, dates = market.assets[unknown.any(axis=0)], market.days[first:][unknown.any(axis=1)]
    return [_UNKNOWN_RISK(assets=assets, dates=dates)] if len(dates) else []


def sparse_quotes(market: Market, first: int) -> list[Caveat]:
    """Find assets most of whose prices, in some year, follow a row with no new price."""
    last_year = np.searchsorted(market.prices.days, market.prices.days[-1] - 365)
    start = min(int(market.rows[first]), int(last_year))
    values, days = market.prices.values[start:], market.prices.days[start:]
    years = np.flatnonzero(np.diff(days[2:].astype("datetime64[Y]").astype(int), prepend=-9999))
    if len(years) == 0 or market.tradable[first:].sum(axis=1).max() < 2:
        return []
    sparse = np.zeros((len(years), values.shape[1]), dtype=bool)
    quoted = ~np.isnan(values[1:])
    # Prices with a coarse tick often repeat, so repeats must be nearly the rule to count.
    for fresh, share in (quoted, 0.45), (quoted & (values[1:] != values[:-1]), 0.75):
        after_gap = np.add.reduceat(fresh[1:] & ~fresh[:-1], years, dtype=int)
        total = np.add.reduceat(fresh[1:], years, dtype=int)
        sparse |= (after_gap >= 6) & (after_gap > share * total)
    sparse &= market.tradable[first:].any(axis=0)
    if not sparse.any():
        return []
    when = days[2 + years[sparse.any(axis=1)]].astype("datetime64[Y]")
    return [_SPARSE_QUOTES(assets=market.assets[np.flatnonzero(sparse.any(axis=0))], dates=when)]
