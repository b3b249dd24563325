"""A daily backtest of stocks with 15 factors and impact, beside cvxportfolio."""

import argparse
import logging
import warnings

import cvxportfolio as cvx
import numpy as np
import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, timed
from comparisons.stocks import momentum, read_stocks

CAPITAL, FACTORS, AVERSION, BOUND, BPS, HOLDING_MONTHS = 5e8, 15, 10.0, 0.01, 2, 3
PEER_DAYS, OUR_DAYS = 20, 1260


def run(arguments: argparse.Namespace) -> None:
    prices, volume, _, _ = read_stocks(arguments.stocks)
    prices = prices.iloc[-OUR_DAYS - 300 :].ffill().dropna(axis=1)
    volume, means = volume.reindex_like(prices), momentum(prices).fillna(0)
    risk = gpfin.RiskModel(factors=FACTORS, calibrate=False)
    limits = {"risk_aversion": AVERSION, "bounds": (-BOUND, BOUND), "budget": 0}
    strategy = gpfin.OptimizedStrategy(means, risk, holding_months=HOLDING_MONTHS, **limits)

    def ours(days: int, capital: float | pd.Series) -> gpfin.BacktestResult:
        costs, start = gpfin.Costs(BPS, 1, volume, capital), prices.index[-days - 1]
        with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
            return gpfin.backtest(
                prices, strategy, costs=costs, rebalance="daily", lag=0, start=start
            )

    # cvxportfolio dates a return by its start, and counts in days where we count in years.
    returns, days = prices.pct_change(), prices.index[-PEER_DAYS - 1 :]
    deviations, depths = returns.rolling(63).std().shift(), volume.rolling(21, 1).mean().shift()
    market = cvx.UserProvidedMarketData(
        returns.shift(-1).assign(cash=0.0),
        depths.bfill(),
        cash_key="cash",
        min_history=pd.Timedelta(0),
    )
    terms = {"a": BPS / 1e4, "b": 1.0, "sigma": deviations.bfill()}
    charge = 12 / HOLDING_MONTHS * cvx.TransactionCost(**terms, volume_hat=depths.bfill())

    def theirs(model: cvx.FactorModelCovariance, **settings: float) -> cvx.result.BacktestResult:
        policy = cvx.SinglePeriodOptimization(
            cvx.ReturnsForecast(means) - 252 * AVERSION / 2 * model - charge,
            [cvx.MaxWeights(BOUND), cvx.MinWeights(-BOUND), cvx.DollarNeutral()],
            include_cash_return=False,
            solver="CLARABEL",
            **settings,
        )
        simulator = cvx.MarketSimulator(market_data=market, costs=[cvx.TransactionCost(**terms)])
        return simulator.backtest(policy, days[0], days[-1], initial_value=CAPITAL)

    logging.disable(logging.WARNING)
    # It is timed with its own risk model. To check the answers, it is given ours.
    models = {day: risk.covariance(prices[:day]) for day in days}
    our_risk_model = cvx.FactorModelCovariance(
        pd.concat({day: cov.loadings.T / np.sqrt(252) for day, cov in models.items()}),
        pd.DataFrame({day: cov.specific / 252 for day, cov in models.items()}).T,
    )
    with warnings.catch_warnings(action="ignore"):
        same = theirs(our_risk_model, tol_gap_abs=1e-13, tol_gap_rel=1e-11, tol_feas=1e-11)
        estimated = cvx.FactorModelCovariance(num_factors=FACTORS)
        _, whole_time = timed(lambda: theirs(estimated))
    # Its fund grows with its gains, so ours is given that path as its capital. It pays costs out of
    # cash, where we scale the book down by them, so the two agree only to within a day's costs.
    check = ours(PEER_DAYS, same.v)
    before_costs = check.equity / (1 + check.contributions[["spread", "impact"]].sum(axis=1))
    equity_gap = (before_costs - same.v / CAPITAL).abs().max()
    weights_gap = 0.0
    for day in days[:-1]:
        held, traded = same.w.loc[day, prices.columns], same.z.loc[day, prices.columns]
        impact = deviations.loc[day] * np.sqrt(same.v[day] / depths.loc[day])
        charges = {"trade_penalty": BPS / 1e4, "impact": impact}
        charges = {name: 12 / HOLDING_MONTHS * rate for name, rate in charges.items()}
        problem = {"ridge": 0, "previous": held, **charges, **limits}
        weights = gpfin.allocate(means.loc[day], models[day], **problem).weights
        weights_gap = max(weights_gap, (weights - held - traded).abs().max())
    _, our_time = min(
        (timed(lambda: ours(OUR_DAYS, CAPITAL)) for _ in range(3)), key=lambda run: run[1]
    )
    times = {
        "gpfin": our_time / OUR_DAYS,
        "cvxportfolio": whole_time / PEER_DAYS,
    }
    rows = (
        [name, milliseconds(seconds), f"{seconds / times['gpfin']:.0f}"]
        for name, seconds in times.items()
    )
    print_table([f"{prices.shape[1]} stocks", "a day", "over gpfin's"], rows)
    print(f"\nLargest difference in a weight {weights_gap:.0e}, and in equity {equity_gap:.0e}")
    assert weights_gap < 1e-6
    assert equity_gap < 1e-4
