"""What a search found."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The outcome of `minimize`, `maximize` or `Optimizer.result`.

    Attributes
    ----------
    best_params : dict
        The best point evaluated; the earliest, if several tie.
    best_value : float
    trials : DataFrame
        A row per evaluation, in order: the parameters, then ``value``, which is NaN if it failed.
    stop_reason : str
        Why the search ended, in words.
    """

    best_params: dict[str, Any]
    best_value: float
    trials: pd.DataFrame = field(repr=False)
    stop_reason: str
