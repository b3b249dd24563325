"""Searches that do not start from nothing: warm starts and checkpoints."""

import numbers
import os
import reprlib
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from gpfin._base.checks import RandomState, is_pandas
from gpfin._base.files import checked_path
from gpfin._base.text import counted
from gpfin.bayesopt.answers import split
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.result import SearchResult
from gpfin.bayesopt.space import RESERVED
from gpfin.errors import GpfinWarning, InputError, InputTypeError

if TYPE_CHECKING:
    import pandas as pd

WarmStart: TypeAlias = Union[SearchResult, "pd.DataFrame", Iterable[tuple[Mapping[str, Any], Any]]]


def tell_earlier(optimizer: Optimizer, earlier: WarmStart) -> int:
    """Record earlier evaluations, which may lie outside the space, and return their number."""
    if isinstance(earlier, SearchResult):
        earlier = earlier.trials
    if hasattr(earlier, "columns") and is_pandas(earlier):
        earlier = _evaluations(earlier, optimizer._space.names, optimizer._options.value_names)
    forms = "warm_start must be a result, a table of trials or a list of (params, value)"
    if not isinstance(earlier, Iterable):
        raise InputTypeError(f"{forms}, not {reprlib.repr(earlier)}")
    skipped = []
    for row, pair in enumerate(earlier):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputTypeError(f"{forms}, but it holds {reprlib.repr(pair)}")
        try:
            if (point := optimizer._space.coded(pair[0], wider=True)) is None:
                skipped.append(row)
            else:
                optimizer._tell(point, *split(pair[1], optimizer._options.n_objectives))
        except InputError as error:
            raise type(error)(f"row {row} of warm_start: {error}") from None
    if skipped:
        warnings.warn(
            f"left out {counted(len(skipped), 'row')} of warm_start, first row {skipped[0]}, for a "
            "choice that is not in the space or a value that its log scale cannot reach",
            GpfinWarning,
            stacklevel=4,
        )
    return optimizer._n_told()


def _evaluations(
    table: Any, names: list[str], values: list[str]
) -> list[tuple[dict[str, Any], Any]]:
    for name in (*names, *values):
        if name not in table:
            raise InputError(f"warm_start has no column {name!r}")
    others = [name for name in table if name not in (*names, *values, *RESERVED)]
    measured = others if "feasible" in table else []

    def answer(row: dict[str, Any]) -> Any:
        objectives = [np.nan if row[name] is None else row[name] for name in values]
        return objectives[0] if len(objectives) == 1 else objectives, {
            name: row[name] for name in measured
        }

    return [({name: row[name] for name in names}, answer(row)) for row in table.to_dict("records")]


def resumed(fresh: Optimizer, path: str | os.PathLike[str], random_state: RandomState) -> Optimizer:
    """Return the checkpoint's optimiser, which must have begun as ``fresh``; or else ``fresh``."""
    from gpfin.storage.archive import load, read, save  # It needs pandas.

    path = checked_path("checkpoint", path)
    if not path.exists():
        save(fresh, path)  # A fault in saving shows now, and not after a costly evaluation.
        return fresh
    allowed = fresh._space.allowed
    stored = read(path, ["Optimizer"])[1]["options"]
    _require_same(path, {"allowed": allowed is not None}, stored)
    saved: Optimizer = load(path, allowed=allowed)
    requested, checkpointed = fresh.__getstate__(), saved.__getstate__()
    if not isinstance(random_state, numbers.Integral):
        requested["options"]["random_state"] = checkpointed["options"]["random_state"]
    for state in (requested, checkpointed):
        state["options"]["space"] = list(state["options"]["space"].items())
    _require_same(path, requested["options"], checkpointed["options"])
    n_warm_start = fresh._n_told()
    for part in ("points", "values"):
        if not np.array_equal(
            requested["state"][part], checkpointed["state"][part][:n_warm_start], equal_nan=True
        ):
            _require_same(path, {"warm_start": "these evaluations"}, {"warm_start": "others"})
    return saved


def _require_same(
    path: Path, requested: Mapping[str, Any], checkpointed: Mapping[str, Any]
) -> None:
    """Refuse a checkpoint whose options differ from those of the call."""
    for name, value in requested.items():
        if value != (stored := checkpointed.get(name)):
            raise InputError(
                f"the checkpoint {path} is of another search: its {name} is {stored!r}, "
                f"not {value!r}; give another path, or delete it to start again"
            )
