"""Runs in plain text."""

from collections.abc import Mapping

import pandas as pd

from gpfin._base.dates import YEAR_DAYS
from gpfin._base.text import aligned, counted, figure, shown
from gpfin.portfolio.backtest.accounts import Accounts
from gpfin.portfolio.functions.look_ahead import LookAheadTest


def headline(run: Accounts) -> str:
    dates = run.equity.index
    assets = counted(run.weights.shape[1], "asset")
    label = "SIMULATED prices: " if run.simulated else ""
    return f"{label}{assets}, {dates[0].date()} to {dates[-1].date()}"


def trading_line(run: Accounts) -> str:
    market, costs = run._market, run._market.costs.bps
    if not isinstance(costs, float):
        each = [costs[asset] for asset in run.weights] if isinstance(costs, dict) else costs
        costs = f"{min(each):g} to {max(each):g}"
    if isinstance(market.rebalance, str) and run._strategy._dates() is None:
        decisions = counted(len(run.weights), f"{market.rebalance} decision")
    else:
        decisions = f"{counted(len(run.weights), 'decision')} on given dates"
    return (
        f"{decisions}, lag {market.lag}, costs {shown(costs, 'g')} bp, "
        f"{run.stats['periods_per_year']:.4g} periods a year{_other_count(run)}"
    )


def cash_line(run: Accounts) -> str:
    """Return what the run assumes about cash, in a sentence or two."""
    market = run._market
    fees = [
        f"{what} {bps:g} bp a year{more}"
        for what, bps, more in (
            ("borrowing costs", market.borrow_bps * market.funded, " more"),
            ("short positions cost", market.short_bps, ""),
        )
        if bps
    ]
    charges = "".join(f"; {fee}" for fee in fees)
    if market.cash_rate is None:
        free = "" if market.borrow_bps else " and borrowing is free"
        return f"No cash rate: cash earns nothing{free}, which is right only for futures{charges}."
    days = (run.equity.index[-1] - run.equity.index[0]).days
    rate = (
        f"{market.cash_rate:.3%}"
        if isinstance(market.cash_rate, float)
        else (f"on average {run._cash.sum() * 365 / max(days, 1):.3%}")
    )
    what = "Cash" if market.funded else "All of equity"
    return f"{what} earns {rate} a year{charges}. Sharpe ratios are of returns above that."


def _other_count(run: Accounts) -> str:
    """Five days a week count as 252 a year, also where holidays are filled, or are many."""
    market, dates = run._market, run._market.prices.index
    dates = dates[dates >= min(run.equity.index[0], dates[-1] - pd.Timedelta(days=366))]
    years = (dates[-1] - dates[0]).days / YEAR_DAYS
    if market.periods_per_year is not None or run.stats["periods_per_year"] != 252 or years < 0.9:
        return ""
    rows = (len(dates) - 1) / years
    return f" (the prices have {rows:.0f}; set it with periods_per_year)" * (abs(rows - 252) > 5)


def stats_table(runs: Mapping[str, Accounts]) -> list[list[str]]:
    def row(label: str, key: str, form: str) -> list[str]:
        return [label, *(figure(run.stats[key], form) for run in runs.values())]

    market, ceilings = next(iter(runs.values()))._market, [*map(_ceiling, runs.values())]
    table = [
        ["", *runs],
        row("Sharpe ratio", "sharpe", "z.2f"),
        row("Annual return", "annual_return", "z.2%"),
        row("Realised volatility", "volatility", ".2%"),
        *([["Volatility ceiling", *ceilings]] if set(ceilings) != {"none"} else []),
        row("Maximum drawdown", "max_drawdown", ".2%"),
        row("Mean leverage", "gross_exposure", ".2f"),
        row("Peak leverage", "max_gross_exposure", ".2f"),
        row("Mean net exposure", "net_exposure", "z.2f"),
        row("Turnover a year", "turnover", ".0%"),
        row("Trading costs a year", "costs_contribution", "z.2%"),
        row("Interest and fees a year", "cash_contribution", "z.2%"),
    ]
    if market.benchmark is not None:
        table += [
            row("Beta", "beta", "z.2f"),
            row("Tracking error", "tracking_error", ".2%"),
            row("Information ratio", "information_ratio", "z.2f"),
        ]
    return table


def summarise(runs: Mapping[str, Accounts], look_ahead: LookAheadTest | None) -> str:
    """Return a table with a column for each run. The first run gives the heading."""
    main = next(iter(runs.values()))
    lines = [headline(main), trading_line(main), cash_line(main)]
    lines += [] if look_ahead is None else [str(look_ahead)]
    lines += ["", aligned(stats_table(runs))]
    lines += [
        f"The {name} run ended in ruin on {run.ruined_on.date()}."
        for name, run in runs.items()
        if run.ruined_on is not None
    ]
    return "\n".join(lines)


def trades_table(trades: pd.DataFrame) -> list[list[str]]:
    """Return weights by asset, in per cent."""
    cells = trades.map(lambda weight: f"{weight:z.2%}")
    return [["", *trades.columns], *([str(asset), *row] for asset, row in cells.iterrows())]


def _ceiling(run: Accounts) -> str:
    values = run._strategy._ceilings(run.settings.get("space", {}))
    ordered = sorted(values, key=lambda value: value or float("inf"))
    return " to ".join(dict.fromkeys(shown(value, ".2%") for value in (ordered[0], ordered[-1])))
