"""A user's own estimates for the trend strategy, checked."""

import functools
from collections.abc import Callable
from typing import Any

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.portfolio.allocation.allocate import labelled_covariance, labelled_vector
from gpfin.portfolio.allocation.faults import name_bad_covariance, name_bad_vector
from gpfin.portfolio.strategies.calls import Caller
from gpfin.portfolio.strategies.interface import Market


def signal(role: str, function: Callable[..., Any], market: Market) -> Caller:
    """Return the caller of an ``expected_returns`` or ``covariance`` function, as ``role`` says."""
    read, power = (_covariance, 2) if role == "covariance" else (_expected_returns, 1)
    size = len(market.table.columns) ** power
    return Caller(role, function, market, functools.partial(read, market), size)


def _expected_returns(market: Market, name: str, answer: Any, decision: int) -> Array:
    assets = market.table.columns[market.tradable[decision]]
    means = labelled_vector(name, answer, assets, len(assets))
    name_bad_vector(name, means, list(assets))
    return means.copy()


def _covariance(market: Market, name: str, answer: Any, decision: int) -> Array:
    assets = market.table.columns[market.tradable[decision]]
    matrix = labelled_covariance(name, answer, assets)
    if len(matrix) != len(assets):
        raise InputError(f"{name} has {len(matrix)} rows, but there are {len(assets)} assets")
    try:
        core.check_covariance(matrix)
    except InputError:
        name_bad_covariance(name, matrix, list(assets))
        raise
    return matrix.copy()
