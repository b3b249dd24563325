"""A covariance from a user's function of the past prices."""

import functools
from collections.abc import Callable
from typing import Any

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.portfolio.allocation.allocate import labelled_covariance
from gpfin.portfolio.allocation.faults import name_bad_covariance
from gpfin.portfolio.functions.calls import Caller
from gpfin.portfolio.market.market import Market


def covariance_from(function: Callable[..., Any], market: Market) -> Caller:
    read = functools.partial(_checked, market)
    return Caller("covariance", function, market, read, len(market.assets) ** 2)


def _checked(market: Market, name: str, answer: Any, decision: int) -> Array:
    assets = market.assets[market.tradable[decision]]
    matrix = labelled_covariance(name, answer, assets)
    if len(matrix) != len(assets):
        raise InputError(f"{name} has {len(matrix)} rows, but there are {len(assets)} assets")
    try:
        core.check_covariance(matrix)
    except InputError:
        name_bad_covariance(name, matrix, list(assets))
        raise
    return matrix.copy()
