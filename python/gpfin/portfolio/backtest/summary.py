"""Runs in plain text."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat
from gpfin._base.dates import YEAR_DAYS
from gpfin._base.text import aligned, counted, figure, money, shown
from gpfin.data.checks.findings import in_short
from gpfin.portfolio.backtest.performance import COST_PARTS, Performance
from gpfin.portfolio.costs.model import Costs
from gpfin.portfolio.functions.look_ahead import LookAheadTest
from gpfin.portfolio.strategies.interface import BaseStrategy, Ranges


def headline(run: Performance) -> str:
    dates = run.equity.index
    assets = counted(run.weights.shape[1], "asset")
    label = "SIMULATED prices: " if run.simulated else ""
    return f"{label}{assets}, {dates[0].date()} to {dates[-1].date()}"


def decisions_in_words(run: Performance) -> str:
    rebalance = run._market.rebalance
    if isinstance(rebalance, str) and run._strategy._dates() is None:
        return counted(len(run.weights), f"{rebalance} decision")
    return f"{counted(len(run.weights), 'decision')} on given dates"


def trading_line(run: Performance) -> str:
    market, costs = run._market, run._market.costs
    bps = f"{'spread' if costs._itemised else 'costs'} {_range_of(costs.bps, market.assets)} bp"
    return (
        f"{decisions_in_words(run)}, lag {market.lag}, {bps}, "
        f"{run.stats['periods_per_year']:.4g} periods a year{_other_count(run)}"
    )


def cost_lines(run: Performance) -> list[str]:
    """Return what the run assumes about costs beyond the spread, a sentence for each."""
    costs, lines = run._market.costs, []
    if costs._has_size:
        limit, capital = costs.max_participation, np.asarray(costs.capital)
        ends = capital.min(), capital.max()
        terms = [f"Capital {' to '.join(dict.fromkeys(map(money, ends)))}"]
        terms += [f"impact {costs.impact:g}" if costs.impact else "no impact"]
        terms += [] if limit is None else [f"at most {100 * limit:g}% of volume a row"]
        lines += [
            f"{', '.join(terms)}. Volume is taken as money, not shares.",
            "Participation is a trade's share of a row's volume; its median is by value traded.",
        ]
    for on_trades, subject in ((True, "Trading also"), (False, "Holding a position")):
        amounts = charges_in_words(run, on_trades)
        amounts.pop("bps", None)  # The trading line has it.
        lines += [f"{subject} costs {amount}." for amount in amounts.values()]
    return lines


def charges_in_words(run: Performance, on_trades: bool) -> dict[str, str]:
    """Return the amount of each charge of one kind, with its unit."""
    costs, assets = run._market.costs, run._market.assets
    return {
        name: f"{_range_of(getattr(costs, name), assets)} {charge.unit}"
        for name, charge in costs._charges(on_trades).items()
    }


def tracked_index(run: Performance) -> pd.Series | None:
    """Return the equity of the strategy's benchmark weights, if the run is measured against it."""
    return run._market.benchmark if run.settings["benchmark"] is None else None


def benchmark_lines(run: Performance) -> list[str]:
    line = "The benchmark holds the strategy's benchmark weights, and pays no costs."
    return [] if tracked_index(run) is None else [line]


def _range_of(bps: Any, assets: pd.Index) -> str:
    if isinstance(bps, float):
        return f"{bps:g}"
    if isinstance(bps, dict):
        bps = [bps[asset] for asset in assets]
    elif isinstance(bps, pd.DataFrame):
        bps = bps.reindex(columns=assets)
    return f"{np.nanmin(bps):g} to {np.nanmax(bps):g}"


def cash_line(run: Performance) -> str:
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


def _other_count(run: Performance) -> str:
    """Five days a week count as 252 a year, also where holidays are filled, or are many."""
    market, dates = run._market, run._market.prices.index
    dates = dates[dates >= min(run.equity.index[0], dates[-1] - pd.Timedelta(days=366))]
    years = (dates[-1] - dates[0]).days / YEAR_DAYS
    if market.periods_per_year is not None or run.stats["periods_per_year"] != 252 or years < 0.9:
        return ""
    rows = (len(dates) - 1) / years
    return f" (the prices have {rows:.0f}; set it with periods_per_year)" * (abs(rows - 252) > 5)


def parts_of_costs(costs: Costs) -> dict[str, str]:
    """Return a label for each column of the contributions that is no asset."""
    if not costs._itemised:
        return {"costs": "Trading costs", "cash": "Interest and fees"}
    return {part: f"{part.capitalize()} costs" for part in COST_PARTS} | {"cash": "Financing"}


