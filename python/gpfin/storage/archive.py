"""The saved file: a ZIP archive of one JSON document and NumPy arrays. See docs/saving.md."""

import copy
import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import gpfin
from gpfin._base.checks import seed_of
from gpfin._base.files import checked_path, write_together
from gpfin._base.saveable import CLASSES
from gpfin.errors import GpfinError, InputError, InputTypeError
from gpfin.kernels._converted import checked_kernel
from gpfin.storage.encoding import decode, encode

FORMAT_VERSION = 3
_DOCUMENT = "gpfin.json"
# A file that someone has compressed may unpack to so many times its size, plus so many bytes.
_MOST_GROWTH, _ALWAYS_ALLOWED = 20, 2**24
_KINDS = (
    "CommitteeRegressor",
    "CoregionalRegressor",
    "GPClassifier",
    "GPRegressor",
    "HMCRegressor",
    "Optimizer",
    "SparseGPRegressor",
    "StudentTRegressor",
)
_CURVES = ("BondCurve", "Curve", "Curves", "DiscountCurve", "TermStructure")
# A study's checkpoint is read only by the study.
_ALL_KINDS = (*_KINDS, *_CURVES, "Study")
_DAMAGE = (
    GpfinError, zipfile.BadZipFile, zlib.error, EOFError, AttributeError, LookupError, MemoryError,
    ArithmeticError, RuntimeError, TypeError, ValueError,
)  # fmt: skip


