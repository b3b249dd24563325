"""Lend SciPy's BLAS and LAPACK to the core, which asks for them at its first large matrix."""

import functools
import re

from gpfin._base import blas_threads, core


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
    blas_threads.libraries.cache_clear()  # SciPy may have brought a BLAS of its own.
    core.install_lapack(exported)
    return True
