"""The settings of an optimised strategy, with a few words in place of each table."""

import dataclasses
import hashlib
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.dated_table import fingerprinted
from gpfin._base.text import counted, listed
from gpfin.portfolio.allocation.limits import as_written
from gpfin.portfolio.strategies.optimized import OptimizedStrategy

_MOST_LISTED = 20


def optimized_settings(strategy: OptimizedStrategy) -> dict[str, Any]:
    settings = {field.name: getattr(strategy, field.name) for field in dataclasses.fields(strategy)}
    settings["risk"] = vars(strategy.risk)
    return {
        name: value if name == "params" else _in_short(as_written(value))
        for name, value in settings.items()
    }


def _in_short(value: Any) -> Any:
    if isinstance(value, pd.Series | pd.DataFrame) and isinstance(value.index, pd.DatetimeIndex):
        return fingerprinted(value)
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray):
        columns = f" by {listed(value, 12)}" if isinstance(value, pd.DataFrame) else ""
        digest = hashlib.sha256(np.asarray(value, dtype="<f8").tobytes()).hexdigest()
        return f"{counted(len(value), 'asset')}{columns}, fingerprint {digest[:12]}"
    if not isinstance(value, dict | tuple):
        return value
    parts = list(value.values() if isinstance(value, dict) else value)
    if len(parts) > _MOST_LISTED and all(isinstance(part, float | None) for part in parts):
        return _in_short(np.array(parts, dtype=float))
    if isinstance(value, dict):
        return {name: _in_short(part) for name, part in value.items()}
    return tuple(map(_in_short, value))
