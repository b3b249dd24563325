"""Refuse a job that cannot fit in memory before it allocates, and reuse what is freed."""

import contextlib
import math
import os
import sys
from pathlib import Path

import numpy as np

from gpfin.errors import InputError


def memory_limit() -> float:
    """Return the least of the machine's, the container's and the process's limits, in bytes."""
    limits = [math.inf]
    if sys.platform == "win32":
        limits += _windows_limits()
    else:
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        ]
        limits += cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return min(limit for limit in limits if limit > 0)


def cgroup_limits(membership: Path, root: Path) -> list[int]:
    """Return the limits of Linux's control groups, from the process's own up to the root."""
    paths = ["/"]
    with contextlib.suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            paths += [path] * (controllers == "" or "memory" in controllers.split(","))
    limits = []
    for group in {above for path in paths for above in (Path(path[1:]), *Path(path[1:]).parents)}:
        for file in (
            root / group / "memory.max",
            root / "memory" / group / "memory.limit_in_bytes",
        ):
            with contextlib.suppress(OSError, ValueError):  # No limit is written "max".
                limits.append(int(file.read_text()))
    return limits


def _windows_limits() -> list[int]:
    """Return the machine's memory, and the most that it or the process's job may commit."""
    import ctypes

    # A MEMORYSTATUSEX is its own length and a load, of 4 bytes each, and then seven sizes.
    status = (ctypes.c_uint64 * 8)(64)
    succeeded = vars(ctypes)["windll"].kernel32.GlobalMemoryStatusEx(status)
    return [status[1], status[3]] if succeeded else []


def require_memory(job: str, size: int, matrices: int, advice: str) -> None:
    """Refuse a job that holds ``matrices`` square matrices of this size at once."""
    require_bytes(job, 8 * matrices * size**2, advice)


def fits_in_memory(needed: int) -> bool:
    return needed <= 2**27 or needed <= 0.9 * memory_limit()


def require_bytes(job: str, needed: int, advice: str) -> None:
    if not fits_in_memory(needed):
        limit = memory_limit()
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB, and there are {limit / 1e9:,.1f}; {advice}"
        )


def keep_freed_memory() -> None:
    """Have the allocator keep up to 64 MB that is freed, where it would hand it back at once.

    A pandas rule makes and frees the same few tables on every call, and can spend nearly half of
    its time on getting their pages again. Linux's allocator keeps twice the largest block that it
    has seen freed, up to 32 MB. So this frees one, without ever having touched it.
    """
    np.empty(2**25 - 2**16, np.uint8)
