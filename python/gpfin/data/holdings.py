"""Files of what is held: a row for each asset, with its weight."""

from pathlib import Path

from gpfin.data.csv_text import read_rows
from gpfin.errors import InputError


def read_holdings(path: Path) -> dict[str, float]:
    """Return fractions of equity by asset. A header row is optional, and 25% is 0.25."""
    weights: dict[str, float] = {}
    for at, (line, cells) in enumerate(read_rows(path)):
        if len(cells) < 2 or any(cells[2:]):
            raise InputError(f"{path}, line {line}: expected an asset and its weight, no more")
        asset, word = cells[:2]
        if asset in weights:
            raise InputError(f"{path}, line {line}: {asset} is given twice")
        try:
            weights[asset] = float(word.removesuffix("%")) / (100 if word.endswith("%") else 1)
        except ValueError:
            if at > 0 or any(letter.isdigit() for letter in word):
                raise InputError(f"{path}, line {line}: {word!r} is not a weight") from None
    return weights
