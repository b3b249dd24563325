"""The ranges of a study's parameters, which are never declared, and may change at any trial."""

import math
import warnings
from typing import Any

from gpfin.integrations.optuna_trials import Trial

#: What has stood for so many trials is no accident.
SETTLED = 3


class Ranges:
    """What the trials show of each parameter's range. They may come in any order, and again."""

    def __init__(self) -> None:
        self._parameters: dict[str, _Range] = {}

    def note(self, trial: Trial) -> None:
        for place, (name, distribution) in enumerate(trial.distributions.items()):
            if name not in self._parameters:
                self._parameters[name] = _Range()
            self._parameters[name].note(trial.number, place, distribution)

    def distributions(self) -> dict[str, Any]:
        """Return each parameter's distribution, in the order in which they were first asked for."""
        ordered = sorted(self._parameters.items(), key=lambda item: item[1].first)
        return {name: seen.distribution() for name, seen in ordered}

    def held(self) -> dict[str, Any]:
        """Return the values of the parameters that the next trial should give equal ends too."""
        values = ((name, seen.held()) for name, seen in self._parameters.items())
        return {name: value for name, value in values if value is not None}


class _Range:
    def __init__(self) -> None:
        #: The number of the first trial that had it, and its place there.
        self.first = math.inf, 0
        # The last few distributions by their trials' numbers: all, and those with a choice.
        self._latest: dict[int, Any] = {}
        self._latest_wide: dict[int, Any] = {}
        # The lowest and highest ends, for each class of distribution.
        self._ends: dict[type, tuple[Any, Any]] = {}

    def note(self, number: int, place: int, distribution: Any) -> None:
        self.first = min(self.first, (number, place))
        for latest in [self._latest] + [self._latest_wide] * (not distribution.single()):
            latest[number] = distribution
            if len(latest) > SETTLED:
                del latest[min(latest)]
        if hasattr(distribution, "low"):
            ends = distribution.low, distribution.high
            low, high = self._ends.get(type(distribution), ends)
            self._ends[type(distribution)] = min(low, ends[0]), max(high, ends[1])

    def distribution(self) -> Any:
        """Return the present range; or, if that keeps changing, one that covers all."""
        last = _newest_first(self._latest)[0]
        if hasattr(last, "choices"):
            return last
        # Equal ends hold a parameter at a value, but say nothing of its range.
        wide = [
            earlier for earlier in _newest_first(self._latest_wide) if type(earlier) is type(last)
        ]
        if wide:
            if (
                all(earlier == wide[0] for earlier in wide[1:])
                and wide[0].low <= last.low <= wide[0].high
            ):
                return wide[0]
            last = wide[0]
        low, high = self._ends[type(last)]
        if last.step is not None:  # Keep to the latest grid.
            low = last.low - (last.low - low) // last.step * last.step
            high = last.high + (high - last.high) // last.step * last.step
        with warnings.catch_warnings(action="ignore"):  # Optuna's, of an end off the grid.
            return type(last)(low, high, log=last.log and low > 0, step=last.step)

    def held(self) -> float | None:
        last, *earlier = _newest_first(self._latest)
        if not hasattr(last, "low") or not last.single():
            return None
        # Ends that follow another parameter meet by chance, and will part again.
        steady = len(earlier) < 2 or earlier[0] in (last, earlier[1])
        return last.low if steady else None


def _newest_first(by_number: dict[int, Any]) -> list[Any]:
    return [by_number[number] for number in sorted(by_number, reverse=True)]
