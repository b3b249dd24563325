"""Curves in plain text."""

import math

import pandas as pd


def digits_for(yields: pd.DataFrame) -> int:
    """Return the decimals that show a tenth of a basis point, in either unit."""
    return 3 if yields.abs().max().max() > 0.25 else 5


def curve_rows(table: pd.DataFrame) -> list[list[str]]:
    """Return a table by maturity as text."""
    digits = digits_for(table[["yield"]])

    def cell(column: object, value: float) -> str:
        return "" if math.isnan(value) else f"{value:.{5 if column == 'discount' else digits}f}"

    shown = table.drop(columns="years")
    rows = [[str(label), *map(cell, shown.columns, row)] for label, row in shown.iterrows()]
    return [["maturity", *shown.columns], *rows]
