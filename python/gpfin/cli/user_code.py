"""A user's Python file: names taken from it, and its errors in one line."""

import functools
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpfin.errors import GpfinError, InputError


def load_name(flag: str, place: str) -> Any:
    """Run the file of ``FILE.py:NAME``, and return what it calls NAME."""
    file, colon, name = place.rpartition(":")
    if not colon or not name.isidentifier():
        raise InputError(f"{flag} takes FILE.py:NAME, not {place!r}")
    path = Path(file).absolute()
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read: {getattr(error, 'strerror', error)}") from None
    with blaming_user_code([place]):
        names = _run(path, source)
    if name not in names:
        defined = [
            key for key, value in names.items() if _is_defined_in(key, value, names["__name__"])
        ]
        raise InputError(f"{file} defines no {name}; it has {', '.join(defined) or 'no function'}")
    return names[name]


def _is_defined_in(name: str, value: Any, module: str) -> bool:
    strategy = type(value).__name__ in ("Strategy", "OptimizedStrategy", "TrendStrategy")
    return not name.startswith("_") and (strategy or getattr(value, "__module__", "") == module)


@functools.cache
def _run(path: Path, source: bytes) -> dict[str, Any]:
    module = types.ModuleType(f"gpfin_user_{path.stem.replace('.', '_')}")
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # For the files beside it.
    # Dataclasses look their module up. Later it must not be found, so that its functions go to
    # other machines by value, and not by a name that they cannot import.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    return vars(module)


@contextmanager
def blaming_user_code(places: list[str | None]) -> Iterator[None]:
    """Turn an exception that passed through one of these ``FILE.py:NAME`` into an `InputError`."""
    files = {str(Path(place.rpartition(":")[0]).absolute()) for place in places if place}
    try:
        yield
    except (GpfinError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [(frame.filename, frame.lineno) for frame in frames if frame.filename in files]
        if isinstance(error, SyntaxError) and error.filename in files:
            lines.append((str(error.filename), error.lineno))
        if not lines and not (files and notes_of(error)):
            raise
        where = f"{Path(lines[-1][0]).name}, line {lines[-1][1]}: " if lines else ""
        reason = " ".join(str(error).split())
        raise InputError(f"{where}{type(error).__name__}: {reason}{notes_of(error)}") from None


def notes_of(error: BaseException) -> str:
    return "".join(f". {note}" for note in getattr(error, "__notes__", ()))
