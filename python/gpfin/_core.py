"""The compiled core, under one name whichever build is in use. Its types are in _core.pyi."""

from gpfin._isa import load_core

ISA, _module = load_core()
globals().update({name: item for name, item in vars(_module).items() if not name.startswith("_")})
