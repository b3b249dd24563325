"""Refuse a job that cannot fit in memory, before it allocates."""

import contextlib
import math
import os
import sys
from pathlib import Path

from gpfin.errors import InputError


def memory_limit() -> float:
    """Return the least of the machine's, the container's and the process's limits, in bytes."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits += [resource.getrlimit(own)[0] for own in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        for file in ("memory.max", "memory/memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", file).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(job: str, size: int, matrices: int, advice: str) -> None:
    """Refuse a job that holds ``matrices`` square matrices of this size at once."""
    require_bytes(job, 8 * matrices * size**2, advice)


def require_bytes(job: str, needed: int, advice: str) -> None:
    if needed > 2**27 and needed > 0.9 * (limit := memory_limit()):
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB, and there are {limit / 1e9:,.1f}; {advice}"
        )
