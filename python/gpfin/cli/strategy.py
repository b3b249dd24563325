"""The flags of gpfin backtest that need more than their type to be understood."""

import argparse
from collections.abc import Sequence
from typing import Any

from gpfin import kernels
from gpfin.bayesopt.dimensions import Dimension, Integer, Real
from gpfin.cli.shared import options_for
from gpfin.errors import InputError
from gpfin.portfolio.strategies.trend import WINDOWS, TrendStrategy


def strategy_from(arguments: argparse.Namespace, assets: Sequence[str]) -> TrendStrategy:
    options = options_for(TrendStrategy, arguments)
    if arguments.max_vol is not None:
        options["max_vol"] = _limit("--max-vol", arguments.max_vol)
    if arguments.bounds or arguments.asset_bounds:
        common = [_limit("--bounds", word) for word in arguments.bounds or ("none", "none")]
        own = _by_asset("--asset-bounds", arguments.asset_bounds, assets)
        each = [{name: own.get(name, common)[side] for name in assets} for side in (0, 1)]
        options["bounds"] = each if own else common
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


def space_from(ranges: list[str]) -> dict[str, Dimension]:
    space: dict[str, Dimension] = {}
    for text in ranges:
        name, _, limits = text.partition("=")
        name = name.strip().replace("-", "_")
        if name in space:
            raise InputError(f"--space gives {name} twice")
        try:
            low, high = map(float, limits.removesuffix(":log").split(":"))
        except ValueError:
            raise InputError(f"--space takes NAME=LOW:HIGH[:log], not {text!r}") from None
        kind: Any = Integer if name in WINDOWS else Real
        try:
            space[name] = kind(low, high, log=limits.endswith(":log"))
        except InputError as error:
            raise InputError(f"--space {text}: {error}") from None
    return space


def kernel_from(name: str, dimensions: int) -> kernels.Kernel:
    scales = [1.0] * dimensions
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
