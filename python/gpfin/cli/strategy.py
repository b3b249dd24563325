"""The strategy of gpfin backtest: the trend, a user's function, or a file of weights."""

import argparse
import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gpfin.cli.shared import flags_named, options_for, read_beside, refuse_flags
from gpfin.cli.user_code import load_name
from gpfin.cli.values import by_asset, limit_of, value_of
from gpfin.data.targets import read_weights
from gpfin.errors import InputError
from gpfin.portfolio.strategies.function import Strategy
from gpfin.portfolio.strategies.given import AnyStrategy
from gpfin.portfolio.strategies.trend import TrendStrategy

_OF_A_FUNCTION = ("whole_history", "check_look_ahead")


def strategy_from(
    arguments: argparse.Namespace, assets: Sequence[str]
) -> AnyStrategy | pd.DataFrame:
    if arguments.strategy is None and arguments.param:
        raise InputError("--param sets a parameter of the function of --strategy, so give that too")
    if arguments.strategy is None:
        refuse_flags(arguments, _OF_A_FUNCTION, "without --strategy")
    if arguments.strategy is None and arguments.weights is None:
        return _trend(arguments, assets)
    if arguments.strategy is not None and arguments.weights is not None:
        raise InputError("give --strategy or --weights, but not both")
    given = options_for(TrendStrategy, arguments)
    given |= {name: True for name in ("asset_bounds", "group") if getattr(arguments, name)}
    options = {
        name: value for name in _OF_A_FUNCTION if (value := getattr(arguments, name)) is not None
    }
    if arguments.strategy is not None and "min_history_months" in given:
        options["min_history_months"] = given.pop("min_history_months")
    if given:
        raise InputError(f"{flags_named(given)} can only set the built-in trend strategy")
    if arguments.weights is not None:
        return read_beside(arguments, read_weights, arguments.weights, assets)
    return _own(arguments.strategy, _params(arguments.param or ()), options)


def _own(place: str, params: dict[str, Any], options: dict[str, Any]) -> AnyStrategy:
    found = load_name("--strategy", place)
    if isinstance(found, TrendStrategy) and (given := options.keys() & {*_OF_A_FUNCTION}):
        raise InputError(f"{place} is a TrendStrategy, which takes no {flags_named(sorted(given))}")
    if isinstance(found, AnyStrategy):
        return dataclasses.replace(found, params=dict(found.params or {}) | params, **options)
    if not callable(found):
        raise InputError(
            f"--strategy {place} is a {type(found).__name__}, and not a function or a Strategy"
        )
    return Strategy(found, params=params, **options)


def _params(entries: Sequence[str]) -> dict[str, Any]:
    params = {}
    for entry in entries:
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f"--param takes NAME=VALUE, not {entry!r}")
        params[name.replace("-", "_")] = value_of(text)
    return params


def _trend(arguments: argparse.Namespace, assets: Sequence[str]) -> TrendStrategy:
    options = options_for(TrendStrategy, arguments)
    if arguments.max_vol is not None:
        options["max_vol"] = limit_of("--max-vol", arguments.max_vol)
    if arguments.bounds or arguments.asset_bounds:
        common = [limit_of("--bounds", word) for word in arguments.bounds or ("none", "none")]
        own = by_asset("--asset-bounds", arguments.asset_bounds, assets)
        each = [{name: own.get(name, common)[side] for name in assets} for side in (0, 1)]
        options["bounds"] = tuple(each) if own else common
    options["groups"] = groups = {}
    for name, members, *limits in arguments.group or ():
        if name in groups:
            raise InputError(f"--group gives {name} twice")
        listed = [members] if members in assets else [word.strip() for word in members.split(",")]
        groups[name] = listed, *(limit_of("--group", word) for word in limits)
    return TrendStrategy(**options)
