"""Curves in plain text."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from gpfin._base.text import counted

if TYPE_CHECKING:
    from gpfin.rates.curve import Curve


def curve_heading(curve: "Curve") -> str:
    """Return one line that says what was fitted, and how."""
    parts = ["SIMULATED yields" if curve.simulated else "Yields"]
    parts += [f" of {curve.date.date()}"] if curve.date is not None else []
    parts += [f": {counted(len(curve.quotes), 'quote')}, method {curve.method}"]
    parts += [f", with {curve.history_days} days of history"] if curve.history_days else []
    return "".join(parts)


def curve_rows(table: pd.DataFrame) -> list[list[str]]:
    """Return a table by maturity as text, to a tenth of a basis point in either unit."""
    digits = 3 if table["yield"].abs().max() > 0.25 else 5

    def cell(column: object, value: float) -> str:
        return "" if math.isnan(value) else f"{value:.{5 if column == 'discount' else digits}f}"

    shown = table.drop(columns="years")
    rows = [[str(label), *map(cell, shown.columns, row)] for label, row in shown.iterrows()]
    return [["maturity", *shown.columns], *rows]
