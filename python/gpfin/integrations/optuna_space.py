"""The space of an Optuna study, which is never declared: it is read from the trials so far."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer, Real
from gpfin.bayesopt.space import ABSENT, MOST_COLUMNS, Point, Space
from gpfin.errors import GpfinWarning, InputError

#: Optuna's distributions by the names of their parameters.
Distributions: TypeAlias = Mapping[str, Any]
#: For a conditional parameter, its parent and the parent's codes for which it exists.
Conditions: TypeAlias = Mapping[str, tuple[str, list[float]]]

# A range that has stood for so many trials replaces the earlier ones.
_SETTLED = 3


def distributions_in(trials: Sequence[Any]) -> dict[str, Any]:
    """Return each parameter's present range; or, if that keeps changing, one that covers all."""
    seen: dict[str, list[Any]] = {}
    for trial in trials:
        for name, distribution in trial.distributions.items():
            seen.setdefault(name, []).append(distribution)
    found = {}
    for name, each in seen.items():
        last = each[-1]
        if not hasattr(last, "choices") and any(own != last for own in each[-_SETTLED:]):
            alike = [own for own in each if type(own) is type(last) and own.step == last.step]
            low, high = min(own.low for own in alike), max(own.high for own in alike)
            if last.step is not None:  # Keep to the latest grid.
                low = last.low - (last.low - low) // last.step * last.step
                high = last.high + (high - last.high) // last.step * last.step
            with warnings.catch_warnings(action="ignore"):  # Optuna's, of an end off the grid.
                last = type(last)(low, high, log=last.log and low > 0, step=last.step)
        if not last.single():
            found[name] = last
    return found


def dimension_of(distribution: Any) -> Dimension:
    """Choices and steps of a float are searched by their number."""
    if hasattr(distribution, "choices"):
        return Categorical(range(len(distribution.choices)))
    low, high, step = distribution.low, distribution.high, distribution.step
    if step is None:
        return Real(low, high, log=distribution.log)
    if _counts_steps(distribution):
        return Integer(0, round((high - low) / step))
    return Integer(low, high, step=step, log=distribution.log)


def code_of(distribution: Any, value: Any) -> float | None:
    """Return a value's code, which may lie outside the range; None if it has none."""
    try:
        code = float(distribution.to_internal_repr(value))
    except ValueError:
        return None
    if not _counts_steps(distribution):
        return code
    steps = float((code - distribution.low) / distribution.step)
    return round(steps) if abs(steps - round(steps)) < 1e-6 else steps


def value_of(distribution: Any, code: float) -> Any:
    if _counts_steps(distribution):
        return float(min(distribution.low + code * distribution.step, distribution.high))
    return distribution.to_external_repr(code)


def nearest_value(distribution: Any, value: float) -> Any:
    """Return the value of a numeric distribution that is closest to ``value``."""
    low, high, step = distribution.low, distribution.high, distribution.step
    value = min(max(value, low), high)
    return value if step is None else min(low + round((value - low) / step) * step, high)


def _counts_steps(distribution: Any) -> bool:
    return getattr(distribution, "step", None) is not None and isinstance(distribution.low, float)


def conditions_in(distributions: Distributions, complete: Sequence[Any]) -> Conditions:
    """Find for each parameter that some trials lack an earlier one whose value tells which."""

    def parents(name: str) -> Iterator[tuple[int, str, list[float]]]:
        for parent, distribution in distributions.items():
            if parent == name:
                return
            if not hasattr(distribution, "choices") and distribution.step is None:
                continue
            with_it, without = set[Any](), set[Any]()
            for trial in complete:
                given = parent in trial.params
                code = code_of(distribution, trial.params[parent]) if given else None
                (with_it if name in trial.params else without).add(code)
            count = len(with_it | without)
            # Integers that never repeat would separate any trials at all.
            telling = hasattr(distribution, "choices") or 2 * count <= len(complete)
            if telling and None not in with_it and not with_it & without:
                yield count, parent, sorted(with_it)

    found = {}
    for name in distributions:
        if 0 < sum(name in trial.params for trial in complete) < len(complete):
            for _, parent, codes in sorted(parents(name))[:1]:
                found[name] = parent, codes
    return found


class StudySpace:
    """Optuna's parameters as a `Space`, without any that it cannot hold."""

    def __init__(self, distributions: Distributions, conditions: Conditions) -> None:
        self.key = dict(distributions), conditions
        self.distributions: dict[str, Any] = {}
        dimensions, width = dict[str, Dimension](), 0
        for name, distribution in distributions.items():
            try:
                dimension = dimension_of(distribution)
                if (width := width + len(getattr(dimension, "choices", [0]))) > MOST_COLUMNS:
                    raise InputError(f"a space holds {MOST_COLUMNS} parameters and choices")
            except InputError as error:
                warnings.warn(f"{name} is drawn at random: {error}", GpfinWarning, stacklevel=2)
                continue
            # The prefix keeps clear of the names that a space reserves.
            if name in conditions and conditions[name][0] in self.distributions:
                parent, codes = conditions[name]
                values: Any = dimensions[f":{parent}"]
                if kept := [int(c) for c in codes if c == int(c) and int(c) in values._codes]:
                    dimension = replace(dimension, when={f":{parent}": kept})
            self.distributions[name], dimensions[f":{name}"] = distribution, dimension
        self.space = Space(dimensions) if dimensions else None

    def point(self, values: Mapping[str, Any]) -> Point | None:
        """Return the point of a trial's values; None if one of them has no place here."""
        codes = [
            code_of(own, values[name]) if name in values else ABSENT
            for name, own in self.distributions.items()
        ]
        return None if None in codes else tuple(codes)  # type: ignore[arg-type]

    def values(self, point: Sequence[float]) -> dict[str, Any]:
        pairs = zip(self.distributions.items(), point, strict=True)
        return {name: value_of(own, code) for (name, own), code in pairs if code != ABSENT}
