"""Curves in plain text."""

import math

import pandas as pd


def curve_rows(table: pd.DataFrame) -> list[list[str]]:
    """Return a table by maturity as text, to a tenth of a basis point in either unit."""
    digits = 3 if table["yield"].abs().max() > 0.25 else 5

    def cell(column: object, value: float) -> str:
        return "" if math.isnan(value) else f"{value:.{5 if column == 'discount' else digits}f}"

    shown = table.drop(columns="years")
    rows = [[str(label), *map(cell, shown.columns, row)] for label, row in shown.iterrows()]
    return [["maturity", *shown.columns], *rows]
