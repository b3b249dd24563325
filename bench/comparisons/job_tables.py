"""A tuning job as a table of its losses, so that thousands of searches take seconds."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

REPEATS = 4


@dataclass(frozen=True)
class Axis:
    """A parameter, with the values at which the job is run. Between them a loss is interpolated."""

    #: "float", "int", "choice", or "grid" for numbers that are searched only at those values.
    kind: str
    values: tuple[Any, ...]
    log: bool = False
    #: Its parent, and those of the parent's values for which it applies.
    when: tuple[str, tuple[Any, ...]] | None = None

    def suggest(self, trial: Any, name: str) -> Any:
        if self.kind == "choice":
            return trial.suggest_categorical(name, self.values)
        if self.kind == "grid":
            return self.values[trial.suggest_int(name, 0, len(self.values) - 1)]
        suggest = getattr(trial, f"suggest_{self.kind}")
        return suggest(name, self.values[0], self.values[-1], log=self.log)

    def corners(self, value: Any) -> list[tuple[int, float]]:
        """Return the places of the values on each side, with their weights."""
        if value in self.values:
            return [(self.values.index(value), 1.0)]
        scale = np.log if self.log else np.asarray
        place = np.interp(scale(value), scale(self.values), range(len(self.values)))
        below = min(int(place), len(self.values) - 2)
        return [(below, below + 1 - place), (below + 1, place - below)]


def numbers(kind: str, low: float, high: float, count: int, log: bool = False, **when: Any) -> Axis:
    values = (np.geomspace if log else np.linspace)(low, high, count)
    values = np.unique(values.round().astype(int)) if isinstance(low, int) else values
    return Axis(kind, tuple(values.tolist()), log, next(iter(when.items()), None))


def choice(*values: Any, **when: Any) -> Axis:
    return Axis("choice", values, when=next(iter(when.items()), None))


def applies(axis: Axis, params: Mapping[str, Any]) -> bool:
    return axis.when is None or params.get(axis.when[0]) in axis.when[1]


def tabulated(axes: Mapping[str, Axis], losses: Callable[..., Any]) -> dict[tuple, np.ndarray]:
    """``losses(**params)`` gives one for each repeat. A parameter that does not apply has None."""
    table = {}
    for places in itertools.product(*(range(len(axis.values)) for axis in axes.values())):
        params, key = {}, []
        for (name, axis), place in zip(axes.items(), places, strict=True):
            key.append(place if applies(axis, params) else None)
            if key[-1] is not None:
                params[name] = axis.values[place]
        if tuple(key) not in table:
            table[tuple(key)] = np.array(losses(**params), dtype=float)
    return table


@dataclass(frozen=True)
class Job:
    """The true loss is the mean over the repeats. A trial adds an error of their spread."""

    axes: Mapping[str, Axis]
    table: Mapping[tuple, np.ndarray]

    @property
    def minimum(self) -> float:
        return min(losses.mean() for losses in self.table.values())

    @cached_property
    def positive(self) -> bool:
        return all((losses > 0).all() for losses in self.table.values())

    def run(self, trial: Any, generator: np.random.Generator) -> tuple[float, float]:
        """Return the loss that an Optuna trial sees, and its true one."""
        params, sides = {}, []
        for name, axis in self.axes.items():
            if applies(axis, params):
                params[name] = axis.suggest(trial, name)
            sides.append(axis.corners(params[name]) if name in params else [(None, 1.0)])
        keys, weights = zip(
            *(zip(*corner, strict=True) for corner in itertools.product(*sides)), strict=True
        )
        losses, shares = np.array([self.table[key] for key in keys]), np.prod(weights, axis=1)
        truth, error = shares @ losses.mean(axis=1), generator.standard_normal()
        if self.positive:  # Its errors are in proportion to it, and never take it below zero.
            spread = shares @ np.log(losses).std(axis=1, ddof=1)
            return float(truth * np.exp(spread * error - spread**2 / 2)), float(truth)
        return float(truth + shares @ losses.std(axis=1, ddof=1) * error), float(truth)
