"""Choose the build of the compiled core that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from gpfin.errors import InputError


def load_core() -> tuple[str, ModuleType]:
    """Return the instruction set's name and its module. ``GPFIN_ISA`` overrides the choice."""
    baseline = import_module("gpfin._core_baseline")
    usable = ["baseline"]
    # The probe is in the baseline module: merely importing the other could crash an old CPU.
    if baseline.cpu_has_avx2() and find_spec("gpfin._core_avx2") is not None:
        usable.append("avx2")
    isa = os.environ.get("GPFIN_ISA", "").strip().lower() or usable[-1]
    if isa not in usable:
        raise InputError(
            f"GPFIN_ISA is {isa!r}, but this machine can run only {' or '.join(usable)}"
        )
    return isa, import_module(f"gpfin._core_{isa}")
