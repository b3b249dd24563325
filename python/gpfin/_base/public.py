"""The names under which classes are pickled."""

from collections.abc import Callable
from typing import TypeVar

Kind = TypeVar("Kind", bound=type)


def public(module: str) -> Callable[[Kind], Kind]:
    """Give a class the path by which users import it, so that its pickles survive a move.

    Pickles of 0.1.0 name the modules that defined the models, kernels, dimensions and `Optimizer`
    then. Those modules must keep those names, or leave an alias.
    """

    def mark(kind: Kind) -> Kind:
        kind.__module__ = module
        return kind

    return mark
