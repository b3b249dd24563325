"""What both forms of a user's function have in common, once they are bound to a market."""

import contextlib
import hashlib
import types
from collections.abc import Callable, Collection, Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

from gpfin._base.cancelling import stop_if_cancelled
from gpfin._base.memory import keep_freed_memory
from gpfin._base.text import literal
from gpfin.errors import InputError
from gpfin.portfolio.functions.arguments import tables_for
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.market.tables import AlignedTable


class UserFunction:
    #: For a run that spends most of its time in it.
    advice: ClassVar[str]

    def __init__(
        self,
        role: str,
        function: Callable[..., Any],
        passed: Collection[str],
        market: Market,
        clock: RunClock,
    ) -> None:
        """``role`` is the option that holds it. ``passed`` names the arguments that are no data."""
        self.role, self.market, self.clock, self._function = role, market, clock, function
        #: The names of the tables that it takes.
        self.tables = tables_for(role, function, passed, market.data)
        keep_freed_memory()

    @cached_property
    def aligned(self) -> list[AlignedTable]:
        """The prices, and then those tables."""
        return self.market.aligned(self.tables)

    @property
    def name(self) -> str:
        name = getattr(self._function, "__name__", "")
        return name if name.isidentifier() else "your function"

    @property
    def module(self) -> str:
        """The name of the module in which it was written, or nothing."""
        return getattr(_plain_function(self._function), "__module__", None) or ""

    def code_digest(self) -> str:
        """Return what changes if it is edited, or a function from its module that it names."""
        digest, waiting, seen = hashlib.sha256(), [self._function], set()
        while waiting:
            function = _plain_function(waiting.pop())
            if function is None or function in seen:
                continue
            seen.add(function)
            names = _add_code(digest, function.__code__)
            near = [function.__globals__.get(name) for name in names]
            for cell in function.__closure__ or ():
                with contextlib.suppress(ValueError):  # It has no value yet.
                    near.append(cell.cell_contents)
            waiting += [
                other
                for other in near
                if isinstance(other, types.FunctionType) and other.__module__ == function.__module__
            ]
        return digest.hexdigest()[:16]

    def _invoke(self, frames: list[Any], arguments: Mapping[str, Any]) -> Any:
        """Call it on frames made from `aligned`."""
        stop_if_cancelled()
        with self.clock:
            return self._function(
                frames[0], **dict(zip(self.tables, frames[1:], strict=True)), **arguments
            )

    def _blamed(self, error: Exception, params: Mapping[str, Any], when: str) -> Exception:
        """Return what to raise for an error in a call, or in its answer."""
        if is_about_writing(error):
            cause, error = (
                error,
                InputError(
                    f"{self.role} wrote into a read-only array ({error}). Copy it first, as with "
                    ".to_numpy(copy=True)"
                ),
            )
            error.__cause__ = cause
        error.add_note(f"In {self.role}, {when}, with {described_params(params)}")
        return error


def described_params(params: Mapping[str, Any]) -> str:
    return literal(params) if params else "no parameters"


def is_about_writing(error: Exception) -> bool:
    words = ("read-only", "readonly", "WRITEABLE")
    return isinstance(error, ValueError) and any(word in str(error) for word in words)


def _plain_function(function: Any) -> types.FunctionType | None:
    while isinstance(function, partial):
        function = function.func
    for candidate in (function, getattr(function, "__func__", None), type(function).__call__):
        if isinstance(candidate, types.FunctionType):
            return candidate
    return None


def _add_code(digest: Any, code: types.CodeType) -> list[str]:
    """Return the global names that it uses."""
    digest.update(code.co_code + repr(code.co_names).encode())
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names += _add_code(digest, constant)
        else:
            ordered = sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
            digest.update(ascii(ordered).encode())
    return names
