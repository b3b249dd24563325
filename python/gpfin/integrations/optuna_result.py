"""An Optuna study's `SearchResult`, under the study's own names and values."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpfin._base.checks import Array
from gpfin.bayesopt.dimensions import Categorical
from gpfin.bayesopt.history import History
from gpfin.bayesopt.model import new_searcher
from gpfin.bayesopt.result import SearchResult, result_of
from gpfin.bayesopt.space import ABSENT, RESERVED, Point, Space
from gpfin.errors import InputError, SearchError
from gpfin.integrations.optuna_space import HELD, Layout, StudySpace
from gpfin.integrations.optuna_study import StudyReader, signs_of


class _NamedSpace(Space):
    """A study's space, which takes and gives the parameters as the study has them."""

    def __init__(self, layout: Layout) -> None:
        self._study_space = StudySpace(layout)
        assert self._study_space.space is not None
        super().__init__(self._study_space.space.ranges)
        self.names = [name.split(":", 1)[-1] for name in self.names]
        for index, name in enumerate(self.names):
            if isinstance(self.dimensions[index], Categorical):
                with contextlib.suppress(InputError):  # Optuna lets choices repeat.
                    self.dimensions[index] = Categorical(layout.distributions[name].choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return _NamedSpace, (self._study_space.layout,)

    def named(self, point: Sequence[float]) -> dict[str, Any]:
        distributions, (conditions, lost, _), _ = self._study_space.layout
        searched, values = self._study_space.values(point), dict[str, Any]()
        for name, distribution in distributions.items():
            if name in searched:
                values[name] = searched[name]
            elif distribution.single() and name not in lost:
                parent, wanted = conditions.get(name, (None, []))
                if parent is None or (parent in values and values[parent] in wanted):
                    values[name] = (getattr(distribution, "choices", None) or [distribution.low])[0]
        return values

    def checked(self, params: Mapping[str, Any]) -> Point:
        point = self._study_space.point(params)
        assert point is not None
        # What the objective no longer has is absent, and so is not drawn.
        pairs = zip(point, self.dimensions, strict=True)
        return tuple(ABSENT if dimension == HELD else code for code, dimension in pairs)

    def columns(self, points: Sequence[Point] | Array) -> dict[str, Any]:
        import pandas as pd

        rows, columns = [self.named(point) for point in np.asarray(points).tolist()], {}
        for name, distribution in self._study_space.layout.distributions.items():
            if name in self._study_space.layout.structure.lost:
                continue
            columns[f"params_{name}" if name in RESERVED else name] = pd.Series(
                [row.get(name, math.nan) for row in rows],
                dtype=object if hasattr(distribution, "choices") else None,
            )
        return columns


class _StudyHistory(History):
    """A study's objectives each have a direction."""

    directions: list[float]

    def signs(self) -> list[float]:
        return self.directions


def study_result(study: Any, reader: StudyReader) -> SearchResult:
    reader.read(study)
    search = reader.search(study, reader.ranges.distributions(), {})
    if search is None:
        raise SearchError("nothing succeeded: no trial has had a parameter to choose")
    search.recall(study, 0)
    space, signs = _NamedSpace(search.space.layout), signs_of(study)
    options = replace(search.options, direction="minimize" if signs[0] > 0 else "maximize")
    # The models need stand-ins, but the table and the best trial are of what was measured.
    names, measured = list(search.stand_ins.unset), new_searcher(space, options)
    for number, trial in sorted(reader.log.trials.items()):
        point = search.space.point(trial.params)
        finished = trial.state != "RUNNING" and trial.params
        if finished and point is not None and number >= search.space.layout.structure.since:
            constraints = [trial.constraints.get(name, 0.0) for name in names]
            measured.tell(measured.open(point, False), search.outcomes.losses(trial), constraints)
    taken = {*search.space.layout.distributions, *RESERVED}
    columns = [f"constraints_{name}" if name in taken else name for name in names]
    history = _StudyHistory(*History.of(measured, space, options, columns))
    history.directions = signs
    return result_of(history, search.searcher, f"the study has {len(reader.log.trials)} trials")
