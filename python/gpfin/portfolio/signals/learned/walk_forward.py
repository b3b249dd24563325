"""Fit on what had ended, forecast until the next fit, and so on to the last row."""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, Rows
from gpfin._base.progress import progress_bar
from gpfin._base.text import counted
from gpfin.errors import InputError
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.signals.learned.baselines import LeastSquares
from gpfin.portfolio.signals.learned.evidence import FEWEST_PERIODS, Evidence
from gpfin.portfolio.signals.learned.outcomes import FEWEST_ASSETS
from gpfin.portfolio.signals.learned.overlap import Overlap
from gpfin.portfolio.signals.learned.panel import Panel
from gpfin.portfolio.signals.learned.posterior import Posterior, posterior_of
from gpfin.portfolio.signals.learned.terms import Terms


@dataclass(frozen=True, eq=False)
class Forecasts:
    """By row of the panel, with 0 before the first fit."""

    mean: Array
    std: Array
    ridge: Array
    #: By decision and feature, the slope of a regression on that feature alone.
    slopes: Array
    last_fit: Posterior


def fit_decisions(
    market: Market, panel: Panel, horizon: int, refit: str | pd.DatetimeIndex | None, months: int
) -> Rows:
    """Return the decisions on which the model is fitted. History counts from the first feature."""
    days, informed = market.prices.days, panel.varies.any(axis=1)
    if not panel.starts[-1]:
        raise InputError(
            f"a signal ranks assets against each other, and no decision has {FEWEST_ASSETS} with a "
            f"price{'' if market.universe is None else ' and a place in the universe'}"
        )
    if not informed.any():
        raise InputError(
            f"no feature differs between the assets on any decision from {days[0]} to {days[-1]}"
        )
    start, ended = int(informed.argmax()), _ended(market, horizon)
    overlap, usable = Overlap(market.rows, horizon), np.append(0, np.cumsum(informed))
    ready = market.calendar.back(market.rows, months) >= market.rows[start]
    ready &= [usable[end] >= FEWEST_PERIODS * overlap.overlap_factor(end) for end in ended]
    if not ready.any():
        raise InputError(
            f"too little history: prices and features run from {market.days[start]} to {days[-1]}, "
            f"and the first fit needs {counted(months, 'month')} (min_history_months) and "
            f"{FEWEST_PERIODS} horizons of {counted(horizon, 'row')} that do not overlap"
        )
    first = int(ready.argmax())
    due = np.arange(len(ready)) if refit is None else market.calendar.decisions_on(refit)
    return np.union1d([first], due[due > first])


def walk(
    market: Market, panel: Panel, terms: Terms, horizon: int, fits: Rows, progress: bool
) -> Forecasts:
    evidence, ordinary = Evidence(panel, terms, Overlap(market.rows, horizon)), LeastSquares(panel)
    mean, std, ridge = np.zeros((3, len(panel.ranks)))
    slopes, ended = np.zeros(panel.varies.shape), _ended(market, horizon)
    with progress_bar("learning", len(fits), "fit") if progress else nullcontext() as bar:
        for fit, end in zip(fits, [*fits[1:], len(market.rows)], strict=True):
            evidence.extend(ended[fit])
            ordinary.extend(ended[fit])
            posterior = posterior_of(evidence.likelihood(), terms)
            rows, starts = panel.between(fit, end)
            mean[rows], std[rows] = terms.basis.forecast(panel.ranks[rows], starts, *posterior)
            ridge[rows] = (panel.ranks[rows] * ordinary.ridge()).sum(axis=1)
            slopes[fit:end] = ordinary.alone()
            if bar is not None:
                bar.update()
    return Forecasts(mean, std, ridge, slopes, posterior)


def _ended(market: Market, horizon: int) -> Rows:
    """Return, for each decision, how many decisions' returns had ended by its row."""
    return np.searchsorted(market.rows + market.lag + horizon, market.rows, side="right")
