"""Results as the JSON of --json."""

import dataclasses
import datetime
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.text import literal


def to_json(value: Any) -> str:
    """Return strict JSON, in which an undefined number is null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = (
            field.name for field in dataclasses.fields(value) if not field.name.startswith("_")
        )
        value = {name: getattr(value, name) for name in names}
    elif isinstance(value, pd.DataFrame):
        value = value.reset_index().to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.datetime):
        return None if value is pd.NaT else value.date().isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    # A user's function, or a parameter of any type, is shown as Python would write it.
    return value if isinstance(value, str | int | None) else literal(value)
