"""A covariance from a user's function of the past prices."""

from typing import Any

import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.portfolio.allocation.faults import name_bad_covariance
from gpfin.portfolio.allocation.labels import labelled_covariance


def checked_covariance(name: str, answer: Any, decision: int, assets: pd.Index) -> Array:
    matrix = labelled_covariance(name, answer, assets)
    if len(matrix) != len(assets):
        raise InputError(f"{name} has {len(matrix)} rows, but there are {len(assets)} assets")
    try:
        core.CovarianceRoot(matrix)
    except InputError:
        name_bad_covariance(name, matrix, list(assets))
        raise
    return matrix.copy()
