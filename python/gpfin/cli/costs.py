"""The costs of gpfin backtest."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin._base.text import listed
from gpfin.cli.shared import advising, flags_named, flags_of, options_for, read_beside, refuse_flags
from gpfin.cli.values import by_asset
from gpfin.data.options import Options
from gpfin.data.readers import by_asset as files
from gpfin.data.readers.time_series import Reader, read_joined
from gpfin.data.readers.volume import NoVolumeError, volume_in
from gpfin.data.report import Read, Topic
from gpfin.errors import InputError
from gpfin.portfolio.costs.model import Costs, is_dated


def costs_from(
    arguments: argparse.Namespace, assets: Sequence[str], readings: dict[str, str]
) -> dict[str, Any]:
    """Return ``cost_bps`` or ``costs``, as `backtest` takes them. Adds to ``readings``."""
    bps = _spread(arguments, assets, readings)
    holding = number_or_file(arguments, files.HOLDING_COSTS, assets, assets, readings)
    size: dict[str, Any] = {}
    if arguments.impact or arguments.max_participation is not None or arguments.volume:
        if arguments.capital is None:
            named = (
                "impact"
                if arguments.impact
                else "volume"
                if arguments.volume
                else "max_participation"
            )
            raise InputError(
                f"{flags_named([named])} needs --capital, the size of the fund in money"
            )
        size = {
            "impact": arguments.impact or 0.0,
            "volume": _volume(arguments, readings),
            "capital": capital_from(arguments, readings),
            "max_participation": arguments.max_participation,
        }
    else:
        refuse_flags(arguments, ["volume_field", "volume_units"], "without --impact or --volume")
        if arguments.orders is None and arguments.impact is None:
            refuse_flags(
                arguments, ["capital"], "without --impact, --max-participation or --orders"
            )
    if not size and holding is None and not is_dated(bps):
        return {"cost_bps": bps}
    return {
        "cost_bps": 0.0,
        "costs": Costs(bps, holding_bps=0.0 if holding is None else holding, **size),
    }


def capital_from(arguments: argparse.Namespace, readings: dict[str, str]) -> float | pd.Series:
    if not isinstance(argument := arguments.capital, str):
        return float(argument)
    if not os.path.exists(argument):
        raise InputError(f"--capital {argument} is neither a number, such as 5e8, nor a file")
    table = read_beside(
        arguments,
        lambda path, how: read_joined([path], how, Reader()).warn_and_unwrap(),
        Path(argument),
    )
    if table.shape[1] != 1:
        raise InputError(f"--capital {argument} must have one column of amounts, by date")
    readings["capital"] = f"{table.columns[0]} of {argument}, by date"
    return table.iloc[:, 0]


def number_or_file(
    arguments: argparse.Namespace,
    kind: files.Kind,
    assets: Sequence[str],
    needed: Sequence[str],
    readings: dict[str, str],
) -> Any:
    """Return the number of a flag, or what its file has by asset, or by date and asset."""
    argument, flag = getattr(arguments, kind.option), flags_named([kind.option])
    if not isinstance(argument, str):
        refuse_flags(arguments, [kind.column_option], f"unless {flag} is a file")
        return argument
    if not os.path.exists(argument):
        raise InputError(f"{flag} {argument} is neither a number nor a file")
    heading = getattr(arguments, kind.column_option)
    amounts, readings[f"{kind.noun}s"] = read_beside(
        arguments, files.read_by_asset, Path(argument), kind, assets, needed, heading
    )
    return amounts


def _spread(arguments: argparse.Namespace, assets: Sequence[str], readings: dict[str, str]) -> Any:
    flagged = by_asset("--asset-cost-bps", arguments.asset_cost_bps, assets)
    overrides = {name: bps for name, (bps,) in flagged.items()}
    wanted = [name for name in assets if name not in overrides]
    common = number_or_file(arguments, files.COSTS, wanted, wanted, readings)
    if isinstance(common, pd.DataFrame):
        return common.assign(**overrides)
    if isinstance(common, dict):
        return {name: overrides[name] if name in overrides else common[name] for name in assets}
    return (
        {name: overrides.get(name, common or 0.0) for name in assets}
        if overrides
        else common or 0.0
    )


def _volume(arguments: argparse.Namespace, readings: dict[str, str]) -> pd.DataFrame:
    field, units = arguments.volume_field, arguments.volume_units
    paths = None if arguments.volume == arguments.files else arguments.volume
    if not paths and (arguments.sample or arguments.returns is not None):
        raise InputError("there is no volume in --sample or --returns; give it as --volume FILE")

    def read(_: Path, options: Options) -> Read[pd.DataFrame]:
        reading = vars(options) if paths else options_for(Options, arguments)
        options = Options(**reading | {"field": field})
        return volume_in(paths or arguments.files, options, units, of_prices=not paths)

    try:
        first = (paths or arguments.files)[0]
        volume = read_beside(arguments, advising(flags_of("volume"), read), first)
    except NoVolumeError as error:
        raise InputError(f"{error}; give it as --volume FILE") from None
    source = ", ".join(map(str, paths)) if paths else "the files of prices"
    columns = listed((note.column for note in volume.notes(Topic.UNITS)), 3)
    readings["volume"] = f"in money, from {source}: {columns}"
    return volume.warn_and_unwrap()
