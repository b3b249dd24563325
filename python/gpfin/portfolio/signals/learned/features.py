"""The user's features, checked, as tables by date and asset."""

import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array
from gpfin._base.dated_table import DatedTable, errors_naming
from gpfin._base.dates import Days
from gpfin._base.text import listed
from gpfin.data.readers.frames import by_date_and_asset
from gpfin.errors import InputError, InputTypeError

MOST_FEATURES = 100
#: The rows of the scores that are no features.
MODELS = ("gp", "ridge")

_ENDS_EARLY = CaveatKind(
    "feature ends early",
    "the feature {name} has no value after {dates[0]}, and the prices go on to {dates[1]}; its "
    "last row stands for all the later dates",
)
_LACKS_ASSETS = CaveatKind(
    "feature lacks assets",
    "the feature {name} has no column for {assets}, which get the middle rank",
)


def named_features(features: Any) -> dict[str, Any]:
    """Return what was given for each feature. One long table is split into its columns."""
    if not isinstance(features, Mapping):
        features = dict(_split(features))
    if not 1 <= len(features) <= MOST_FEATURES:
        raise InputError(f"give from 1 to {MOST_FEATURES} features, not {len(features):,}")
    for name in features:
        if not isinstance(name, str) or not name.strip():
            raise InputTypeError(f"a feature's name must be text, not {reprlib.repr(name)}")
        if name in MODELS:
            raise InputError(f"a feature cannot have the name {name}, which a row of scores has")
    return dict(features)


def _split(table: Any) -> Iterator[tuple[Any, Any]]:
    if hasattr(type(table), "columns"):
        wide = by_date_and_asset("features", table, keep_field=True)
        if wide.columns.nlevels == 2:
            return ((name, wide[name]) for name in wide.columns.unique(0))
    raise InputTypeError(
        'features must be a dict of tables by name, such as {"value": table}, or one long table '
        "with a date, a ticker and a column for each feature"
    )


def feature_values(
    name: str, feature: Any, days: Days, assets: pd.Index
) -> tuple[Array, list[Caveat], bool]:
    """Return its latest row on or before each day, what is amiss, and whether it is simulated."""
    role = f"the feature {name}"
    with errors_naming(role):
        wide = by_date_and_asset(role, feature)
        if wide.columns.nlevels == 2:
            raise InputError(f"{role} has the fields {listed(wide.columns.unique(0), 8)}; pick one")
        # Only ranks are used, and an infinite value has one.
        table = DatedTable.of(role, wide, infinite=True)
    places = table.columns.get_indexer(assets)
    if (places < 0).all():
        raise InputError(
            f"{role} must be a table by date and asset, but it has {listed(table.columns, 5)}, "
            f"and the assets are {listed(assets, 5)}"
        )
    caveats = []
    if (last := table.early_end(days[-1])) is not None:
        caveats.append(_ENDS_EARLY(dates=[last, days[-1]], name=name))
    if (places < 0).any():
        caveats.append(_LACKS_ASSETS(assets=assets[places < 0], name=name))
    return np.where(places >= 0, table.latest(days)[:, places], np.nan), caveats, table.simulated
