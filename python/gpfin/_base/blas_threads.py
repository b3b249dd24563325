"""The limit on threads that the BLAS has been given, to which the core keeps too.

NumPy and SciPy may each have a BLAS. One that was loaded inside ``threadpool_limits`` has not heard
of that limit, so the lowest counts, and the core holds them all to it while it calls on them.
"""

import functools
import os
import threading
from typing import Any

_lock = threading.Lock()
#: The most threads that each running call wants, and what the libraries had before the first.
_holds: dict[int, int] = {}
_before: list[tuple[Any, int]] = []


@functools.cache
def libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def limit() -> int:
    """Return how many threads one call may use."""
    with _lock:
        counts = [threads for _, threads in _before or _now()]
    return min(counts) if counts else _without_control()


def _without_control() -> int:
    """Apple's Accelerate cannot be asked. It goes by a variable, or else uses every core."""
    for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"):
        if (value := os.environ.get(name, "")).isdecimal() and int(value) > 0:
            return int(value)
    return os.cpu_count() or 1  # Unlike n_jobs=-1, it does not heed joblib's limits.


def hold(holder: int, most: int) -> None:
    """Keep each BLAS to the limit, and to ``most`` threads, until the holder calls `release`."""
    with _lock:
        _before[:] = _before or _now()
        _holds[holder] = most
        _apply()


def release(holder: int) -> None:
    with _lock:
        _holds.pop(holder, None)
        _apply()


def _now() -> list[tuple[Any, int]]:
    return [(library, library.num_threads or 1) for library in libraries()]


def _apply() -> None:
    lowest = min([*_holds.values(), *(threads for _, threads in _before)], default=1)
    for library, threads in _before:
        if library.num_threads != (wanted := lowest if _holds else threads):
            library.set_num_threads(wanted)
    if not _holds:
        _before.clear()


def _after_fork() -> None:
    """The threads that held the libraries, or the lock, are not in the child."""
    global _lock
    _lock = threading.Lock()
    _holds.clear()
    _apply()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
