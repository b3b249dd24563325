"""Searches that do not start from nothing: warm starts and checkpoints."""

import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import RandomState
from gpfin._base.files import checked_path
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.result import SearchResult
from gpfin.bayesopt.space import RESERVED
from gpfin.errors import InputError, InputTypeError
from gpfin.storage.archive import load, read, require_same, save

WarmStart: TypeAlias = SearchResult | pd.DataFrame | Iterable[tuple[Mapping[str, Any], Any]]


def tell_answer(optimizer: Optimizer, params: Mapping[str, Any], answer: Any) -> None:
    """Record what an objective returned: a value, or a value and constraints."""
    if isinstance(answer, tuple) and len(answer) == 2:
        optimizer.tell(params, answer[0], constraints=answer[1])
    else:
        optimizer.tell(params, answer)


def tell_earlier(optimizer: Optimizer, earlier: WarmStart) -> int:
    """Record earlier evaluations, and return their number."""
    if isinstance(earlier, SearchResult):
        earlier = earlier.trials
    if isinstance(earlier, pd.DataFrame):
        earlier = _evaluations(earlier, optimizer._space.names)
    forms = "warm_start must be a result, a table of trials or a list of (params, value)"
    if not isinstance(earlier, Iterable):
        raise InputTypeError(f"{forms}, not {reprlib.repr(earlier)}")
    for row, pair in enumerate(earlier):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputTypeError(f"{forms}, but it holds {reprlib.repr(pair)}")
        try:
            tell_answer(optimizer, *pair)
        except InputError as error:
            raise type(error)(f"row {row} of warm_start: {error}") from None
    return len(optimizer._history)


def _evaluations(table: pd.DataFrame, names: list[str]) -> list[tuple[dict[str, Any], Any]]:
    for name in (*names, "value"):
        if name not in table:
            raise InputError(f"warm_start has no column {name!r}")
    others = [name for name in table if name not in (*names, *RESERVED)]
    measured = others if "feasible" in table else []
    return [
        (
            {name: row[name] for name in names},
            (np.nan if row["value"] is None else row["value"], {n: row[n] for n in measured}),
        )
        for row in table.to_dict("records")
    ]


def resumed(fresh: Optimizer, path: str | os.PathLike[str], random_state: RandomState) -> Optimizer:
    """Return the checkpoint's optimiser, which must have begun as ``fresh``; or else ``fresh``."""
    path = checked_path("checkpoint", path)
    if not path.exists():
        save(fresh, path)  # A fault in saving shows now, and not after a costly evaluation.
        return fresh
    allowed = fresh._space.allowed
    stored = read(path, ["Optimizer"])[1]["options"]
    require_same(path, {"allowed": allowed is not None}, stored)
    saved: Optimizer = load(path, allowed=allowed)
    mine, theirs = fresh.__getstate__(), saved.__getstate__()
    if not isinstance(random_state, numbers.Integral):
        mine["options"]["random_state"] = theirs["options"]["random_state"]
    for state in (mine, theirs):
        state["options"]["space"] = list(state["options"]["space"].items())
    require_same(path, mine["options"], theirs["options"])
    given = len(fresh._history)
    for part in ("points", "values"):
        if not np.array_equal(mine["state"][part], theirs["state"][part][:given], equal_nan=True):
            require_same(path, {"warm_start": "these evaluations"}, {"warm_start": "others"})
    return saved
