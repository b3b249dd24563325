"""Choose the build of the compiled core that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from gpfin.errors import InputError


def load_core() -> tuple[str, ModuleType]:
    """Return the instruction set's name and its module. ``GPFIN_ISA`` overrides the choice."""
    runs = ["baseline", "avx2"] if import_module("gpfin._processor").has_avx2() else ["baseline"]
    built = [isa for isa in runs if find_spec(f"gpfin._core_{isa}") is not None]
    isa = os.environ.get("GPFIN_ISA", "").strip().lower() or (built or runs)[-1]
    if isa not in runs:
        raise InputError(f"GPFIN_ISA is {isa!r}, but this machine can run only {' or '.join(runs)}")
    if isa not in built:
        raise InputError(
            f"this installation lacks the {isa} build of the core, as scripts/gpfin compiles only "
            "the fastest for its own machine; install with pip to have them all"
        )
    return isa, import_module(f"gpfin._core_{isa}")
