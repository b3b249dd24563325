"""The column of a long layout that says which series each row belongs to."""

import re

import numpy as np
import pandas as pd

from gpfin._base.labels import folded, text_of
from gpfin.data.layout.table import Table
from gpfin.data.values.cells import Labels
from gpfin.data.values.fields import KEYS, field_word

_MATURITY = re.compile(r"\b(maturity|tenor|term|\w*laufzeit|échéance|maturité|plazo|scadenza)\b")


def key_column(table: Table, dates: Labels) -> int | None:
    repeats = len(dates.distinct) < len(dates.codes)
    words = {at: folded(name) for at, name in table.names.items()}
    columns = {at: table.column(at) for at in words}
    worded = [
        at
        for at, column in columns.items()
        if column.first_word() is not None and not column.has_numbers()
    ]
    # An exchange's "series" is a class of share, which the quotes of every company have.
    quotes = {"high", "low"} <= {
        field_word(name).removesuffix(" price") for name in table.names.values()
    }
    named = [at for key in KEYS for at, word in words.items() if word == key]
    if len(dates.codes) >= 1.5 * len(dates.distinct):
        named += [at for at, word in words.items() if _MATURITY.search(word) and at not in named]
    if not repeats:  # Numbers can be names, but then the dates or the number must repeat.
        named = [
            at
            for at in named
            if at in worded or len(table.labels(at).distinct) == 1 < len(dates.codes)
        ]
        named = [at for at in named if not (words[at] == "series" and quotes)]
    mixed = [at for at, column in columns.items() if column.first_word() is not None]
    for at in dict.fromkeys(named + worded + mixed) if repeats else ():
        if len(named) == 1 == len(set(named + mixed)) or _tells_apart(table.labels(at), dates):
            return at
    return named[0] if named else None


def _tells_apart(keys: Labels, dates: Labels) -> bool:
    """A few rows may be there twice, which is told of later."""
    pairs = len(pd.unique(keys.codes.astype(np.int64) * len(dates.distinct) + dates.codes))
    repeats = len(dates.codes) - len(dates.distinct)
    return not (keys.distinct == "").any() and len(dates.codes) - pairs <= repeats // 50


def names_of_rows(table: Table, key: int) -> Labels:
    codes, cells = table.labels(key)
    merged, names = pd.factorize(np.array(list(map(text_of, cells)), dtype=object))
    labels = Labels(codes if len(names) == len(cells) else merged[codes], names)
    for blank in np.flatnonzero(names == ""):
        row = int((labels.codes == blank).argmax())
        raise table.error(row, f"the {table.names[key] or 'name'} is missing")
    return labels
