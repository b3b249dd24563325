"""Lend SciPy's BLAS and LAPACK to the core, for large matrices, and its limit on threads."""

import functools
import re
from typing import Any

from gpfin._base import core


def has_plain_integers(capsule: object) -> bool:
    """Whether a routine takes C ``int`` sizes. A Cython capsule's name is its C signature."""
    signature = re.search(r'"void \((.*)\)"', repr(capsule))
    return signature is not None and all(
        argument in ("char *", "int *", "double *") or argument.endswith("_d *")
        for argument in signature[1].split(", ")
    )


@functools.cache
def install_lapack() -> bool:
    """Return whether the core now has the routines. Without them it uses Eigen."""
    from scipy.linalg import cython_blas, cython_lapack

    exported = getattr(cython_lapack, "__pyx_capi__", {}) | getattr(cython_blas, "__pyx_capi__", {})
    names = ("dpotrf", "dlauum", "dtrtri", "dtrsm", "dtrmm", "dsyrk", "dgemm")
    if not all(has_plain_integers(exported.get(name)) for name in names):
        return False
    core.install_lapack(exported)
    return True


def thread_limit() -> int:
    """Return how many threads the BLAS may use now. The core's own keep to the same limit."""
    return min((library.num_threads or 1 for library in _blas_libraries()), default=1)


@functools.cache
def _blas_libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
