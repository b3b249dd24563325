"""Expected returns from a user's function of the past prices."""

from typing import Any

import pandas as pd

from gpfin._base.checks import Array
from gpfin.portfolio.allocation.allocate import labelled_vector
from gpfin.portfolio.allocation.faults import name_bad_vector


def checked_expected_returns(name: str, answer: Any, decision: int, assets: pd.Index) -> Array:
    means = labelled_vector(name, answer, assets, len(assets))
    name_bad_vector(name, means, list(assets))
    return means.copy()
