"""Expected returns from a user's function of the past prices."""

import functools
from collections.abc import Callable
from typing import Any

from gpfin._base.checks import Array
from gpfin.portfolio.allocation.allocate import labelled_vector
from gpfin.portfolio.allocation.faults import name_bad_vector
from gpfin.portfolio.functions.calls import Caller
from gpfin.portfolio.market.market import Market


def expected_returns_from(function: Callable[..., Any], market: Market) -> Caller:
    read = functools.partial(_checked, market)
    return Caller("expected_returns", function, market, read, len(market.assets))


def _checked(market: Market, name: str, answer: Any, decision: int) -> Array:
    assets = market.assets[market.tradable[decision]]
    means = labelled_vector(name, answer, assets, len(assets))
    name_bad_vector(name, means, list(assets))
    return means.copy()
