"""What makes two studies the same one: their options, and their data up to each date."""

import hashlib
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.text import literal
from gpfin.portfolio.costs.model import is_dated
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.option_values import normal_form, plain_value
from gpfin.portfolio.study.plan import TuningPlan
from gpfin.portfolio.study.printed_options import same_meaning

# No trial's score depends on the first four. The digests cover the data, and the costs are
# compared field by field.
_NOT_COMPARED = ("top", "benchmark", "retune", "check_look_ahead", "data", "costs")


def given_options(engine: Engine, plan: TuningPlan, seed: int) -> dict[str, Any]:
    options = engine.strategy._identity() | engine.market.settings() | plan.settings()
    options |= {"random_state": seed, "assets": engine.market.assets.tolist()}
    # The spread keeps its released name. The other costs are left out while at their defaults.
    costs = engine.market.costs._given()
    options["cost_bps"] = costs.pop("bps", 0.0)
    options |= {f"costs.{name}": value for name, value in costs.items()}
    # What is given by date may grow, and the digests cover it.
    dated = pd.Series | pd.DataFrame | pd.Index
    return {
        name: "by date" if isinstance(value, dated) else value
        for name, value in options.items()
        if name not in _NOT_COMPARED
    }


def saved_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(name, value, options["assets"]) for name, value in options.items()}


def first_difference(
    saved: Mapping[str, Any], printed: bool, options: Mapping[str, Any], defaults: Mapping[str, Any]
) -> str | None:
    """Say in which option a file differs. One that it lacks, or the study does, has its default."""
    assets = options["assets"]
    for name in {**options, **saved}:
        value = options.get(name, default := defaults.get(name))
        if printed:
            old = str(saved.get(name, literal(default)))
            same = same_meaning(name, old, literal(value), assets)
        else:
            plain = saved.get(name, _plain(name, default, assets))
            same = plain == _plain(name, value, assets)
            old = "another" if isinstance(plain, tuple) else repr(plain)
        if not same:
            return f"its {name} is {old}, not {textwrap.shorten(literal(value), 200)}"
    return None


def _plain(name: str, value: Any, assets: list[Any]) -> Any:
    return plain_value(normal_form(name, value, assets))


def dated_inputs(engine: Engine) -> list[str]:
    """Return the names of what the digests cover."""
    market, charges = engine.market, engine.market.costs._charges(on_trades=True)
    covered = {
        "prices": True,
        "cash rates": isinstance(market.cash_rate, pd.Series),
        "decision dates": isinstance(market.rebalance, pd.Index),
        "universe": market.universe is not None,
        "data": bool(engine.tables()),
        "strategy's tables": bool(engine.by_decision()),
        "spreads": any(is_dated(getattr(market.costs, name)) for name in charges),
        "volumes": market.costs._has_size and is_dated(market.costs.volume),
        "capital": market.costs._has_size and is_dated(market.costs.capital),
    }
    return [name for name, is_given in covered.items() if is_given]


def data_digests(engine: Engine) -> Iterator[int]:
    """Yield, for each decision, a digest of all that was known by then."""
    market, names, running, start = engine.market, dated_inputs(engine), hashlib.sha256(), 0
    tables = [
        market.data[name].aligned(market.prices.days, market.assets) for name in engine.tables()
    ]
    for name, table in zip(engine.tables(), tables, strict=True):
        running.update(ascii((name, plain_value(table.columns.tolist()))).encode())
    terms = market.cost_terms()
    costs = {"spreads": terms.bps, "volumes": terms.volume, "capital": terms.capital}
    by_row, by_decision = [table.values for table in tables], engine.by_decision()
    by_row += [values for name, values in costs.items() if name in names and values is not None]
    for decision, row in enumerate(market.rows):
        new = slice(start, start := row + 1)
        running.update(market.prices.days[new].astype("<i8").tobytes())
        running.update(np.nan_to_num(market.prices.values[new]).astype("<f8").tobytes())
        if "cash rates" in names:
            running.update(market.cash_returns[new].astype("<f8").tobytes())
        if "universe" in names:
            running.update(market.member[decision].tobytes())
        for rows in [values[new] for values in by_row] + [
            values[decision] for values in by_decision
        ]:
            # No value is infinite, and zero is not a blank.
            running.update(np.where(np.isnan(rows), np.inf, rows).astype("<f8").tobytes())
        yield int.from_bytes(running.digest()[:8], "little", signed=True)
