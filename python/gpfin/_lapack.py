"""Lend SciPy's BLAS and LAPACK to the core, for large matrices."""

import functools
import re

from gpfin import _core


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
    capsules = [exported.get(name) for name in ("dpotrf", "dpotri", "dtrsm")]
    if not all(map(has_plain_integers, capsules)):
        return False
    _core.install_lapack(*capsules)
    return True
