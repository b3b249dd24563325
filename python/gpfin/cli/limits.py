"""The limits of gpfin backtest, for a strategy that allocates."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin.cli.asset_files import AssetFiles, file_and_heading
from gpfin.cli.values import by_asset, fraction_of, limit_of
from gpfin.errors import InputError


def weight_limits(arguments: argparse.Namespace, assets: Sequence[str]) -> dict[str, Any]:
    """Return ``groups``, and ``max_vol`` and ``bounds`` if they were given."""
    options: dict[str, Any] = {}
    if arguments.max_vol is not None:
        ceiling = fraction_of(arguments.max_vol)
        options["max_vol"] = ceiling or limit_of("--max-vol", arguments.max_vol)
    if arguments.bounds or arguments.asset_bounds:
        common = [limit_of("--bounds", word) for word in arguments.bounds or ("none", "none")]
        named = by_asset("--asset-bounds", arguments.asset_bounds, assets)
        sides = [{name: named.get(name, common)[side] for name in assets} for side in (0, 1)]
        options["bounds"] = tuple(sides) if named else common
    options["groups"] = groups = {}
    for name, members, *limits in arguments.group or ():
        if name in groups:
            raise InputError(f"--group gives {name} twice")
        listed = [members] if members in assets else [word.strip() for word in members.split(",")]
        groups[name] = listed, *(limit_of("--group", word) for word in limits)
    return options


def exposures_from(arguments: argparse.Namespace, files: AssetFiles) -> dict[str, Any]:
    entries = [("--exposure", *entry) for entry in arguments.exposure or ()]
    for argument in arguments.neutral or ():
        file, heading = file_and_heading(argument)
        entries.append(("--neutral", heading or Path(file).stem, argument, "0", "0"))
    exposures = {}
    for flag, name, argument, *words in entries:
        if name in exposures:
            raise InputError(f"{flag} gives the exposure {name} twice")
        limits = [limit_of(flag, word) for word in words]
        loadings = files.loadings(f"{flag} {name}", argument)
        by_date = isinstance(loadings.index, pd.DatetimeIndex)
        if isinstance(loadings, pd.DataFrame) and loadings.shape[1] == 1 and not by_date:
            loadings = loadings.iloc[:, 0]
        exposures[name] = loadings, *limits
    return exposures
