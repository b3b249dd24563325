"""How a study's parameters moved, and with what."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import local_days
from gpfin._base.text import is_number
from gpfin.errors import InputError

# A series says nothing of a date that is further than this after its last value: a quarter.
_STALE_DAYS = 95


def parameter_stats(parameters: pd.DataFrame, correlate: Any) -> pd.DataFrame:
    tuned = parameters.dropna(how="all")
    numeric = tuned[[name for name in tuned if all(map(is_number, tuned[name]))]].astype(float)
    stats = pd.DataFrame(
        {name: getattr(numeric, name)() for name in ("min", "median", "max", "mean", "std")}
    )
    if correlate is not None:
        for name, series in at_dates(correlate, pd.DatetimeIndex(tuned.index)).items():
            with np.errstate(invalid="ignore", divide="ignore"):  # A constant has no correlation.
                stats[f"correlation with {name}"] = numeric.corrwith(series)
    return stats.rename_axis("parameter")


def at_dates(correlate: Any, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """Return each series' latest value on each date."""
    table, days = DatedTable.of("series", correlate), local_days(dates)
    latest = {}
    for name, values in zip(table.columns, table.values.T, strict=True):
        known = ~np.isnan(values)
        latest[name] = pd.Series(values[known], table.days[known]).reindex(
            days, method="ffill", tolerance=pd.Timedelta(days=_STALE_DAYS)
        )
        if latest[name].count() < 3:
            raise InputError(
                f"{name} has a value on {latest[name].count()} of the decision dates from "
                f"{days[0]} to {days[-1]}, and a correlation needs 3"
            )
    return pd.DataFrame(latest).set_axis(dates)
