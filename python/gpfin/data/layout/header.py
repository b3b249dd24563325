"""Which of the rows above a table names its columns."""

import re

from gpfin._base.labels import folded, text_of
from gpfin.data.formats.grid import TOP_ROWS
from gpfin.data.layout.date_columns import is_date_label
from gpfin.data.values.cells import Cells
from gpfin.data.values.fields import KEYS
from gpfin.data.values.numbers import Column

# The labels of rows that describe the columns, and do not name them.
_ABOUT = re.compile(
    r"(.* )?(currency|currencies|ccy|curr|crncy|units?|frequency|source|exchange|country|multiplier"
    r"|währung|einheit|quelle|devise|monnaie|unité|moneda|divisa|valuta|data ?type|start|end)( .*)?"
)
_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥]|USD|EUR|GB[PX]|JPY|CHF|CAD|AUD|CNY|HKD|SEK|NOK|DKK")


def find_header(cells: Cells, dates: int, columns: list[int], above: list[int]) -> int | None:
    named = {row: int((cells[row, columns] != "").sum()) for row in above[-TOP_ROWS:]}
    labels = {row: folded(cells[row, dates]) for row in named}
    for row in reversed(named):
        if named[row] and is_date_label(cells[row, dates]):
            return row
    most = max(named.values(), default=0)
    full = [row for row in named if named[row] == most > 0]
    # Rows of metadata have a label where the header has none.
    unlabelled = [row for row in full if not labels[row] or labels[row] in ("ticker", "symbol")]
    if unlabelled:
        return unlabelled[0]
    worded = [
        row for row in named if named[row] and Column(cells[row, columns]).first_word() is not None
    ]
    rest = [row for row in full if row in worded] or full or worded
    rest = [row for row in rest if not _describes(labels[row], cells[row, columns])] or rest
    if rest and sum(map(str.isdigit, text_of(cells[rest[-1], dates]))) < 4:
        return rest[-1]
    return None


def _describes(label: str, cells: Cells) -> bool:
    words = [text_of(cell) for cell in cells if cell != ""]
    # Below other rows and an unknown label, one or two letters each are codes, as of currencies.
    coded = len(words) > 1 and max(map(len, words)) < 3 < len(label) and label not in KEYS
    currencies = sum(bool(_CURRENCY.fullmatch(word)) for word in words)
    return (
        coded
        or bool(_ABOUT.fullmatch(label))
        or len(set(words)) < len(words)
        or 3 * currencies >= len(words)
    )
