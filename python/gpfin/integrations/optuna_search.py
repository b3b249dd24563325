"""A searcher that is kept in step with an Optuna study, by telling it only what has changed.

Its rows are always those that reading the study afresh would give, in the order of the trials.
"""

import bisect
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from gpfin._base import core
from gpfin.bayesopt.model import new_searcher
from gpfin.bayesopt.options import Options
from gpfin.bayesopt.space import Point
from gpfin.integrations.optuna_outcomes import Outcomes
from gpfin.integrations.optuna_space import StudySpace
from gpfin.integrations.optuna_storage import Proposal, store_fits, stored_fits
from gpfin.integrations.optuna_trials import Trial

_ENDLESS_DESIGN = 2**30


class _Placed(NamedTuple):
    trial: Trial
    points: list[Point]


class StudySearch:
    """The search of one study, for as long as its space stays the same."""

    def __init__(self, space: StudySpace, options: Options, signs: list[float]) -> None:
        assert space.space is not None
        self.space, self.options, self._axes = space, options, space.space
        self.outcomes = Outcomes(signs)
        self.stand_ins = self.outcomes.stand_ins()
        self.searcher = self._new_searcher()
        self._placed: dict[int, _Placed] = {}
        # The number of the trial that each of the searcher's rows is from.
        self._numbers: list[int] = []

    def _new_searcher(self) -> core.Searcher:
        # Optuna's own samplers repeat points, and on a noisy grid the good ones are worth it.
        return new_searcher(self._axes, self.options, repeats_in_noise=True)

    def update(self, changed: Mapping[int, Trial | None]) -> None:
        """Take in the trials that are new or have changed. None leaves a running trial out."""
        moved, finished = [], []
        for number, trial in changed.items():
            before = self._placed.pop(number, None)
            counts = trial is not None and (trial.state == "RUNNING" or trial.params)
            if trial is not None and counts and (points := self.space.points(trial)):
                self._placed[number] = _Placed(trial, points)
                if trial.state != "RUNNING":
                    self.outcomes.note(trial, self.space.is_current(points[0]))
                    finished.append(number)
            if _rows(before) != _rows(self._placed.get(number)):
                moved.append(number)

        kept = bisect.bisect_left(self._numbers, min(moved)) if moved else len(self._numbers)
        dropped = range(kept, len(self._numbers))
        stand_ins = self.outcomes.stand_ins()
        # What has been told cannot be taken back.
        if stand_ins != self.stand_ins or not set(self.searcher.pending()).issuperset(dropped):
            self.stand_ins, self.searcher = stand_ins, self._new_searcher()
            self._numbers = self._append(self.searcher, self._placed)
            return
        later = {*moved, *self._numbers[kept:]}
        for _ in dropped:
            self.searcher.drop_pending()
        del self._numbers[kept:]
        for number in set(finished) - later:
            first, placed = bisect.bisect_left(self._numbers, number), self._placed[number]
            for row in range(first, first + len(placed.points)):
                self.searcher.tell(row, *self.outcomes.told(placed.trial, stand_ins))
        self._numbers += self._append(self.searcher, (n for n in later if n in self._placed))

    def _append(self, searcher: core.Searcher, numbers: Iterable[int]) -> list[int]:
        """Give a searcher these trials, and return the trial's number for each new row."""
        appended = []
        for number in sorted(numbers):
            placed = self._placed[number]
            for point, local in _rows(placed):
                row = searcher.open(point, local)
                appended.append(number)
                if placed.trial.state != "RUNNING":
                    searcher.tell(row, *self.outcomes.told(placed.trial, self.stand_ins))
        return appended

    def recall(self, study: Any, number: int) -> None:
        """Give the searcher the memory with which it chooses the trial of this number."""
        # A trial's number picks its point of the starting design, so workers never share one.
        self.searcher.remember(number, stored_fits(study, self._models()))

    def propose(self, study: Any, number: int, use_models: bool) -> Proposal | None:
        """Return the point for the trial of this number; None if the space has run out."""
        if use_models:
            searcher = self.searcher
            self.recall(study, number)
        else:
            searcher = new_searcher(self._axes, replace(self.options, n_initial=_ENDLESS_DESIGN))
            self._append(searcher, self._placed)
            searcher.remember(number, [])
        if searcher.exhausted() or (row := searcher.ask()) is None:
            return None
        proposal = self.space.proposal(searcher.point(row), searcher.is_local(row))
        searcher.drop_pending()  # It comes back as the trial's row, when that is next read.
        if fits := searcher.memory()[1]:
            store_fits(study, self._models(), fits)
        return proposal

    def _models(self) -> str:
        return f"{self.space.description} {list(self.stand_ins.unset)} {self.options.noisy}"


def _rows(placed: _Placed | None) -> list[tuple[Point, bool]]:
    """Return each row's point, and whether it took the turn of a local step."""
    if placed is None:
        return []
    return [
        (p, index == 0 and placed.trial.proposal.local) for index, p in enumerate(placed.points)
    ]
