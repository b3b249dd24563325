"""A file's cells and headings as text that can be compared."""

import functools
import re
import unicodedata
from typing import Any


def text_of(cell: Any) -> str:
    if not isinstance(cell, str):
        return f"{cell:.12g}"
    return " ".join(unicodedata.normalize("NFKC", cell).split())


@functools.lru_cache(4096, typed=True)
def folded(cell: Any) -> str:
    """Return a label in lower case, with a space for any punctuation."""
    return " ".join(re.sub(r"[\W_]+", " ", text_of(cell).lower()).split())