def save(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write a model, an `Optimizer` or any curve to a file that later releases can `load`.

    The file holds data and no code. It appears whole or not at all. A generator given as
    ``random_state`` is saved as a seed drawn from it.
    """
    kind = type(obj).__name__
    if CLASSES.get(kind) is type(obj):
        for curve in _CURVES:
            if isinstance(obj, getattr(gpfin, curve)):
                write(checked_path("path", path), curve, {"options": {}, "state": {"curve": obj}})
                return
    if kind not in _KINDS or type(obj) is not getattr(gpfin, kind):
        raise InputTypeError(f"save takes one of {', '.join(_KINDS + _CURVES)}, not {kind}")
    pickled = obj.__getstate__()
    options, saved = pickled["options"], {part: pickled[part] for part in ("options", "state")}
    if callable(options.get("mean")) or "mean_function" in (pickled["state"] or ()):
        raise InputError(
            "a mean function is code, which load never runs; pickle this model instead"
        )
    if hasattr(options.get("kernel"), "get_params"):  # One of scikit-learn's.
        width = getattr(obj, "n_features_in_", None)
        options["kernel"] = checked_kernel("kernel", options["kernel"], width)
    if isinstance(options["random_state"], np.random.Generator | np.random.RandomState):
        options["random_state"] = seed_of(copy.deepcopy(options["random_state"]))
    if "allowed" in options:
        options["allowed"] = options["allowed"] is not None
    write(checked_path("path", path), kind, saved)


def write(path: Path, kind: str, saved: dict[str, Any]) -> None:
    """Write the ``options`` and the ``state`` that ``saved`` holds."""
    arrays: dict[str, Any] = {}

    def keep(array: Any) -> str:
        arrays[name := f"arrays/{len(arrays)}.npy"] = array
        return name

    document = {"format": FORMAT_VERSION, "written_by": gpfin.__version__, "kind": kind}
    for part, entries in saved.items():
        document[part] = entries and {key: encode(value, keep) for key, value in entries.items()}

    try:
        _decoded(
            json.loads(text := json.dumps(document, indent=1, allow_nan=False)), arrays.__getitem__
        )
    except _DAMAGE as error:
        raise InputError(f"{path} is not written, since it could not be loaded: {error}") from error

    def fill(draft: Path) -> None:
        with zipfile.ZipFile(draft, "w") as archive:
            archive.writestr(_DOCUMENT, text)
            for name, array in arrays.items():
                with archive.open(name, "w", force_zip64=array.nbytes > 2**30) as member:
                    np.save(member, array, allow_pickle=False)

    write_together({path: fill})


def load(path: str | os.PathLike[str], *, allowed: Callable[..., bool] | None = None) -> Any:
    """Return what `save` wrote. Nothing in the file is run as code.

    An optimiser that had an ``allowed`` function must be given it again.
    """
    path = checked_path("path", path)
    kind, saved = read(path, _KINDS + _CURVES)
    with blaming(path):
        had_one = saved["options"].get("allowed", False)
    if had_one and allowed is None:
        raise InputError(f"{path} was saved with an allowed function: pass it again, as allowed=")
    if allowed is not None and not had_one:
        raise InputError(f"{path} was saved without an allowed function, so it takes none")
    if had_one or kind == "Optimizer":
        saved["options"]["allowed"] = allowed
    with blaming(path), np.errstate(over="raise"):
        if kind in _CURVES:
            repr(built := saved["state"]["curve"])  # It fails if a part is missing.
            return built
        built = getattr(gpfin, kind).__new__(getattr(gpfin, kind))
        built.__setstate__(saved)
    return built


def read(path: Path, kinds: Collection[str]) -> tuple[str, dict[str, Any]]:
    """Return the kind of a file, which must be one of ``kinds``, and its options and state."""
    refusal = "is not a file that gpfin saved"
    with blaming(path), path.open("rb") as file:
        if b"PK\3\4".startswith(file.read(4)):
            with zipfile.ZipFile(file) as archive:
                members = _Members(archive, os.fstat(file.fileno()).st_size)
                if members.too_large():
                    refusal = (
                        f"unpacks to more than {_MOST_GROWTH} times its size, which is the limit; "
                        "gpfin does not compress what it saves"
                    )
                elif _DOCUMENT in archive.namelist():
                    document = json.loads(members.read(_DOCUMENT))
                    kind = document["kind"]
                    if document["format"] > FORMAT_VERSION or kind not in _ALL_KINDS:
                        refusal = (
                            f"is from a newer gpfin ({document.get('written_by')}) than this one "
                            f"({gpfin.__version__}); upgrade to open it"
                        )
                    elif kind not in kinds:
                        refusal = f"holds a saved {kind}, which cannot be used here"
                    else:
                        for curve in _CURVES * (kind in _CURVES):
                            getattr(gpfin, curve)  # Importing it makes its parts known.
                        return kind, _decoded(document, members.array)
    raise InputError(f"{path} {refusal}")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is cut short or damaged: {error}") from error


class _Members:
    """An archive's members, of which no more is ever unpacked than its size allows."""

    def __init__(self, archive: zipfile.ZipFile, size: int) -> None:
        self._archive, self._allowed = archive, _MOST_GROWTH * size + _ALWAYS_ALLOWED

    def too_large(self) -> bool:
        return sum(member.file_size for member in self._archive.infolist()) > self._allowed

    def read(self, name: str) -> bytes:
        """Reading a whole member is what checks its CRC."""
        member = self._archive.getinfo(name)
        self._allowed -= member.file_size
        # Other methods cannot be stopped at the size that a member claims.
        if self._allowed < 0 or member.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise ValueError(f"{name} is used too often, or is packed in an unknown way")
        with self._archive.open(member) as file:
            return file.read(member.file_size + 1)

    def array(self, name: str) -> Any:
        file, npy = io.BytesIO(raw := self.read(name)), np.lib.format
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        if math.prod(shape) * max(dtype.itemsize, 1) > len(raw):
            raise ValueError(f"{name} is shorter than its shape")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def _decoded(document: dict[str, Any], fetch: Callable[[str], Any]) -> dict[str, Any]:
    return {
        part: document[part]
        and {key: decode(value, fetch) for key, value in document[part].items()}
        for part in ("options", "state")
    }
