"""What a run takes for granted, in a line for each matter."""

import numpy as np
import pandas as pd

from gpfin._base.text import counted, money
from gpfin.portfolio.backtest import summary
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.strategies.optimized import OptimizedStrategy
from gpfin.portfolio.strategies.trend import TrendStrategy
from gpfin.report.returns import row_noun


def assumptions_of(run: BacktestResult) -> dict[str, str]:
    dates, market = run.equity.index, run._market
    periods = f"{run.stats['periods_per_year']:.4g} rows a year{summary._other_count(run)}"
    members = "Any asset may be held while it has prices."
    if market.universe is not None:
        members = "An asset may be held only while it is a member."
    lines = {
        "Dates": f"{dates[0].date()} to {dates[-1].date()}, at {periods}.",
        "Universe": members + " The prices are simulated." * run.simulated,
        "Rebalancing": f"{summary.decisions_in_words(run)}.",
        "Lag": f"Trades come {counted(market.lag, row_noun(run.equity))} after their decision."
        if market.lag
        else "None: a decision trades at the very prices that it saw.",
        "Costs": _costs(run),
        "Capital": _capital(run),
        "Cash": summary.cash_line(run),
        "Leverage": _leverage(run),
        "Look-ahead": _look_ahead(run),
    }
    if benchmark := summary.benchmark_lines(run):
        lines["Benchmark"] = " ".join(benchmark)
    return lines


def _costs(run: BacktestResult) -> str:
    terms = list(summary.charges_in_words(run, on_trades=True).values())
    if impact := run._market.costs.impact:
        terms.append(f"market impact with a coefficient of {impact:g}")
    holding = summary.charges_in_words(run, on_trades=False).values()
    terms += [f"{amount} to hold a position" for amount in holding]
    line = "; ".join(terms) or "none, so trading is free"
    return f"{line[0].upper()}{line[1:]}."


def _capital(run: BacktestResult) -> str:
    costs = run._market.costs
    if not costs._has_size:
        return "Size plays no part: no trade moves a price."
    capital, limit = np.asarray(costs.capital), costs.max_participation
    amounts = " to ".join(dict.fromkeys(map(money, (capital.min(), capital.max()))))
    most = (
        ""
        if limit is None
        else f", trading at most {100 * limit:g}% of a {row_noun(run.equity)}'s volume"
    )
    return f"{amounts}{most}. Volume is taken as money, not shares."


def _leverage(run: BacktestResult) -> str:
    if not isinstance(strategy := run.strategy, TrendStrategy | OptimizedStrategy):
        return "As the strategy's weights ask."
    varied, terms = run.settings.get("space") or {}, []
    if "max_leverage" in varied:
        terms.append("Its limit is among the parameters that vary.")
    elif strategy.max_leverage is not None:
        terms.append(
            f"Targets are at most {strategy.max_leverage:g} times equity, long plus short."
        )
    if strategy.budget is not None and "budget" not in varied:
        terms.append(f"Weights add up to {100 * strategy.budget:g}% of equity.")
    if strategy.bounds is not None:
        terms.append("Each weight has bounds.")
    return " ".join(terms) or "No limit was set on it."


def _look_ahead(run: BacktestResult) -> str:
    if run._look_ahead is not None:
        return str(run._look_ahead)
    table = getattr(run.strategy, "expected_returns", run.strategy)
    if isinstance(table, pd.DataFrame):
        return "Not tested: the table is taken to have been known on its dates."
    return "A decision is shown nothing after its date."
