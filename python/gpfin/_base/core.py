"""The compiled core, under one name whichever build is in use. Its types are in core.pyi."""

from gpfin._base.isa import load_core

ISA, _module = load_core()
globals().update({name: item for name, item in vars(_module).items() if not name.startswith("_")})
