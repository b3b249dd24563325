"""The points of a search, in the order in which they were first asked for or told."""

import math
import numbers
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin.bayesopt.space import RESERVED, Point, Space
from gpfin.errors import InputError, InputTypeError

Constraints: TypeAlias = Mapping[str, float]


def _real(value: Any, wanted: str) -> float:
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise InputTypeError(f"{wanted}, or NaN for a failure, not {reprlib.repr(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf  # type: ignore[operator]


def outcome(value: Any) -> float:
    """Return an objective's value as a float, which is NaN if the evaluation failed."""
    real = _real(value, "the objective must give a number")
    return real if math.isfinite(real) else math.nan


class Observations(NamedTuple):
    """The evaluations as the model takes them, a row each. A failure's loss is NaN."""

    inputs: Array
    losses: Array
    constraints: Array
    pending: Array

    def feasible(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self.losses) & (self.constraints <= 0).all(axis=1))


class History:
    """A row is opened when its point is asked for, so the order of the answers does not matter."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.points: list[Point] = []
        self.seen: set[Point] = set()
        self.pending: list[int] = []
        self.constraint_names: list[str] = []
        # With room to grow: the model's inputs, the loss, then the constraints.
        self._rows: Array = np.empty((64, space.width + 1))
        self._succeeded = False

    def __len__(self) -> int:
        return len(self.points) - len(self.pending)

    def open(self, point: Point) -> None:
        row, width = len(self.points), self._space.width
        if row == len(self._rows):
            self._rows = np.vstack([self._rows, self._rows])
        self._rows[row, :width] = self._space.to_inputs(point)
        self.points.append(point)
        self.seen.add(point)
        self.pending.append(row)

    def record(self, point: Point, loss: float, constraints: Constraints | None) -> None:
        measured = self._measured(constraints, failed=math.isnan(loss))
        for row in self.pending:
            if self.points[row] == point:
                break
        else:
            row = len(self.points)
            self.open(point)
        self._rows[row, self._space.width] = loss
        if measured:
            self._rows[row, self._space.width + 1 :] = measured
        self.pending.remove(row)
        self._succeeded |= not math.isnan(loss)

    def restore(
        self,
        points: list[Point],
        pending: list[int],
        losses: Array,
        names: list[str],
        values: Array,
    ) -> None:
        """Fill an empty history. The losses and constraints' values have a row per told point."""
        self.constraint_names = names
        self._rows = np.empty((64, self._space.width + 1 + len(names)))
        for point in points:
            self.open(point)
        self.pending = sorted(set(self.pending) & set(pending))
        told = np.delete(np.arange(len(points)), self.pending)
        if losses.shape != told.shape or values.shape != (len(told), len(names)):
            raise InputError("the numbers of points and of values differ")
        self._rows[told, self._space.width :] = np.column_stack([losses, values])
        self._succeeded = not np.isnan(losses).all()

    def told_points(self) -> list[Point]:
        pending = set(self.pending)
        return [point for row, point in enumerate(self.points) if row not in pending]

    def observations(self) -> Observations:
        rows, width = self._rows[: len(self.points)], self._space.width
        waiting = rows[:0]
        if self.pending:
            rows, waiting = np.delete(rows, self.pending, axis=0), rows[self.pending]
        return Observations(
            rows[:, :width], rows[:, width], rows[:, width + 1 :], waiting[:, :width]
        )

    def table(self, sign: float) -> pd.DataFrame:
        data, table = self.observations(), self._space.table(self.told_points())
        table["value"] = sign * data.losses
        if self.constraint_names:
            table[self.constraint_names] = data.constraints
            table["feasible"] = data.feasible()
        return table

    def _measured(self, constraints: Constraints | None, *, failed: bool) -> list[float]:
        """Return the constraints' values in order. The first that are told give the names."""
        if constraints is None and (failed or not self.constraint_names):
            return [math.nan] * len(self.constraint_names)
        if not isinstance(constraints, Mapping | None):
            raise InputTypeError(
                "constraints must be a dict of numbers by name, each at most 0 where it holds, "
                f"not {reprlib.repr(constraints)}"
            )
        values = {}
        for name, value in (constraints or {}).items():
            if not isinstance(name, str) or name in (*RESERVED, *self._space.names):
                raise InputError(f"a constraint needs a name of its own, not {name!r}")
            wanted = f"the constraint {name} must be a number that is at most 0 where it holds"
            if isinstance(value, bool):
                raise InputTypeError(f"{wanted}, not {value}")
            values[name] = _real(value, wanted)
        if values and not self.constraint_names and not self._succeeded:
            self.constraint_names = list(values)
            self._rows = np.hstack([self._rows, np.full((len(self._rows), len(values)), np.nan)])
        if values.keys() != set(self.constraint_names):
            raise InputError(
                f"this evaluation has the constraints {list(values)}, but earlier ones had "
                f"{self.constraint_names}"
            )
        return [values[name] for name in self.constraint_names]
