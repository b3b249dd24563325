"""Files that put each asset in a group, such as its sector."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gpfin._base.labels import text_of
from gpfin._base.text import listed
from gpfin.data.layout.listing import Listing, listing_of
from gpfin.data.options import Options
from gpfin.data.readers.loadings import read_loadings
from gpfin.errors import GpfinWarning, InputError


def read_groups(path: Path, options: Options, assets: Sequence[str]) -> pd.Series:
    """Return the name of a group by asset, and warn of rows that are of no asset.

    ``options.field`` picks a column. An asset with a blank group, or with no row, is left out.
    """
    groups = read_loadings(path, options, assets)
    if isinstance(groups, pd.DataFrame):
        codes = groups.iloc[:, 0].dropna()
        if groups.shape[1] > 1 or (codes % 1 != 0).any():
            raise InputError(
                f"{path} has numbers under {listed(groups, 8)}, and no names of groups"
            )
        groups = codes.map("{:.0f}".format).astype(object)
    if groups.empty:
        raise InputError(f"{path} gives no asset a group")
    if unknown := _unknown(listing_of(path, options, assets), {*groups}):
        message = f"in {path}, but no asset of the prices: {listed(unknown, 10)}"
        warnings.warn(message, GpfinWarning, stacklevel=1)
    return groups


def _unknown(table: Listing, groups: set[str]) -> list[str]:
    """Above the first asset, only a row with a known group can be told from a heading."""
    named, unknown = {*table.rows.tolist()}, []
    for at, row in enumerate(table.grid.cells):
        texts = list(map(text_of, row))
        name = texts.pop(table.key)
        is_entry = any(texts) if at > table.rows[0] else not groups.isdisjoint(texts)
        if name and is_entry and at not in named:
            unknown.append(name)
    return unknown
