"""Notes and bars on standard error about how a job is going.

They depend on the clock, so they are no warnings, which a program may have turned into errors.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_LOGGER = logging.getLogger("gpfin.notices")
_LOGGER.propagate = False  # With no handler in reach, logging writes to standard error.


def notify(sentence: str) -> None:
    _LOGGER.warning("gpfin: note: %s", sentence)


@contextmanager
def silenced(silent: bool) -> Iterator[None]:
    usual, _LOGGER.disabled = _LOGGER.disabled, _LOGGER.disabled or silent
    try:
        yield
    finally:
        _LOGGER.disabled = usual


def progress_bar(label: str, total: int, unit: str) -> Any:
    from tqdm import tqdm

    return tqdm(desc=label, total=total, leave=False, unit=unit, mininterval=0.5)
