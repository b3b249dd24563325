"""The backtest rules in plain NumPy and pandas, sharing nothing with the package."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq


def allocate(mu, cov, previous, ridge, max_vol):
    def weights(g):
        return np.linalg.solve(2 * ridge * np.eye(len(mu)) + g * cov, mu + 2 * ridge * previous)

    def excess(g):
        x = weights(g)
        return np.sqrt(max(x @ cov @ x, 0)) - max_vol

    return weights(0 if excess(0) <= 0 else brentq(excess, 0, 1e7, xtol=1e-14, rtol=1e-15))


def decision_dates(index, rebalance="monthly"):
    return index[~index.to_period("M" if rebalance == "monthly" else "W").duplicated()]


def back(index, date, months):
    earlier = index[index <= date - pd.DateOffset(months=months)]
    return earlier[-1] if len(earlier) else None


def has_history(column, date, since):
    """Whether, on every row from `since` to `date`, a price has been seen in the last 60 days."""
    seen = pd.Series(column.index.where(column.notna()), column.index).ffill()[since:date]
    return bool(((seen.index - seen) <= pd.Timedelta(days=60)).all())


def target(prices, date, previous, strategy, history=None, periods=252):
    past = prices[:date]
    since = back(past.index, date, history or max(strategy.trend_months, strategy.risk_months))
    assets = [name for name in past if since is not None and has_history(past[name], date, since)]
    weights = pd.Series(0.0, prices.columns)
    if assets:
        filled = past[assets].ffill()
        mu = filled.iloc[-1] / filled.loc[back(past.index, date, strategy.trend_months)] - 1
        window = filled[back(past.index, date, strategy.risk_months) :].to_numpy()
        cov = periods * np.atleast_2d(np.cov(window[1:] / window[:-1] - 1, rowvar=False))
        cov = (1 - strategy.shrinkage) * cov + strategy.shrinkage * np.diag(np.diag(cov))
        held = previous[assets].to_numpy()
        weights[assets] = allocate(mu.to_numpy(), cov, held, strategy.ridge, strategy.max_vol)
    return weights


def weights(prices, strategy, start, rebalance="monthly", history=None):
    held, rows = pd.Series(0.0, prices.columns), {}
    for date in decision_dates(prices.index, rebalance):
        if date >= pd.Timestamp(start):
            rows[date] = held = target(prices, date, held, strategy, history)
    return pd.DataFrame(rows).T


def equity(prices, targets, lag=1, cost_bps=0.0):
    """Compound a row at a time, carrying weights where the package carries units."""
    returns = prices.ffill().pct_change().fillna(0)[targets.index[0] :]
    trades = {returns.index.get_loc(date) + lag: row.to_numpy() for date, row in targets.iterrows()}
    value, held, curve = 1.0, np.zeros(prices.shape[1]), []
    for row, change in enumerate(returns.to_numpy()):
        growth = 1 + held @ change
        value, held = value * growth, held * (1 + change) / growth
        if row in trades:
            value *= 1 - (cost_bps / 1e4 * np.abs(trades[row] - held)).sum()
            held = trades[row]
        curve.append(value)
    return pd.Series(curve, returns.index)


def sharpe(returns, periods=252):
    return returns.mean() / returns.std() * np.sqrt(periods)


def worst_sharpe(curve):
    starts = {date: back(curve.index, date, 6) for date in curve.index}
    return min(
        sharpe(curve[start:date].pct_change().dropna())
        for date, start in starts.items()
        if start is not None
    )