def stats_table(runs: Mapping[str, Performance]) -> list[list[str]]:
    def row(label: str, key: str, form: str) -> list[str]:
        return [
            label,
            *(figure(run.stats[key], form) for run in runs.values()),
        ]

    def limit_row(label: str, limits: Callable[[BaseStrategy, Ranges], Any]) -> list[list[str]]:
        cells = [
            _span_of(limits(run._strategy, run.settings.get("space", {}))) for run in runs.values()
        ]
        return [[label, *cells]] if set(cells) != {"none"} else []

    market = next(iter(runs.values()))._market
    table = [
        ["", *runs],
        row("Sharpe ratio", "sharpe", "z.2f"),
        row("Its 95% interval, from", "sharpe_low", "z.2f"),
        row("Its 95% interval, to", "sharpe_high", "z.2f"),
        row("Annual return", "annual_return", "z.2%"),
        row("Realised volatility", "volatility", ".2%"),
        *limit_row("Volatility ceiling", lambda strategy, space: strategy._ceilings(space)),
        row("Maximum drawdown", "max_drawdown", ".2%"),
        row("Mean leverage", "gross_exposure", ".2f"),
        row("Peak leverage", "max_gross_exposure", ".2f"),
        row("Mean net exposure", "net_exposure", "z.2f"),
        row("Turnover a year", "turnover", ".0%"),
    ]
    if market.costs._has_size:
        table.append(row("Median participation", "median_participation", ".2%"))
    table += [
        row(f"{label} a year", f"{part}_contribution", "z.2%")
        for part, label in parts_of_costs(market.costs).items()
    ]
    if market.benchmark is not None:
        table += [
            row("Beta", "beta", "z.2f"),
            row("Tracking error", "tracking_error", ".2%"),
            *limit_row("Its limit", lambda strategy, space: strategy._tracking_limits(space)),
            row("Information ratio", "information_ratio", "z.2f"),
        ]
    return table


def summarise(
    runs: Mapping[str, Performance], look_ahead: LookAheadTest | None, caveats: Sequence[Caveat]
) -> str:
    """Return a table with a column for each run. The first run gives the heading."""
    main = next(iter(runs.values()))
    lines = [headline(main), trading_line(main), *cost_lines(main), cash_line(main)]
    lines += benchmark_lines(main) + in_short(caveats)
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


def capacity_table(capacity: pd.DataFrame) -> list[list[str]]:
    """Return the main figures, with a column for each capital."""
    rows = [
        ("Sharpe ratio", "sharpe", "z.2f"),
        ("Annual return", "annual_return", "z.2%"),
        ("Tracking error", "tracking_error", ".2%"),
        ("Information ratio", "information_ratio", "z.2f"),
        ("Mean leverage", "gross_exposure", ".2f"),
        ("Turnover a year", "turnover", ".0%"),
        ("Median participation", "median_participation", ".2%"),
        *(
            (f"{part.capitalize()} costs a year", f"{part}_contribution", "z.2%")
            for part in COST_PARTS
        ),
    ]
    rows = [row for row in rows if row[1] in capacity]
    return [
        ["Capital", *map(money, capacity.index)],
        *([label, *(figure(value, form) for value in capacity[key])] for label, key, form in rows),
    ]


def orders_line(orders: pd.DataFrame) -> str:
    value, facts = orders["value"], orders.attrs
    bought, sold = value.clip(lower=0).sum(), abs(value.clip(upper=0).sum())
    return (
        f"{counted(int((value != 0).sum()), 'order')} on the prices of {facts['date'].date()}, "
        f"for a capital of {money(facts['capital'])}:\nbuy {money(bought)} and sell {money(sold)}, "
        f"at a cost of {money(orders['cost'].sum())}."
    )


def orders_table(orders: pd.DataFrame) -> list[list[str]]:
    """Return the assets that are held or traded, with the largest orders first."""
    used = orders[(orders["position"] != 0) | (orders["order"] != 0)]
    used = used.iloc[np.argsort(-used["value"].abs().to_numpy(), kind="stable")]
    forms = ("z.2%", *["z,.15g"] * 3, "z,.0f", "z,.2f")
    rows = ([str(asset), *map(figure, row, forms)] for asset, row in used.iterrows())
    return [["", *orders.columns], *rows]


def _span_of(values: Sequence[float | None]) -> str:
    ordered = sorted(values, key=lambda value: value or float("inf"))
    return " to ".join(dict.fromkeys(shown(value, ".2%") for value in (ordered[0], ordered[-1])))
