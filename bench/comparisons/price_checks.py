"""The checks on prices: how many planted faults they find, their false alarms, and their time."""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import milliseconds, print_table, seconds_each
from comparisons.reading import prices as random_walks
from comparisons.stocks import read_stocks, simulated_stocks
from gpfin._base.dated_table import DatedTable
from gpfin.data.checks.faults import find_faults

SPLITS = (1.5, 2, 3, 4, 5, 7, 10, 20)
#: The kind, what the prices are multiplied by, and for a spike its most rows.
FAULTS = [
    *(("split", 1 / ratio, 0) for ratio in SPLITS),
    *(("split", ratio, 0) for ratio in SPLITS),
    *(("unit change", factor, 0) for factor in (100, 0.01, 1000, 0.001)),
    *(("spike", factor, 3) for factor in (1.5, 2, 0.5, 10, 0.1, 100, 0.01)),
]
ROUNDS = 4


def planted(prices: pd.DataFrame, fault: tuple[str, float, int], seed: list[int]) -> np.ndarray:
    """Plant it once in each asset. Return the shares that were found, and found as that kind."""
    kind, factor, most_rows = fault
    generator, values, places = np.random.default_rng(seed), prices.to_numpy().copy(), []
    for at, asset in enumerate(prices):
        row = generator.choice(np.flatnonzero(~np.isnan(values[:, at]))[1:])
        end = row + generator.integers(1, most_rows + 1) if most_rows else None
        values[row:end, at] *= factor
        places.append((asset, prices.index[row]))
    findings = gpfin.check_prices(pd.DataFrame(values, prices.index, prices.columns))
    kinds = findings.set_index(["asset", "date"])["kind"].to_dict()
    return np.mean([(place in kinds, kinds.get(place) == kind) for place in places], axis=0)


def planting(prices: pd.DataFrame) -> Iterator[list[str]]:
    shares = [
        np.mean([planted(prices, fault, [at, turn]) for turn in range(ROUNDS)], axis=0)
        for at, fault in enumerate(FAULTS)
    ]
    for (kind, factor, _), share in zip(FAULTS, shares, strict=True):
        yield [kind, f"{factor:.4g}", *map("{:.1%}".format, share)]
    for kind in ("split", "unit change", "spike", ""):
        chosen = [kind in fault[0] for fault in FAULTS]
        yield [f"all {kind}", "", *map("{:.1%}".format, np.array(shares)[chosen].mean(axis=0))]


def alarms(name: str, prices: pd.DataFrame) -> list[object]:
    tables = [prices, prices.resample("W").last(), prices.resample("ME").last()]
    return [name, prices.shape[1], *(len(gpfin.check_prices(table)) for table in tables)]


def timing(name: str, prices: pd.DataFrame) -> list[str]:
    table = DatedTable.of("prices", prices)
    listed = prices.ffill().notna().iloc[::21]
    weights = listed.div(listed.sum(axis=1), axis=0)
    jobs = [
        lambda: find_faults(table.values, table.days, table.columns),
        lambda: gpfin.backtest(prices, weights),
    ]
    with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
        checks, whole = seconds_each(jobs, rounds=15)
    return [name, milliseconds(checks), milliseconds(whole), f"{checks / whole:.1%}"]


def run(arguments: argparse.Namespace) -> None:
    stocks = read_stocks(arguments.stocks).prices
    print_table(["planted", "prices times", "found", "as that kind"], planting(stocks))
    print(gpfin.check_prices(stocks).to_string(), end="\n\n")
    tables = {"stocks": stocks, "sample": gpfin.sample_prices()}
    tables["simulated, fat tails"] = simulated_stocks(500, 20)[0].prices
    for path in arguments.universes:
        with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
            tables[str(path)] = gpfin.read_prices(path)
    header = ["findings in", "assets", "daily", "weekly", "monthly"]
    print_table(header, (alarms(*named) for named in tables.items()))

    clean, generator = random_walks(4000, 400), np.random.default_rng(1)
    ragged = clean.mask(np.arange(4000)[:, None] < generator.integers(-2000, 3000, 400))
    cases = {
        "No blanks": clean,
        "In cents": clean.round(2),
        "Ragged starts": ragged,
        "And 3% holidays": ragged.mask(generator.random(clean.shape) < 0.03),
        "The stocks": stocks.iloc[-4000:, :400],
    }
    header = ["400 assets by 4,000 days", "checks", "backtest", "share"]
    print_table(header, (timing(*case) for case in cases.items()))
