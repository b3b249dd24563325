"""An Optuna study's trials as the rows of a search, and the proposals that workers share."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpfin.bayesopt.space import Point
from gpfin.integrations.optuna_space import StudySpace

_KEY = "gpfin:proposal"
# A database holds no longer an attribute than this.
_MOST_CHARACTERS = 2000
# A pruned trial looked worse than the median, so it stands in the middle of the worse half.
_PRUNED_QUANTILE = 0.75


class Proposal(NamedTuple):
    """What the sampler chose for a trial, before the objective asked for any of it."""

    values: dict[str, Any]
    #: Whether a local step chose it.
    local: bool = False

    @classmethod
    def of(cls, trial: Any) -> "Proposal":
        text, part = "", 0
        while (key := f"{_KEY}:{part}") in trial.system_attrs:
            text, part = text + trial.system_attrs[key], part + 1
        try:
            return cls(*json.JSONDecoder().raw_decode(text)[0]) if text else cls({})
        except ValueError:  # Another worker is still writing it.
            return cls({})

    def store(self, study: Any, trial: Any) -> None:
        text = json.dumps(self, default=repr)
        for part, at in enumerate(range(0, len(text), _MOST_CHARACTERS)):
            own = text[at : at + _MOST_CHARACTERS]
            study._storage.set_trial_system_attr(trial._trial_id, f"{_KEY}:{part}", own)


class Row(NamedTuple):
    point: Point
    local: bool
    #: None while the trial runs.
    losses: list[float] | None
    constraints: list[float]


def all_trials(study: Any) -> list[Any]:
    """Hyperband shows a sampler only one bracket, so go to the storage."""
    return list(study._storage.get_all_trials(study._study_id, deepcopy=False))


def values_of(trial: Any, proposal: Proposal) -> dict[str, Any]:
    return {**proposal.values, **trial.system_attrs.get("fixed_params", {}), **trial.params}


def rows_of(trials: Sequence[Any], space: StudySpace, signs: list[float]) -> Iterator[Row]:
    states = [trial.state.name for trial in trials]
    losses = {
        trial.number: [sign * value for sign, value in zip(signs, trial.values, strict=True)]
        for trial, state in zip(trials, states, strict=True)
        if state == "COMPLETE"
    }
    failed = pruned = [math.nan] * len(signs)
    if "PRUNED" in states and (
        finite := [own for own in losses.values() if np.isfinite(own).all()]
    ):
        pruned = np.quantile(finite, _PRUNED_QUANTILE, axis=0).tolist()
    measured = [getattr(trial, "constraints", {}) for trial in trials]  # Optuna 4 has none.
    # Optuna takes a constraint that a trial did not set for no violation; the model needs a value.
    usual = {
        name: float(np.median([own[name] for own in measured if name in own]))
        for name in sorted(set().union(*measured))
    }
    for trial, state, constraints in zip(trials, states, measured, strict=True):
        proposal = Proposal.of(trial)
        values = values_of(trial, proposal)
        if state == "WAITING" or not values or (state != "RUNNING" and not trial.params):
            continue
        own = None if state == "RUNNING" else pruned if state == "PRUNED" else failed
        own = losses.get(trial.number, own)
        limits = [constraints.get(name, value) for name, value in usual.items()]
        if (point := space.point(values)) is not None:
            yield Row(point, proposal.local, own, limits)
        # Where a range depends on another parameter, a proposal beyond it gives this result too.
        beyond = {
            name: value
            for name, value in proposal.values.items()
            if trial.params.get(name, value) != value and _outside(trial.distributions[name], value)
        }
        if beyond and (point := space.point(values | beyond)) is not None:
            yield Row(point, False, own, limits)


def _outside(distribution: Any, value: Any) -> bool:
    return hasattr(distribution, "low") and not distribution.low <= value <= distribution.high
