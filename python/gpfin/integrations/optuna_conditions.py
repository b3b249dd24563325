"""Why some trials lack a parameter: it is conditional, or the objective has gained or lost it."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from gpfin.integrations.optuna_ranges import SETTLED
from gpfin.integrations.optuna_trials import Trial

#: A set of trials, with a bit for each one's number. Thousands are compared in a microsecond.
_Trials: TypeAlias = int


class Structure(NamedTuple):
    """Which parameters the present objective asks for."""

    #: For a conditional parameter, its parent and the parent's values for which it exists.
    conditions: dict[str, tuple[str, list[Any]]]
    #: The parameters that it no longer asks for.
    lost: set[str]
    #: Trials with lower numbers were of an objective with other parameters.
    since: int


class _Scope(NamedTuple):
    """The trials in which a parent has one of some values. With no parent, all trials."""

    trials: _Trials
    parent: str | None
    values: list[Any]


class Presence:
    """Which of the completed trials had each parameter. They may come in any order."""

    def __init__(self) -> None:
        self._complete: _Trials = 0
        self._having: dict[str, _Trials] = defaultdict(int)
        # For each discrete parameter, a value and its trials, by Optuna's number for the value.
        self._taking: dict[str, dict[float, tuple[Any, _Trials]]] = defaultdict(dict)
        # For the trials with one set of parameters, the lowest and highest of each number.
        self._extremes: dict[frozenset[str], dict[str, tuple[float, float]]] = defaultdict(dict)

    def note(self, trial: Trial) -> None:
        if trial.state != "COMPLETE" or not trial.params:
            return
        bit, extremes = 1 << trial.number, self._extremes[frozenset(trial.params)]
        self._complete |= bit
        for name, value in trial.params.items():
            distribution = trial.distributions[name]
            self._having[name] |= bit
            number = distribution.to_internal_repr(value)
            if hasattr(distribution, "choices") or distribution.step is not None:
                taking = self._taking[name]
                taking[number] = value, taking.get(number, (value, 0))[1] | bit
            if hasattr(distribution, "low"):
                low, high = extremes.get(name, (number, number))
                extremes[name] = min(low, number), max(high, number)

    def structure(self, distributions: Mapping[str, Any]) -> Structure:
        conditions, lost, since = {}, set(), 0
        for name in distributions:
            having = self._having[name]
            if having in (0, self._complete):
                continue
            scope, switch = self._explanation(name, distributions)
            since = max(since, switch)
            if not having >> switch:
                lost.add(name)
            elif scope.parent is not None:
                conditions[name] = scope.parent, scope.values
        return Structure(conditions, lost, since)

    def _explanation(self, name: str, distributions: Mapping[str, Any]) -> tuple[_Scope, int]:
        """Return where a parameter applies, and the trial at which it was gained or lost, or 0."""
        having, scopes = self._having[name], [_Scope(self._complete, None, [])]
        for scope in self._scopes(name, distributions):
            if scope.trials == having:
                return scope, 0
            scopes.append(scope)
        for scope in scopes:  # The objective may also gain or lose a parameter that is conditional.
            switch = _last_switch(scope.trials, having, 1 if scope.parent is None else SETTLED)
            if switch is not None and not self._follows_a_number(name):
                return scope, switch
        return scopes[0], 0

    def _scopes(self, name: str, distributions: Mapping[str, Any]) -> Iterator[_Scope]:
        """Go through the earlier parameters that could be its parent, fewest values first."""
        having = self._having[name]
        sizes = {
            parent: len(self._taking[parent]) + (self._having[parent] != self._complete)
            for parent in itertools.takewhile(name.__ne__, distributions)
        }
        for parent in sorted(sizes, key=sizes.__getitem__):
            # Integers that never repeat would separate any trials at all.
            repeats = 2 * sizes[parent] <= self._complete.bit_count()
            if repeats or hasattr(distributions[parent], "choices"):
                taking = self._taking[parent]
                branches = [taking[n] for n in sorted(n for n in taking if taking[n][1] & having)]
                if (
                    trials := sum(branch_trials for _, branch_trials in branches)
                ) & having == having:
                    yield _Scope(trials, parent, [value for value, _ in branches])

    def _follows_a_number(self, name: str) -> bool:
        """Return whether a threshold on another parameter tells which trials had this one."""
        sides: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
        for names, extremes in self._extremes.items():
            for other, ends in extremes.items():
                sides[other][name in names].extend(ends)
        return any(
            max(without) < min(with_it) or max(with_it) < min(without)
            for without, with_it in sides.values()
            if without and with_it
        )


def _last_switch(trials: _Trials, having: _Trials, shortest_first: int) -> int | None:
    """Return the number from which the trials all have a parameter, or all lack it.

    None if it comes and goes, as it does with a condition. An edit of the objective lasts.
    """
    switch = None
    while True:
        others = trials & ~having if having >> (trials.bit_length() - 1) & 1 else trials & having
        run = trials >> others.bit_length()
        if not others:
            return switch if run.bit_count() >= shortest_first else None
        if switch is None:
            switch = others.bit_length()
        elif run.bit_count() < SETTLED:
            return None
        trials &= (1 << others.bit_length()) - 1
