"""All that the sampler has read of one study. It only saves time: the storage has everything."""

from collections.abc import Callable, Mapping
from typing import Any

from gpfin.bayesopt.options import Options
from gpfin.integrations.optuna_conditions import Presence
from gpfin.integrations.optuna_ranges import Ranges
from gpfin.integrations.optuna_search import StudySearch
from gpfin.integrations.optuna_space import Layout, StudySpace
from gpfin.integrations.optuna_trials import Trial, TrialLog


class StudyReader:
    """``options_for`` gives a search's options from its numbers of parameters and objectives."""

    def __init__(self, options_for: Callable[[int, int], Options]) -> None:
        self.log, self.ranges, self._presence = TrialLog(), Ranges(), Presence()
        self._options_for = options_for
        self._layout: Layout | None = None
        self._search: StudySearch | None = None
        # The numbers of the trials that the search does not have as they now are.
        self._unsent: set[int] = set()

    def read(self, study: Any) -> list[Trial]:
        """Catch up with the storage, and return the trials that are new or may have changed."""
        changed = self.log.read(study)
        for trial in changed:
            self.ranges.note(trial)
            self._presence.note(trial)
            self._unsent.add(trial.number)
        return changed

    def search(
        self,
        study: Any,
        distributions: Mapping[str, Any],
        held: Mapping[str, Any],
        choosing: int | None = None,
    ) -> StudySearch | None:
        """Return the search of all the trials read, but the one that it is ``choosing``.

        None if there is no parameter to choose.
        """
        layout = Layout(distributions, self._presence.structure(distributions), held)
        if layout != self._layout:
            space, signs = StudySpace(layout), signs_of(study)
            self._layout, self._search, self._unsent = layout, None, set(self.log.trials)
            if space.space is not None:
                self._search = StudySearch(
                    space, self._options_for(space.n_free, len(signs)), signs
                )
        left_out = {choosing} if choosing in self.log.trials else set()
        if self._search is not None:
            changed = {n: self.log.trials[n] for n in self._unsent}
            self._search.update(changed | dict.fromkeys(left_out))
        self._unsent = left_out
        return self._search


def signs_of(study: Any) -> list[float]:
    """Return what each objective's value is multiplied by to give a loss."""
    return [-1.0 if direction.name == "MAXIMIZE" else 1.0 for direction in study.directions]
