"""Files that appear whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gpfin.errors import InputError, InputTypeError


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
    """Have each writer fill a draft of its file. No earlier file is replaced until all are done."""
    with ExitStack() as cleanup:
        drafts = {}
        for final, write in writers.items():
            if final.is_dir():
                raise InputError(f"{final} cannot be written: it is a folder")
            with writing(final):
                final.parent.mkdir(parents=True, exist_ok=True)
                staging = tempfile.TemporaryDirectory(dir=final.parent, prefix=".gpfin-")
                drafts[final] = Path(cleanup.enter_context(staging), final.name)
                write(drafts[final])
                with drafts[final].open("rb+") as written:
                    os.fsync(written.fileno())
        for final, draft in drafts.items():
            with writing(final):
                draft.replace(final)
