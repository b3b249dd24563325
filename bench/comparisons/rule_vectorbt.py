"""A ten-year study of a whole-history rule, beside a search on each date by Optuna and vectorbt."""

import argparse
import functools

import joblib
import numpy as np
import optuna
import pandas as pd
import vectorbt as vbt

import gpfin
from comparisons.common import print_table, timed
from comparisons.futures import RULE, SPACE, TEN_YEARS, futures

_WORKERS, _LOOKBACK = 2, 24


def unlevered(prices, carry, fast=16, ratio=4.0, vol_days=60, carry_share=0.3):
    """vectorbt cannot borrow, so both sides trade a tenth of the rule's weights."""
    return RULE(prices, carry, fast, ratio, vol_days, carry_share) / 10


def sharpe_of(
    prices: pd.DataFrame, weights: pd.DataFrame, dates: pd.Index, fees: np.ndarray
) -> float:
    """Trade the weights of these dates two rows later, from the first date to the last."""
    window = prices.loc[dates[0] : dates[-1]]
    orders = weights.loc[dates].fillna(0).reindex(window.index).shift(2)
    portfolio = vbt.Portfolio.from_orders(
        window,
        orders,
        size_type="targetpercent",
        fees=fees,
        min_size=0,
        group_by=True,
        cash_sharing=True,
        call_seq="auto",
    )
    returns = portfolio.returns().iloc[1:]
    return float(returns.mean() / returns.std() * np.sqrt(252))


def searches(prices, carry, fees, windows: list[pd.Index], cached: bool) -> tuple[list[float], int]:
    """Return each window's best score, and how often the rule was called."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    kept = functools.lru_cache(512)(functools.partial(unlevered, prices, carry))

    def score(dates: pd.Index, trial: optuna.Trial) -> float:
        params = [
            (trial.suggest_int if isinstance(span, gpfin.Integer) else trial.suggest_float)(
                name, span.low, span.high
            )
            for name, span in SPACE.items()
        ]
        weights = (
            kept(*params) if cached else unlevered(prices[: dates[-1]], carry[: dates[-1]], *params)
        )
        return sharpe_of(prices, weights, dates, fees)

    best = []
    for dates in windows:
        study = optuna.create_study(
            direction="maximize", sampler=optuna.samplers.TPESampler(seed=0)
        )
        study.optimize(functools.partial(score, dates), n_trials=TEN_YEARS["n_evals"])
        best.append(study.best_value)
    return best, kept.cache_info().misses if cached else len(windows) * TEN_YEARS["n_evals"]


def run(arguments: argparse.Namespace) -> None:
    prices, options = futures(arguments)
    filled, carry = prices.ffill(), options["data"]["carry"].reindex(prices.index, method="ffill")
    fees = np.broadcast_to(options["cost_bps"], (1, prices.shape[1])) / 10_000
    strategy = gpfin.Strategy(unlevered, whole_history=True)
    study, ours = timed(
        lambda: gpfin.walk_forward(
            prices, strategy, space=SPACE, n_jobs=_WORKERS, **options, **TEN_YEARS
        )
    )
    months = prices.groupby(prices.index.to_period("M")).head(1).index
    windows = [months[at - _LOOKBACK : at + 1] for at in months.get_indexer(study.weights.index)]

    # They size an order before its cost, and we after it.
    last = study.trials.iloc[-1]
    check = sharpe_of(filled, unlevered(filled, carry, *last[list(SPACE)]), windows[-1], fees)
    assert abs(check - last["value"]) < 1e-3, (check, last["value"])

    calls = 1 + len(study.trials.drop_duplicates(list(SPACE))) + study._look_ahead.calls
    rows = [["gpfin", f"{ours:.1f} s", "", calls, f"{study.scores['seen'].mean():.3f}"]]
    with joblib.Parallel(_WORKERS) as parallel:
        # Numba compiles vectorbt in each worker first, off the clock.
        parallel(
            joblib.delayed(searches)(filled, carry, fees, windows[:1], False)
            for _ in range(_WORKERS)
        )
        for name, cached in ("Optuna and vectorbt", False), ("the same, with answers cached", True):
            jobs = [
                joblib.delayed(searches)(filled, carry, fees, windows[at::_WORKERS], cached)
                for at in range(_WORKERS)
            ]
            parts, seconds = timed(functools.partial(parallel, jobs))
            best, calls = (
                np.concatenate([part[0] for part in parts]),
                sum(part[1] for part in parts),
            )
            rows.append(
                [
                    name,
                    f"{seconds:.0f} s",
                    f"{seconds / ours:.1f}",
                    f"{calls:,}",
                    f"{best.mean():.3f}",
                ]
            )
    print_table(["", "time", "over gpfin's", "calls of the rule", "mean best Sharpe ratio"], rows)
