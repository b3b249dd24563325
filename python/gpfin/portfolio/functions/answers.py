"""What a function of the past answers for the assets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, float_array
from gpfin.errors import InputError
from gpfin.portfolio.market.market import Market


def for_every_asset(
    market: Market, name: str, answer: Any, decision: int, assets: pd.Index
) -> Array:
    """Return a number for each of the market's assets. One that the answer leaves out has zero."""
    places = np.flatnonzero(market.tradable[decision])
    if isinstance(answer, pd.Series):
        if (labels := answer.index.tolist()) != assets.tolist():
            if answer.index.has_duplicates:
                raise InputError(f"{name} has {answer.index[answer.index.duplicated()][0]} twice")
            places = market.places_of(name, labels)
    elif isinstance(answer, Mapping):
        places, answer = market.places_of(name, answer), list(answer.values())
    elif isinstance(answer, pd.DataFrame):
        raise InputError(
            f"{name} is a DataFrame; return one row of it, such as .iloc[-1], or give "
            "whole_history=True (on the command line, --whole-history)"
        )
    values = float_array(name, answer)
    if values.shape != places.shape:
        raise InputError(f"{name} has the shape {values.shape}, but there are {len(places)} assets")
    by_asset = np.zeros(len(market.assets))
    by_asset[places] = values
    return by_asset
