"""The saved file: a ZIP archive of one JSON document and NumPy arrays. See docs/saving.md."""

import copy
import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

import gpfin
from gpfin._checks import seed_of
from gpfin._files import write_together
from gpfin.errors import GpfinError, InputError, InputTypeError
from gpfin.storage.encoding import decode, encode

FORMAT_VERSION = 1
_DOCUMENT = "gpfin.json"
_KINDS = (
    "CommitteeRegressor",
    "GPClassifier",
    "GPRegressor",
    "HMCRegressor",
    "SparseGPRegressor",
    "StudentTRegressor",
)
_DAMAGE = (
    GpfinError, zipfile.BadZipFile, zlib.error, EOFError, AttributeError, LookupError, MemoryError,
    RuntimeError, TypeError, ValueError,
)  # fmt: skip


def save(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write a model, fitted or not, to a file that later releases can `load`.

    The file holds the training data and no code. It appears whole or not at all. A generator
    given as ``random_state`` is saved as a seed drawn from it.
    """
    kind = type(obj).__name__
    if kind not in _KINDS or type(obj) is not getattr(gpfin, kind):
        raise InputTypeError(f"save takes one of {', '.join(_KINDS)}, not {kind}")
    saved = obj.__getstate__()
    options = saved["options"]
    if isinstance(options["random_state"], np.random.Generator | np.random.RandomState):
        options["random_state"] = seed_of(copy.deepcopy(options["random_state"]))
    arrays: dict[str, Any] = {}

    def keep(array: Any) -> str:
        arrays[name := f"arrays/{len(arrays)}.npy"] = array
        return name

    document = {"format": FORMAT_VERSION, "written_by": gpfin.__version__, "kind": kind}
    for part, entries in saved.items():
        document[part] = entries and {key: encode(value, keep) for key, value in entries.items()}

    def write(draft: Path) -> None:
        with zipfile.ZipFile(draft, "w") as archive:
            archive.writestr(_DOCUMENT, json.dumps(document, indent=1, allow_nan=False))
            for name, array in arrays.items():
                with archive.open(name, "w", force_zip64=array.nbytes > 2**30) as member:
                    np.save(member, array, allow_pickle=False)

    write_together({_path(path): write})


def load(path: str | os.PathLike[str]) -> Any:
    """Return the model that `save` wrote. Nothing in the file is run as code."""
    path = _path(path)
    foreign = InputError(f"{path} is not a file that gpfin saved")
    try:
        with path.open("rb") as file:
            if not b"PK\3\4".startswith(file.read(4)):
                raise foreign
            with zipfile.ZipFile(file) as archive:
                if _DOCUMENT not in archive.namelist():
                    raise foreign
                document = json.loads(archive.read(_DOCUMENT))
                if document["format"] <= FORMAT_VERSION and document["kind"] in _KINDS:
                    return _build(document, archive)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except _DAMAGE as error:
        if error is foreign:
            raise
        raise InputError(f"{path} is cut short or damaged: {error}") from error
    raise InputError(
        f"{path} is from a newer gpfin ({document.get('written_by')}) than this one "
        f"({gpfin.__version__}); upgrade to open it"
    )


def _build(document: dict[str, Any], archive: zipfile.ZipFile) -> Any:
    def fetch(name: str) -> Any:
        # Reading the whole member first is what checks its CRC.
        return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)

    saved = {
        part: document[part] and {key: decode(at, fetch) for key, at in document[part].items()}
        for part in ("options", "state")
    }
    kind = getattr(gpfin, document["kind"])
    model = kind.__new__(kind)
    model.__setstate__(saved)
    return model


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"path must be the path of a file, not {path!r}")
    return Path(path)
