"""Files of what is held: a row for each asset, with its weight."""

from pathlib import Path

import numpy as np

from gpfin._base.text import text_of
from gpfin.data.grid import Options
from gpfin.data.numbers import Column, decimal_mark
from gpfin.data.sources import read_grids
from gpfin.errors import InputError


def read_holdings(path: Path, decimal: str | None = None) -> dict[str, float]:
    """Return fractions of equity by asset. A header row is optional, and 25% is 0.25."""
    grid = next(read_grids(path, Options(), percent=1), None)
    if grid is None or len(grid.cells) == 0:
        raise InputError(f"{path} has no data")
    filled = np.flatnonzero((grid.cells != "").any(axis=0))
    if len(filled) != 2:
        widest = int((grid.cells != "").sum(axis=1).argmax())
        raise grid.error(widest, "expected an asset and its weight, no more")
    names, cells = grid.cells[:, filled].T
    first = next(
        (at for at, cell in enumerate(cells) if any(map(str.isdigit, text_of(cell)))), len(cells)
    )
    if first == len(cells):
        return {}
    column = Column(cells[first:])
    row = column.first_word() if decimal is None else column.first_misfit(decimal)
    if row is not None:
        raise grid.error(first + row, f"{cells[first + row]!r} is not a weight")
    mark = decimal or decimal_mark([column], [], ".", lambda at, why: grid.error(first + at, why))
    weights: dict[str, float] = {}
    for row, weight in enumerate(column.values(mark).tolist(), first):
        asset, word = text_of(names[row]), text_of(cells[row])
        if asset in weights:
            raise grid.error(row, f"{asset} is given twice")
        if np.isnan(weight):
            raise grid.error(row, f"{asset} has no weight")
        weights[asset] = weight / 100 if "%" in word else weight
    return weights
