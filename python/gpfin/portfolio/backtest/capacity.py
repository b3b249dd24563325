"""A run made again at other capitals."""

import dataclasses
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import warn_of
from gpfin._base.checks import number
from gpfin._base.text import is_number, money
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.backtest.caveats import about_outcome
from gpfin.portfolio.backtest.execution import LIKE_SHARES
from gpfin.portfolio.backtest.performance import COST_PARTS, Performance
from gpfin.portfolio.costs.model import Costs
from gpfin.portfolio.market.market import Market


def checked_capitals(capitals: Any, costs: Costs) -> list[float]:
    """Return them in the order given, each once."""
    if not costs._depends_on_size:
        raise InputError(
            "this run's costs are the same at any capital, so it has no capacity to find; give it "
            "impact or max_participation, with volume and capital"
        )
    if is_number(capitals):
        capitals = [capitals]
    if isinstance(capitals, str | Mapping | pd.DataFrame) or not isinstance(capitals, Iterable):
        raise InputTypeError(
            f"capitals must be a list of amounts, such as [5e7, 5e8], not {reprlib.repr(capitals)}"
        )
    if not (checked := [number("each capital", capital, above=0) for capital in capitals]):
        raise InputError("capitals is empty; give amounts such as [5e7, 5e8]")
    return list(dict.fromkeys(checked))


def capacity_of(
    run: Performance, capitals: Any, run_on: Callable[[Market], Performance]
) -> pd.DataFrame:
    """Return the statistics by capital. Each new kind of caveat is given once, where it begins."""
    market, space, stats = run._market, run.settings.get("space", {}), {}
    capitals = checked_capitals(capitals, market.costs)
    # A capital may be too large on purpose, and the table shows its participation.
    kinds_seen = {LIKE_SHARES, *(caveat.kind for caveat in about_outcome(run, space))}
    caveats = []
    for capital in sorted(capitals):
        costs = dataclasses.replace(market.costs, capital=capital)
        again = run if costs == market.costs else run_on(market.replace(costs=costs))
        stats[capital] = again.stats
        new = [caveat for caveat in about_outcome(again, space) if caveat.kind not in kinds_seen]
        kinds_seen |= {caveat.kind for caveat in new}
        caveats += [dataclasses.replace(caveat, run=money(capital)) for caveat in new]
    warn_of(caveats, depth=1)
    table = pd.DataFrame(
        [stats[capital] for capital in capitals], pd.Index(capitals, name="capital")
    )
    table.attrs = {"simulated": run.simulated, "caveats": tuple(map(str, caveats))}
    return table


def checked_capacity(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table that `capacity_of` gave, by rising capital."""
    needed = ["sharpe", "annual_return", "gross_exposure", "turnover", "median_participation"]
    needed += [f"{part}_contribution" for part in (*COST_PARTS, "costs")]
    by_capital = table.index.dtype.kind in "iuf" and bool(np.all(table.index > 0))
    if table.empty or not by_capital or not {*needed} <= {*table.columns}:
        raise InputError("the table must be one that capacity returned, with all of its columns")
    return table.sort_index()
