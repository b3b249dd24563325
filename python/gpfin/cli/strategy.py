"""The flags of gpfin backtest that need more than their type to be understood."""

import argparse
import ast
import dataclasses
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gpfin import kernels
from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer, Real
from gpfin.bayesopt.space import Space
from gpfin.cli.shared import flags_named, options_for, read_beside
from gpfin.cli.user_code import load_name
from gpfin.data.targets import read_weights
from gpfin.errors import InputError
from gpfin.portfolio.strategies.function import Strategy
from gpfin.portfolio.strategies.trend import TrendStrategy


def strategy_from(
    arguments: argparse.Namespace, assets: Sequence[str]
) -> TrendStrategy | Strategy | pd.DataFrame:
    if arguments.strategy is None and arguments.param:
        raise InputError("--param sets a parameter of the function of --strategy, so give that too")
    if arguments.strategy is None and arguments.weights is None:
        return _trend(arguments, assets)
    if arguments.strategy is not None and arguments.weights is not None:
        raise InputError("give --strategy or --weights, but not both")
    given = options_for(TrendStrategy, arguments)
    given |= {name: True for name in ("asset_bounds", "group") if getattr(arguments, name)}
    own = {}
    if arguments.strategy is not None and "min_history_months" in given:
        own["min_history_months"] = given.pop("min_history_months")
    if given:
        raise InputError(f"{flags_named(given)} can only set the built-in trend strategy")
    if arguments.weights is not None:
        return read_beside(arguments, read_weights, arguments.weights, assets)
    return _own(arguments.strategy, _params(arguments.param or ()), own)


def _own(place: str, params: dict[str, Any], options: dict[str, Any]) -> TrendStrategy | Strategy:
    found = load_name("--strategy", place)
    if isinstance(found, Strategy | TrendStrategy):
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
        params[name.replace("-", "_")] = _value(text)
    return params


def _value(text: str) -> Any:
    """Return a number, truth value or None if the text is one, and else the text."""
    word = text.strip()
    try:
        return ast.literal_eval(word.title() if word in ("true", "false", "none") else word)
    except (ValueError, SyntaxError):
        return word


def _trend(arguments: argparse.Namespace, assets: Sequence[str]) -> TrendStrategy:
    options = options_for(TrendStrategy, arguments)
    if arguments.max_vol is not None:
        options["max_vol"] = _limit("--max-vol", arguments.max_vol)
    if arguments.bounds or arguments.asset_bounds:
        common = [_limit("--bounds", word) for word in arguments.bounds or ("none", "none")]
        own = _by_asset("--asset-bounds", arguments.asset_bounds, assets)
        each = [{name: own.get(name, common)[side] for name in assets} for side in (0, 1)]
        options["bounds"] = tuple(each) if own else common
    options["groups"] = groups = {}
    for name, members, *limits in arguments.group or ():
        if name in groups:
            raise InputError(f"--group gives {name} twice")
        listed = [members] if members in assets else [word.strip() for word in members.split(",")]
        groups[name] = listed, *(_limit("--group", word) for word in limits)
    return TrendStrategy(**options)


def costs_from(arguments: argparse.Namespace, assets: Sequence[str]) -> Any:
    common = arguments.cost_bps or 0.0
    own = _by_asset("--asset-cost-bps", arguments.asset_cost_bps, assets)
    return {name: own.get(name, [common])[0] for name in assets} if own else common


def space_from(ranges: list[str], fixed: Mapping[str, Any]) -> dict[str, Dimension]:
    """A range holds whole numbers if the parameter's own value, in ``fixed``, is one."""
    space: dict[str, Dimension] = {}
    for text in ranges:
        name, _, limits = text.partition("=")
        name = name.strip().replace("-", "_")
        if name in space:
            raise InputError(f"--space gives {name} twice")
        try:
            space[name] = _dimension(limits, isinstance(fixed.get(name), numbers.Integral))
        except InputError as error:
            raise InputError(f"--space {text}: {error}") from None
        except ValueError:
            raise InputError(
                f"--space takes NAME=LOW:HIGH[:log] or NAME=A,B, not {text!r}"
            ) from None
    return space


def _dimension(limits: str, whole: bool) -> Dimension:
    if "," in limits and ":" not in limits:
        return Categorical([_value(word) for word in limits.split(",")])
    low, high = map(float, limits.removesuffix(":log").split(":"))
    kind: Any = Integer if whole and low.is_integer() and high.is_integer() else Real
    dimension: Dimension = kind(low, high, log=limits.endswith(":log"))
    return dimension


def kernel_from(name: str, ranges: Mapping[str, Dimension]) -> kernels.Kernel:
    scales = [1.0] * Space(ranges).width
    if name == "squared-exponential":
        return kernels.SquaredExponential(scales)
    return kernels.Matern({"matern12": 0.5, "matern32": 1.5, "matern52": 2.5}[name], scales)


def _limit(flag: str, word: str) -> float | None:
    try:
        return None if word.lower() == "none" else float(word)
    except ValueError:
        raise InputError(f"{flag} takes a number or none, not {word!r}") from None


def _by_asset(
    flag: str, entries: list[list[str]] | None, assets: Sequence[str]
) -> dict[str, list[float | None]]:
    own = {}
    for name, *words in entries or ():
        if name not in assets:
            raise InputError(f"{flag} names {name}, which is not one of the assets")
        if name in own:
            raise InputError(f"{flag} gives {name} twice")
        own[name] = [_limit(flag, word) for word in words]
    return own
