"""A copy of an Optuna study's trials, which is kept up to date by reading only what can change."""

import bisect
import operator
from typing import Any, NamedTuple

from gpfin.integrations.optuna_storage import Proposal


class Trial(NamedTuple):
    """A trial that has started, as it was when it was read."""

    number: int
    #: The name of Optuna's `TrialState`.
    state: str
    params: dict[str, Any]
    distributions: dict[str, Any]
    #: The values that it was enqueued with.
    enqueued: dict[str, Any]
    proposal: Proposal
    values: list[float] | None
    constraints: dict[str, float]

    @classmethod
    def of(cls, frozen: Any) -> "Trial":
        finished = frozen.state.is_finished()
        # Its thread may be adding a parameter, the distribution first.
        params = dict(frozen.params)
        return cls(
            frozen.number,
            frozen.state.name,
            params,
            dict(frozen.distributions),
            frozen.system_attrs.get("fixed_params", {}),
            Proposal.of(frozen),
            frozen.values,
            getattr(frozen, "constraints", {}) if finished else {},  # Optuna 4 has none.
        )


class TrialLog:
    """The trials of one study that have started, by their numbers."""

    def __init__(self) -> None:
        self.trials: dict[int, Trial] = {}
        self._end = 0
        # Optuna's own trials that are waiting or running; None for one that is yet to be stored.
        self._unfinished: dict[int, Any] = {}

    def read(self, study: Any) -> list[Trial]:
        """Return the trials that are new or may have changed. A finished trial never changes."""
        # Hyperband shows a sampler only one bracket, so go to the storage.
        stored = study._storage.get_all_trials(study._study_id, deepcopy=False)
        if stored:
            self._unfinished |= dict.fromkeys(range(self._end, stored[-1].number + 1))
            self._end = max(self._end, stored[-1].number + 1)
        changed = []
        for number, before in list(self._unfinished.items()):
            place = bisect.bisect_left(stored, number, key=operator.attrgetter("number"))
            if place == len(stored) or (frozen := stored[place]).number != number:
                continue
            if frozen.state.is_finished():
                del self._unfinished[number]
            elif frozen is before:  # A storage replaces a trial to change it.
                continue
            else:
                self._unfinished[number] = frozen
            if frozen.state.name != "WAITING":
                self.trials[number] = Trial.of(frozen)
                changed.append(self.trials[number])
        return changed

    def running(self) -> list[Trial]:
        return [self.trials[number] for number in self._unfinished if number in self.trials]
