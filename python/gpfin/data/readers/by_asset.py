"""Files with a number for each asset: costs, the values of units, and lots."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.labels import folded, text_of
from gpfin._base.text import listed
from gpfin.data.formats.files import read_grids
from gpfin.data.layout.listing import Listing, listing_of
from gpfin.data.options import Options
from gpfin.data.readers.time_series import Reader, read_joined
from gpfin.data.report import Read
from gpfin.data.values.numbers import has_numbers
from gpfin.data.values.units import BASIS_POINTS
from gpfin.errors import InputError


class Kind(NamedTuple):
    """What the numbers are, and the command's options for their file and for its column."""

    noun: str
    units: str
    option: str
    column_option: str
    #: Patterns of its heading, best first.
    headings: tuple[str, ...]
    may_be_dated: bool


COSTS = Kind("cost", "basis points", "cost_bps", "cost_column", (BASIS_POINTS,), True)
HOLDING_COSTS = Kind(
    "holding cost",
    "basis points a year",
    "holding_bps",
    "holding_column",
    (r"\b(hold|roll)", BASIS_POINTS),
    False,
)
UNIT_VALUES = Kind("unit value", "money", "unit_values", "unit_column", (r"value|notional",), True)
LOTS = Kind("lot", "units", "lots", "lot_column", (r"\blots?\b",), False)


def read_by_asset(
    path: Path,
    options: Options,
    kind: Kind,
    assets: Sequence[str],
    needed: Sequence[str],
    heading: str | None,
) -> tuple[dict[str, float] | pd.DataFrame, str]:
    """Return the assets' numbers, and a few words on where they were found.

    The file has a row for each asset, and must have those that are ``needed``; or it is by date.
    """
    if kind.may_be_dated and (read := table_by_date(path, options, assets, heading)) is not None:
        table = read.warn_and_unwrap()
        first, last = table.index[0].date(), table.index[-1].date()
        return table, f"{path}, by date from {first} to {last}, in {kind.units}"
    listing = listing_of(path, options, assets)
    names = listing.names
    if missing := [asset for asset in needed if asset not in names]:
        raise InputError(f"{path} has no row for {listed(missing, 8)}")

    place, title = _column(listing, kind, heading)
    if listing.in_per_cent(place).any():
        raise InputError(f"{path} has {kind.noun}s in per cent, and they must be in {kind.units}")
    values = listing.numbers(place, kind.noun, options.decimal)
    for blank in np.flatnonzero(np.isnan(values)).tolist()[:1]:
        raise listing.error(blank, f"{names[blank]} has no {kind.noun}")
    return dict(zip(names, values.tolist(), strict=True)), f"{title} of {path}, in {kind.units}"


def table_by_date(
    path: Path, options: Options, assets: Sequence[str], heading: str | None
) -> Read[pd.DataFrame] | None:
    """A row for each asset may have a date in it too, but then no asset has two values."""
    try:
        read = read_joined([path], dataclasses.replace(options, field=heading), Reader())
    except InputError:
        if _names_run_across(path, options, assets):
            raise
        return None
    several = (read.value.loc[:, read.value.columns.isin(assets)].count() > 1).any()
    return read if several or _names_run_across(path, options, assets) else None


def _names_run_across(path: Path, options: Options, assets: Sequence[str]) -> bool:
    names = set(assets)
    rows = (row for grid in read_grids(path, options) for row in grid.cells[:10])
    return any(len(names & {*map(text_of, row)}) > max(1, len(row) // 2) for row in rows)


def _column(listing: Listing, kind: Kind, heading: str | None) -> tuple[int, str]:
    """Return its place and its heading."""
    grid = listing.grid
    numeric = [place for place in listing.beside() if has_numbers(listing.cells(place))]
    titles = {place: listing.headings[place] or f"column {place + 1}" for place in numeric}
    if heading is not None:
        chosen = [place for place, title in titles.items() if folded(title) == folded(heading)]
    else:
        matches = (
            [place for place, title in titles.items() if re.search(pattern, folded(title))]
            for pattern in kind.headings
        )
        chosen = next(filter(None, matches), list(titles))
    if not titles:
        raise InputError(f"{grid.path} has no numbers beside the assets")
    if len(chosen) != 1:
        raise InputError(
            f"{grid.path} has numbers under {listed(titles.values(), 8)}; name the {kind.noun}s "
            f"among them with --{kind.column_option.replace('_', '-')}"
        )
    return chosen[0], titles[chosen[0]]
