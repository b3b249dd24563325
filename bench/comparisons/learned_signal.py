"""learn_signal beside ridge and LightGBM, on simulated panels and on real stocks."""

import argparse
import warnings
from functools import partial

import lightgbm
import numpy as np
import pandas as pd

import gpfin
from comparisons.common import print_table, timed
from comparisons.panels import SHAPES, simulated_panel
from comparisons.stocks import Stocks, read_stocks

PANELS, EMPTY_PANELS, HORIZON = 10, 200, 21
# Shallow trees, large leaves and slow learning suit returns.
BOOSTING = {
    "objective": "regression", "num_leaves": 8, "learning_rate": 0.02, "min_data_in_leaf": 1000,
    "feature_fraction": 0.7, "bagging_fraction": 0.7, "bagging_freq": 1, "lambda_l2": 10,
    "num_iterations": 200, "verbose": -1,
}  # fmt: skip


def stacked(prices: pd.DataFrame, features: dict, members: pd.DataFrame | None) -> pd.DataFrame:
    """Return ranks and returns by month and stock, made with pandas alone."""
    rows = np.flatnonzero(~prices.index.to_period("M").duplicated())
    dates, carried = prices.index[rows], prices.ffill()
    present = prices.loc[dates].notna()
    if members is not None:
        present &= members.reindex(dates, method="ffill").reindex(columns=prices.columns) == 1
    came = (carried.shift(-1 - HORIZON) / carried.shift(-1) - 1).loc[dates].where(present)
    columns = {"came": came.sub(came.mean(axis=1), axis=0) * 252 / HORIZON}
    for name, table in features.items():
        ranks = table.reindex(dates, method="ffill").where(present).rank(axis=1, pct=True)
        columns[name] = ranks.sub(ranks.mean(axis=1), axis=0).fillna(0)
    panel = pd.DataFrame({name: table.stack() for name, table in columns.items()})
    panel["ends"] = (
        pd.Series(prices.index, prices.index)
        .shift(-1 - HORIZON)[panel.index.get_level_values(0)]
        .array
    )
    return panel[present.stack()]


def boosted(panel: pd.DataFrame, fits: pd.DatetimeIndex, threads: int) -> pd.Series:
    dates, names = panel.index.get_level_values(0), panel.columns.drop(["came", "ends"])
    forecasts = pd.Series(np.nan, panel.index)
    for fit, end in zip(fits, [*fits[1:], pd.Timestamp.max], strict=True):
        known, ahead = panel[panel["ends"] <= fit], (dates >= fit) & (dates < end)
        data = lightgbm.Dataset(known[names].to_numpy(), known["came"].to_numpy())
        model = lightgbm.train(BOOSTING | {"num_threads": threads}, data)
        forecasts[ahead] = model.predict(panel.loc[ahead, names].to_numpy(), num_threads=threads)
    return forecasts - forecasts.groupby(level=0).transform("mean")


def scored(expected: pd.Series, came: pd.Series) -> list[float]:
    """Return the ic, its plain t, the slope and r2."""
    both = pd.DataFrame({"expected": expected, "came": came}).dropna()
    ranks = both.groupby(level=0).rank()
    ics = ranks["expected"].unstack().corrwith(ranks["came"].unstack(), axis=1)
    x, y = both.to_numpy().T
    return [ics.mean(), ics.mean() / ics.sem(), x @ y / (x @ x), 1 - (y - x) @ (y - x) / (y @ y)]


def planted(spread: float) -> None:
    rows = []
    for at, (name, shape) in enumerate(list(SHAPES.items())[1:]):
        runs = []
        for seed in range(PANELS):
            prices, features, truth = simulated_panel(shape, 10_000 + 100 * at + seed, spread)
            signal, panel = gpfin.learn_signal(prices, features), stacked(prices, features, None)
            ours = scored(signal.mean.stack(), panel["came"])
            np.testing.assert_allclose(ours[::2], signal.scores.loc["gp", ["ic", "slope"]], 1e-6)
            peer = scored(boosted(panel, signal.fit_dates, 2), panel["came"])
            errors = (signal.mean - truth.reindex(signal.mean.index, method="ffill")) / signal.std
            ridge, size = signal.scores.loc["ridge"], (signal.mean**2).mean(axis=None)
            inside = (errors.abs() < 1.96).mean(axis=None)
            runs.append([ours[0], ridge["ic"], peer[0], ours[2] * size, size, inside, signal.found])
        *ics, product, size, inside, share_found = np.mean(runs, axis=0)
        figures = f"{product / size:.2f}", f"{inside:.1%}", f"{share_found:.0%}"
        rows.append([name, *(f"{ic:.4f}" for ic in ics), *figures])
    print_table(
        [
            f"SIMULATED, {spread:.1%} a year",
            "ic",
            "ridge's",
            "LightGBM's",
            "slope",
            "covered",
            "found",
        ],
        rows,
    )


