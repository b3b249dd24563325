"""Yield curves, curves from bond prices, and forecasts."""

import sys
from importlib import import_module
from types import ModuleType

# Curves that 0.1.0 pickled name these modules, which are now in `curves`.
_MOVED = ("curve", "history", "interpolation", "nelson_siegel", "term_structure")


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(self.__name__.replace(".rates.", ".rates.curves.")), name)


sys.modules.update(
    {module.__name__: module for module in (_Moved(f"{__name__}.{at}") for at in _MOVED)}
)
