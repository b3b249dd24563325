"""Files that appear whole or not at all."""

import os
import stat
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gpfin.errors import InputError, InputTypeError

_PAUSES = (0.01, 0.03, 0.1, 0.2, 0.5, 1.0)


def checked_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"{name} must be the path of a file, not {path!r}")
    return Path(path)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def write_together(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """Have each writer fill a draft of its file. No earlier file is replaced until all are done.

    A file that is replaced keeps its permissions, and a symbolic link its place.
    """
    with ExitStack() as cleanup:
        drafts = {}
        for path, write in writers.items():
            with writing(path):
                final = Path(os.path.realpath(path))
                before = final.stat() if os.path.lexists(final) else None
                if before is not None and not stat.S_ISREG(before.st_mode):
                    kind = "a folder" if final.is_dir() else "not an ordinary file"
                    raise InputError(f"{path} cannot be written: it is {kind}")
                final.parent.mkdir(parents=True, exist_ok=True)
                draft = new_draft(final.with_name(path.name), private=before is not None)
                cleanup.callback(_remove, draft)
                write(draft)
                with draft.open("rb+") as written:
                    os.fsync(written.fileno())
                if before is not None:
                    _take_on(draft, before)
                drafts[path] = draft, final
        for path, (draft, final) in drafts.items():
            with writing(path):
                _replace(draft, final)


def new_draft(beside: Path, private: bool = False) -> Path:
    """Make an empty file with the same suffix, in the same folder.

    A temporary folder will not do. On Windows, what is made in one stays closed to other users.
    """
    draft = beside.with_name(f".gpfin-{os.urandom(8).hex()}{beside.suffix[:20]}")
    draft.touch(0o600 if private else 0o666, exist_ok=False)
    return draft


def _take_on(draft: Path, before: os.stat_result) -> None:
    if sys.platform != "win32":
        for owner in (before.st_uid, -1):  # Few may give a file away, but more may set its group.
            with suppress(OSError):
                os.chown(draft, owner, before.st_gid)
                break
        with suppress(OSError):  # Some network drives have no modes.
            draft.chmod(stat.S_IMODE(before.st_mode))


def _replace(draft: Path, final: Path) -> None:
    """Windows refuses while anyone has either file open, as a virus scanner briefly does."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(final)
            return
        time.sleep(pause)
    draft.replace(final)


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
