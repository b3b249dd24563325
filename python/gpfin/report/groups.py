"""The group of each asset, as the user gave it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gpfin._base.caveats import CaveatKind, warn_of
from gpfin._base.text import listed
from gpfin.errors import InputError, InputTypeError

NO_GROUP = "No group"

_UNKNOWN = CaveatKind("unknown in groups", "in groups, but no asset of the run: {assets}")


def checked_groups(groups: Any, assets: pd.Index) -> list[str]:
    """Return the name of each asset's group, and warn of any other asset that has one."""
    if isinstance(groups, pd.Series) and groups.index.has_duplicates:
        raise InputError(f"groups gives {groups.index[groups.index.duplicated()][0]} twice")
    if not isinstance(groups, Mapping | pd.Series):
        raise InputTypeError(
            f"groups must be a dict or a Series by asset, not a {type(groups).__name__}"
        )
    names = {asset: _name(asset, group) for asset, group in groups.items()}
    known = set(assets)
    if known.isdisjoint(names):
        raise InputError(
            f"groups names none of the assets, which are {listed(map(repr, assets), 8)}; it has "
            f"{listed(map(repr, names), 8) or 'nothing'}"
        )
    if unknown := [asset for asset in names if asset not in known]:
        warn_of([_UNKNOWN(assets=unknown)], depth=1)
    return [names.get(asset, NO_GROUP) for asset in assets]


def _name(asset: Any, group: Any) -> str:
    if pd.api.types.is_list_like(group):
        raise InputError(
            f"groups gives {asset} a {type(group).__name__}; each asset has one group, as in "
            "{'IEF': 'bonds', 'TLT': 'bonds'}"
        )
    if pd.isna(group):
        return NO_GROUP
    # One blank turns a Series of whole codes into floats.
    return (
        str(int(group) if isinstance(group, float) and group.is_integer() else group).strip()
        or NO_GROUP
    )
