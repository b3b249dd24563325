"""Momentum on stocks: its risk, its capacity, and what knowing the impact is worth."""

import argparse
import dataclasses
import warnings

import numpy as np

import gpfin
from comparisons.common import print_table
from comparisons.stocks import Stocks, momentum, planted_drifts, read_stocks

CAPITALS = 5e7, 5e8, 5e9


def costs_at(stocks: Stocks, capital: float) -> gpfin.Costs:
    return gpfin.Costs(bps=2, impact=1, volume=stocks.volume, capital=capital)


def books(
    stocks: Stocks, signal: object, risk: gpfin.RiskModel
) -> dict[str, gpfin.OptimizedStrategy]:
    limits = {
        "Long-short": {
            "max_vol": 0.05,
            "bounds": (-0.02, 0.02),
            "exposures": {"sector": (stocks.sectors, 0, 0)},
        },
        "Long only": {
            "bounds": (0, 0.03),
            "budget": 1,
            "benchmark_weights": "equal",
            "max_tracking_error": 0.03,
        },
    }
    return {
        name: gpfin.OptimizedStrategy(signal, risk, **options) for name, options in limits.items()
    }


def realised_risk(stocks: Stocks) -> None:
    rows, signal = [], momentum(stocks.prices)
    for name, factors in {
        "15 factors": 15,
        "Sectors": stocks.sectors,
        "Shrunk sample": None,
    }.items():
        rows.append([name])
        for calibrate in (True, False):
            for strategy in books(stocks, signal, gpfin.RiskModel(12, factors, calibrate)).values():
                run = gpfin.backtest(
                    stocks.prices, strategy, universe=stocks.members, costs=costs_at(stocks, 5e8)
                )
                rows[-1].append(f"{run.stats.get('tracking_error', run.stats['volatility']):.2%}")
    header = ["volatility, 5% allowed", "tracking error, 3% allowed"]
    print_table(["risk model", *header, *(f"{title}, not calibrated" for title in header)], rows)


def capacity(stocks: Stocks) -> None:
    rows = []
    for name, strategy in books(
        stocks, momentum(stocks.prices), gpfin.RiskModel(factors=15)
    ).items():
        run = gpfin.backtest(
            stocks.prices, strategy, universe=stocks.members, costs=costs_at(stocks, 5e8)
        )
        table = run.capacity(CAPITALS)
        ratio = table.get("information_ratio", table["sharpe"])
        rows.append(
            [
                name,
                *(
                    f"{a:z.2f}, {-b:.2%}"
                    for a, b in zip(ratio, table["impact_contribution"], strict=True)
                ),
            ]
        )
    print_table(
        [
            "Sharpe or information ratio, and impact a year",
            *(f"{capital:,.0f}" for capital in CAPITALS),
        ],
        rows,
    )


def sharpe_ratios(stocks: Stocks, signal: object) -> list[float]:
    """Return those of an optimiser that knows the impact, and of one that only pays it."""
    strategy, costs = (
        books(stocks, signal, gpfin.RiskModel(factors=15))["Long-short"],
        costs_at(stocks, 5e9),
    )
    aware = gpfin.backtest(stocks.prices, strategy, universe=stocks.members, costs=costs)
    planned = gpfin.backtest(
        stocks.prices, strategy, universe=stocks.members, costs=dataclasses.replace(costs, impact=0)
    )
    blind = gpfin.backtest(stocks.prices, planned.weights, universe=stocks.members, costs=costs)
    return [run.stats[key] for key in ("sharpe", "impact_contribution") for run in (aware, blind)]


def knowing_the_impact(stocks: Stocks) -> None:
    planted = []
    for seed in range(5):
        drifts = stocks.prices * 0 + planted_drifts(
            stocks.prices.shape, np.random.default_rng(seed)
        )
        growth = (1 + drifts.fillna(0).shift(fill_value=0) / 252).cumprod()
        planted.append(sharpe_ratios(stocks._replace(prices=stocks.prices * growth), drifts))
    by_signal = {
        "Planted, SIMULATED": np.mean(planted, axis=0),
        "Momentum": sharpe_ratios(stocks, momentum(stocks.prices)),
    }
    rows = (
        [name, f"{a:z.2f}", f"{b:z.2f}", f"{-c:.2%}", f"{-d:.2%}"]
        for name, (a, b, c, d) in by_signal.items()
    )
    print_table(
        ["signal", "Sharpe ratio, knowing", "not knowing", "impact a year, knowing", "not knowing"],
        rows,
    )


def run(arguments: argparse.Namespace) -> None:
    stocks = read_stocks(arguments.stocks)
    with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
        for table in (realised_risk, capacity, knowing_the_impact):
            table(stocks)
            print()
