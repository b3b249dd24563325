"""Files of trading costs: a row for each asset, in basis points."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpfin._base.text import folded, listed, text_of
from gpfin.data.grid import Grid, Options
from gpfin.data.numbers import Column, decimal_mark, has_numbers
from gpfin.data.sources import read_grids
from gpfin.errors import InputError

_BASIS_POINTS = re.compile(r"\b(bps?|basis ?points)\b")


def read_costs(
    path: Path, options: Options, assets: Sequence[str], heading: str | None
) -> tuple[dict[str, float], str]:
    """Return the cost of each of the assets, and a few words on where it was found."""
    for grid in read_grids(path, options):
        texts = np.frompyfunc(text_of, 1, 1)(grid.cells)
        if (named := np.frompyfunc({*assets}.__contains__, 1, 1)(texts).astype(bool)).any():
            break
    else:
        raise InputError(f"{path} names none of the assets: {listed(assets, 8)}")
    names = int(named.sum(axis=0).argmax())
    rows, found = np.flatnonzero(named[:, names]), dict[str, int]()
    for row in rows.tolist():
        if found.setdefault(texts[row, names], row) != row:
            raise grid.error(row, f"{texts[row, names]} is given twice")
    if missing := [asset for asset in assets if asset not in found]:
        raise InputError(f"{path} has no row for {listed(missing, 8)}")

    place, title = _column_of_costs(grid, rows, names, heading)
    column = Column(cells := grid.cells[rows, place])

    def error(at: int, why: str) -> InputError:
        return grid.error(rows[at], why)

    if column.in_per_cent():
        raise InputError(f"{path} has costs in per cent, and they must be in basis points")
    if (at := column.first_misfit(options.decimal)) is not None:
        raise error(at, f"{texts[rows[at], names]} has {cells[at]!r}, which is not a cost")
    usual = "," if grid.separator == ";" else "."
    values = column.values(options.decimal or decimal_mark([column], [], usual, error))
    for blank in np.flatnonzero(np.isnan(values))[:1]:
        raise error(blank, f"{texts[rows[blank], names]} has no cost")
    return dict(zip(found, values.tolist(), strict=True)), f"{title} of {path}, in basis points"


def _column_of_costs(
    grid: Grid, rows: np.ndarray, names: int, heading: str | None
) -> tuple[int, str]:
    """Return its place and its heading, which is the nearest text above the assets."""
    titles = {}
    for place in range(grid.cells.shape[1]):
        if place != names and has_numbers(grid.cells[rows, place]):
            above = (cell for cell in grid.cells[: rows[0], place][::-1] if cell != "")
            words = (text_of(cell) for cell in above if not has_numbers(np.array([cell], object)))
            titles[place] = next(words, f"column {place + 1}")
    if heading is not None:
        chosen = [place for place, title in titles.items() if folded(title) == folded(heading)]
    else:
        chosen = [place for place, title in titles.items() if _BASIS_POINTS.search(folded(title))]
        chosen = chosen or list(titles)
    if not titles:
        raise InputError(f"{grid.path} has no numbers beside the assets")
    if len(chosen) != 1:
        raise InputError(
            f"{grid.path} has numbers under {listed(titles.values(), 8)}; name the costs among "
            "them with --cost-column"
        )
    return chosen[0], titles[chosen[0]]
