"""A table of weights, beside bt and a ledger in plain NumPy."""

import argparse

import bt
import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each, study_prices
from support import backtest_reference, bt_peer, markets


def run(arguments: argparse.Namespace) -> None:
    ragged = study_prices(arguments)[arguments.start : arguments.end].dropna(axis=1, how="all")
    prices = ragged.ffill().dropna()  # bt has no rule for a missing price.
    weights = markets.random_weights(prices, every=21) / 2
    rates = markets.cash_rates(12).set_axis(
        pd.date_range(*ragged.index[[0, -1]], periods=144).normalize()
    )
    fees = {"cost_bps": 10, "cash_rate": rates, "borrow_bps": 100, "short_bps": 50}

    def ours() -> object:
        return gpfin.backtest(prices, weights, lag=0, cost_bps=10).equity

    def theirs() -> object:
        return bt_peer.bt_equity(bt, prices, weights, 10)

    financed = gpfin.backtest(ragged, weights, **fees)
    gaps = {
        "bt, with 10 bp of costs": ours() - theirs(),
        "NumPy, with holidays, costs, cash and fees": financed.equity
        - backtest_reference.equity(ragged, financed.weights, **fees),
    }
    print_table(
        ["beside", "largest difference in equity"],
        ([name, f"{gap.abs().max(skipna=False):.0e}"] for name, gap in gaps.items()),
    )
    our_time, peer = seconds_each([ours, theirs], rounds=5)
    times = f"bt {milliseconds(peer)}, gpfin {milliseconds(our_time)}"
    print(f"\n{times}: {peer / our_time:.0f} times faster")
