"""Files that describe each asset: by numbers, such as betas, or by a category, such as a sector."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gpfin._base.labels import folded
from gpfin._base.text import listed
from gpfin.data.layout.listing import Listing, listing_of
from gpfin.data.options import Options
from gpfin.data.values.numbers import has_numbers
from gpfin.errors import InputError

# Whole numbers under such a heading are codes, as 45 is for a sector.
_CATEGORY = re.compile(
    r"sector|industr|country|region|group|categor|class|\b(gics|sic|naics|icb)\b"
)
_NO_CATEGORY = re.compile(r"[-.?]*|n/a|nan|null|#.*", re.IGNORECASE)


def read_loadings(path: Path, options: Options, assets: Sequence[str]) -> pd.DataFrame | pd.Series:
    """Return the columns of numbers by asset, or else one Series of categories. 3% is 0.03.

    ``options.field`` picks a column. A blank number is NaN, and a blank category is left out.
    """
    table = listing_of(path, options, assets)
    headings = {at: table.headings[at] for at in table.beside()}
    titles = {at: heading or f"column {at + 1}" for at, heading in headings.items()}
    if not titles:
        raise InputError(f"{path} has nothing beside the assets")
    numeric = [at for at in titles if _is_numeric(table.texts(at), titles[at])]
    if options.field is not None:
        chosen = [at for at in titles if folded(titles[at]) == folded(options.field)]
    elif len(chosen := list(titles)) > 1:
        # Row numbers, names of companies and a date of the whole file describe no risk.
        chosen = [
            at
            for at in titles
            if (headings[at] or not any(headings.values()))
            and (at in numeric or 1 < len({*table.cells(at)}) < len(table.rows))
        ]
    if len({titles[at] for at in chosen}) < len(chosen):
        raise InputError(f"{path} has two columns with one heading: {listed(titles.values(), 8)}")
    if chosen and {*chosen} <= {*numeric}:
        scales = {at: np.where(table.in_per_cent(at), 100, 1) for at in chosen}
        numbers = {at: table.numbers(at, "number", options.decimal) / scales[at] for at in chosen}
        return pd.DataFrame(numbers, table.names).rename(columns=titles)
    if len(chosen) != 1:
        raise InputError(
            f"{path} has the columns {listed(titles.values(), 8)}; name one, as {path}:HEADING"
        )
    return _categories(table, chosen[0], titles[chosen[0]])


def _is_numeric(cells: list[str], title: str) -> bool:
    texts = {cell for cell in cells if not _NO_CATEGORY.fullmatch(cell)}
    are_codes = all(re.fullmatch(r"\d+(\.0)?", text) for text in texts)
    if are_codes and _CATEGORY.search(folded(title)) and not {*map(float, texts)} <= {0, 1}:
        return False
    return 2 * sum(has_numbers(np.array([text], object)) for text in texts) >= len(texts)


def _categories(table: Listing, place: int, title: str) -> pd.Series:
    """Spellings that differ only in case are one category."""
    spellings, categories = dict[str, str](), {}
    for asset, text in zip(table.names, table.texts(place), strict=True):
        if not _NO_CATEGORY.fullmatch(text):
            categories[asset] = spellings.setdefault(text.casefold(), text)
    return pd.Series(categories, name=title, dtype=object)
