"""What the searcher is told of a finished trial, with stand-ins for what Optuna leaves out."""

import bisect
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gpfin.integrations.optuna_trials import Trial

# A pruned trial looked worse than the median, so it stands in the middle of the worse half.
_PRUNED_QUANTILE = 0.75
# A sample's size is rounded down to so many binary digits.
_SIZE_DIGITS = 5
# A constraint that is set only where it is broken is taken to hold elsewhere by this share of the
# usual violation. A wider margin makes a cliff that the model cannot follow.
_MARGIN = 0.1


class StandIns(NamedTuple):
    """Each is None if no trial needs it."""

    pruned: list[float] | None
    #: For each constraint, its value in a trial that did not set it.
    unset: dict[str, float | None]


class Outcomes:
    """The finished trials' losses and constraints. They may come in any order, but once each."""

    def __init__(self, signs: list[float]) -> None:
        self._signs, self._count, self._any_pruned = signs, 0, False
        self._losses = _Sample(_PRUNED_QUANTILE)
        # For each constraint, how many trials set it, and its values: all, and where it held.
        self._set: dict[str, int] = defaultdict(int)
        self._values: dict[str, _Sample] = defaultdict(lambda: _Sample(0.5))
        self._met: dict[str, _Sample] = defaultdict(lambda: _Sample(0.5))
        # The constraints that every completed trial set; None before the first.
        self._always_set: set[str] | None = None

    def note(self, trial: Trial, current: bool) -> None:
        """Take a trial in. Only ``current`` ones show how bad a pruned trial is."""
        self._count += 1
        self._any_pruned |= trial.state == "PRUNED"
        if current and all(map(math.isfinite, losses := self.losses(trial))):
            self._losses.add(trial.number, losses)
        for name, value in trial.constraints.items():
            self._set[name] += 1
            if math.isfinite(value):
                self._values[name].add(trial.number, [value])
                if value <= 0:
                    self._met[name].add(trial.number, [value])
        if trial.state == "COMPLETE":
            before = trial.constraints if self._always_set is None else self._always_set
            self._always_set = trial.constraints.keys() & before

    def stand_ins(self) -> StandIns:
        return StandIns(
            self._losses.quantile() if self._any_pruned else None,
            {name: self._unset(name) for name in sorted(self._set)},
        )

    def _unset(self, name: str) -> float | None:
        """Optuna takes a constraint that is not set to be met; the model needs a value."""
        if self._set[name] == self._count:
            return None
        usual = self._values[name].quantile() or [1.0]
        if name in (self._always_set or ()):  # The trials that lack it stopped too early to say.
            return usual[0]
        return (self._met[name].quantile() or [-_MARGIN * usual[0]])[0]

    def losses(self, trial: Trial) -> list[float]:
        """Return a trial's values with the signs that make lower better; NaN if it has none."""
        if trial.state != "COMPLETE" or trial.values is None:
            return [math.nan] * len(self._signs)
        return [sign * value for sign, value in zip(self._signs, trial.values, strict=True)]

    def told(self, trial: Trial, stand_ins: StandIns) -> tuple[list[float], list[float]]:
        """Return a trial's losses and constraints, with no gaps but for a failure's losses."""
        pruned = stand_ins.pruned if trial.state == "PRUNED" else None
        unset = stand_ins.unset.items()
        return pruned or self.losses(trial), [trial.constraints.get(n, v or 0.0) for n, v in unset]


class _Sample:
    """A quantile of nearly all the rows, which changes ever more rarely as they grow.

    When a stand-in changes, every trial must be told again. So the last few in a hundred are left
    out, until there are enough of them to be worth that.
    """

    def __init__(self, level: float) -> None:
        self._level = level
        self._rows: list[tuple[int, list[float]]] = []
        # The last answer, and how many rows it is of; or -1 if those have changed.
        self._quantile: list[float] | None = None
        self._size = 0

    def add(self, number: int, row: list[float]) -> None:
        place = bisect.bisect(self._rows, (number, row))
        self._rows.insert(place, (number, row))
        if place < self._size:
            self._size = -1

    def quantile(self) -> list[float] | None:
        dropped = max(len(self._rows).bit_length() - _SIZE_DIGITS, 0)
        if (size := len(self._rows) >> dropped << dropped) != self._size:
            rows = [row for _, row in self._rows[:size]]
            self._quantile, self._size = np.quantile(rows, self._level, axis=0).tolist(), size
        return self._quantile