def empty() -> None:
    runs = []
    for seed in range(EMPTY_PANELS):
        signal = gpfin.learn_signal(*simulated_panel(SHAPES["none"], 20_000 + seed)[:2])
        runs.append([*signal.scores["r2"][["gp", "ridge"]], signal.found])
    ours, ridge, share_found = np.mean(runs, axis=0)
    print(f"\nWith no effect: r2 {ours:.4%}, ridge's {ridge:.4%}; found in {share_found:.1%}\n")


def price_features(stocks: Stocks) -> dict[str, pd.DataFrame]:
    prices, volume = stocks.prices, stocks.volume
    returns = prices.pct_change()
    market = returns.mean(axis=1)
    return {
        "momentum": prices.shift(21) / prices.shift(252),
        "last_month": prices / prices.shift(21),
        "volatility": returns.rolling(63).std(),
        "beta": returns.rolling(252).cov(market).div(market.rolling(252).var(), axis=0),
        "near_high": prices / prices.rolling(252).max(),
        "best_day": returns.rolling(21).max(),
        "volume": volume.rolling(63).mean(),
        "volume_change": volume.rolling(21).mean() / volume.rolling(252).mean(),
    }


def real(stocks: Stocks) -> None:
    features = price_features(stocks)
    panel = stacked(stocks.prices, features, stocks.members)
    seconds: dict[object, list[float]] = {"gp": [], 1: [], 2: []}
    for _ in range(3):
        signal, took = timed(
            lambda: gpfin.learn_signal(stocks.prices, features, universe=stocks.members)
        )
        seconds["gp"].append(took)
        for threads in (1, 2):
            peer, took = timed(partial(boosted, panel, signal.fit_dates, threads))
            seconds[threads].append(took)
    print(signal, "\n")
    ic, t, slope, r2 = scored(peer, panel["came"])
    print(f"LightGBM: ic {ic:.3f}, t {t:.1f}, slope {slope:.2f}, r2 {r2:.3%}")
    ours, *peer_times = (np.median(times) for times in seconds.values())
    print(f"{ours:.2f} s; its fits alone {min(peer_times):.2f} s ({min(peer_times) / ours:.1f}x)\n")

    costs = gpfin.Costs(bps=2, impact=1, volume=stocks.volume, capital=5e7)
    rows = []
    for name, table in {"gpfin": signal.mean, "LightGBM": peer.unstack()}.items():
        for sizing in ({"risk_aversion": 50, "max_vol": None}, {"max_vol": 0.05}):
            risk = gpfin.RiskModel(factors=15)
            strategy = gpfin.OptimizedStrategy(table, risk, budget=0, **sizing)
            stats = gpfin.backtest(
                stocks.prices, strategy, costs=costs, universe=stocks.members
            ).stats
            interval = (
                f"{stats['sharpe']:.2f} ({stats['sharpe_low']:.2f} to {stats['sharpe_high']:.2f})"
            )
            rows.append([name, sizing, f"{stats['volatility']:.1%}", interval])
    print_table(["signal", "sizing", "volatility", "Sharpe ratio after costs"], rows)


def growth() -> None:
    rows = []
    for stocks, years in ((300, 20), (3000, 20), (300, 200)):
        prices, features, _ = simulated_panel(SHAPES["linear"], 0, stocks=stocks, years=years)
        _, seconds = timed(partial(gpfin.learn_signal, prices, features))
        rows.append([stocks, years, f"{seconds:.2f}"])
    print()
    print_table(["SIMULATED stocks", "years", "seconds"], rows)


def run(arguments: argparse.Namespace) -> None:
    warnings.filterwarnings("ignore", "in the universe, but without prices")
    real(read_stocks(arguments.stocks))
    growth()
    empty()
    for spread in (0.025, 0.04):
        planted(spread)
