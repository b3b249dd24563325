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


def liquidity(prices, volume):
    """Return s / sqrt(V) and V, for the windows that end on each row. Each is worked out afresh."""
    carried = prices.ffill().to_numpy()
    returns = pd.DataFrame(carried[1:] / carried[:-1] - 1, range(1, len(prices)))
    volume = volume.reindex(prices.index, method="ffill")[prices.columns].to_numpy()
    returns = returns.reindex(range(len(prices))).to_numpy()
    deviations, means = np.zeros(prices.shape), np.zeros(prices.shape)
    for row in range(len(prices)):
        window = returns[max(row - 62, 0) : row + 1]
        measured = np.isfinite(window).sum(axis=0) >= 2
        found = np.nanstd(window[:, measured], axis=0, ddof=1) if measured.any() else [0.02]
        deviations[row] = max(found)
        deviations[row, measured] = found
        window = volume[max(row - 20, 0) : row + 1]
        means[row] = np.nansum(window, axis=0) / np.isfinite(window).sum(axis=0).clip(min=1)
    ratios = pd.DataFrame(deviations / np.sqrt(np.where(means > 0, means, np.nan)), prices.index)
    return ratios.ffill(), pd.DataFrame(means, prices.index)


def by_row(value, dates, assets):
    """Return a number, one for each asset or a table by date, as an array by date and asset."""
    if isinstance(value, pd.DataFrame):
        value = value.reindex(dates, method="ffill")[assets]
    return np.broadcast_to(value, (len(dates), len(assets)))


def ledger(
    prices, targets, lag=1, cost_bps=0.0, cash_rate=0.0, funded=True, borrow_bps=0.0, short_bps=0.0,
    impact=0.0, volume=None, capital=1.0, max_participation=np.inf, holding_bps=0.0, trades=None,
):  # fmt: skip
    """Compound a row at a time, carrying weights where the package carries units.

    Return the equity, the weights after each row's trades, and the parts of each row's return.
    A list given as ``trades`` gains each trade's share of V, and its value.
    """
    dates = prices[targets.index[0] :].index
    returns = prices.ffill().pct_change().fillna(0).loc[dates].to_numpy()
    quoted = prices.notna().loc[dates].to_numpy()
    seen = prices.notna().mul(prices.index.as_unit("s").asi8, axis=0).cummax()
    ended = seen.rsub(prices.index.as_unit("s").asi8, axis=0) > 60 * 86_400
    orders = {dates.get_loc(date) + lag: date for date in targets.index}
    costs = by_row(cost_bps, dates, prices.columns) / 1e4
    capital = pd.Series(capital, None if np.ndim(capital) else dates).reindex(dates, method="ffill")
    if volume is not None:
        ratios, means = liquidity(prices, volume)
        # An asset without a price is sold as it could have been after its last.
        last_quoted = ratios.where(prices.notna().to_numpy()).ffill()
        ratios = ratios.shift().where(prices.notna().to_numpy(), last_quoted).fillna(0)
        ratios, means = ratios.loc[dates].to_numpy(), means.shift().fillna(0).loc[dates].to_numpy()
    if isinstance(cash_rate, pd.Series):
        rates = cash_rate.dropna().reindex(dates, method="ffill").fillna(0).to_numpy()
    else:
        rates = np.full(len(dates), cash_rate or 0.0)

    value, held, pending = 1.0, np.zeros(prices.shape[1]), np.zeros(prices.shape[1], bool)
    curve, positions, parts = [], [], []
    for row, change in enumerate(returns):
        interest = holding = 0.0
        if row:
            cash = 1 - held.sum() if funded else 1.0
            rate = rates[row - 1] + (borrow_bps / 1e4 if cash < 0 else 0)
            yearly = cash * rate + held[held < 0].sum() * short_bps / 1e4
            years = (dates[row] - dates[row - 1]).days / 365
            interest, holding = yearly * years, (np.abs(held) * holding_bps).sum() / 1e4 * years
        gains = held * change
        growth = 1 + gains.sum() + interest - holding
        value, held = value * growth, held * (1 + change) / growth
        fills, spread, moved, cut = pending & quoted[row], 0.0, 0.0, np.zeros_like(pending)
        if row in orders:
            wanted, pending = targets.loc[orders[row]].to_numpy(), np.ones_like(pending)
            fills = quoted[row] | ended.loc[orders[row]].to_numpy()
        if fills.any():
            gap = wanted - held
            if volume is not None:
                size, open_ = capital.iloc[row], means[row] > 0
                most = np.where(open_, max_participation, 0) * means[row] / size
                cut = quoted[row] & (np.abs(gap) > most)
                gap = np.where(cut, np.sign(gap) * most.clip(max=1e9), gap)
                fills = fills & (open_ | ~cut)
                moved = (impact * ratios[row] * size**0.5 * np.abs(gap) ** 1.5)[fills].sum()
                if trades is not None:
                    money = np.abs(gap[fills & open_]) * size
                    trades += zip(money / means[row, fills & open_], money, strict=True)
            spread = (costs[row] * np.abs(gap))[fills].sum()
            kept = 1 - spread - moved
            value, held = (
                value * kept,
                np.where(fills, np.where(cut, held + gap, wanted), held / kept),
            )
        pending = pending & (cut | ~fills)
        curve.append(value)
        positions.append(held)
        parts.append([*gains, -spread * growth, -moved * growth, -holding, interest])
    parts = pd.DataFrame(parts, dates, [*prices.columns, "spread", "impact", "holding", "cash"])
    if not impact and not np.any(holding_bps):
        parts = parts.drop(columns=["impact", "holding"]).rename(columns={"spread": "costs"})
    return (
        pd.Series(curve, dates),
        pd.DataFrame(positions, dates, prices.columns),
        parts[1:],
    )


def equity(prices, targets, **trading):
    return ledger(prices, targets, **trading)[0]


def sharpe(returns, periods=252):
    return returns.mean() / returns.std() * np.sqrt(periods)


def worst_sharpe(curve):
    starts = {date: back(curve.index, date, 6) for date in curve.index}
    return min(
        sharpe(curve[start:date].pct_change().dropna())
        for date, start in starts.items()
        if start is not None
    )
