"""The parameters of an Optuna study as a `Space`, and its trials as points of that."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gpfin.bayesopt.dimensions import Dimension, Integer, input_count
from gpfin.bayesopt.space import ABSENT, MOST_COLUMNS, Point, Space
from gpfin.errors import GpfinWarning, InputError
from gpfin.integrations.optuna_conditions import Structure
from gpfin.integrations.optuna_scales import Choices, Scale, position_of, scale_of
from gpfin.integrations.optuna_storage import Proposal
from gpfin.integrations.optuna_trials import Trial

#: Each input of a held parameter is an axis with the one code 0. A trial with another value lies
#: off that axis, as far as it would be if the parameter were free. So it informs the model, but is
#: never the best so far.
HELD = Integer(0, 0)
# The value of a parameter that is held, but not asked for.
_UNASKED = object()


class Layout(NamedTuple):
    """All that decides the space."""

    distributions: Mapping[str, Any]
    structure: Structure
    #: The values that the sampler has no say in.
    held: Mapping[str, Any]


class StudySpace:
    """Optuna's parameters as a `Space`, without any that it cannot hold."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.scales: dict[str, Scale] = {}
        self._held: dict[str, Any] = {}
        # For each conditional parameter, its parent and the parent's codes for which it exists.
        self._conditions: dict[str, tuple[str, list[int]]] = {}
        # Where each parameter's first axis is.
        self._places: dict[str, int] = {}
        axes: dict[str, Dimension] = {}
        self._dimensions = dict(self._searchable())
        for name, dimension in self._dimensions.items():
            when = None
            if condition := self._settle(name):
                self._conditions[name] = parent, codes = condition
                when = {_axis_name(parent, 0): codes}
            self._places[name] = len(axes)
            held = [HELD] * input_count(dimension) if name in self._held else []
            for index, axis in enumerate(held or [dimension]):
                axes[_axis_name(name, index)] = replace(axis, when=when)
        #: How many parameters the search chooses.
        self.n_free = len(self.scales) - len(self._held)
        if layout.structure.since:  # The model learns how alike the old and new objectives are.
            axes["outdated"] = HELD
        self.space = Space(axes) if self.n_free else None
        #: It differs between spaces whose models cannot start from each other's fits.
        self.description = repr((self._dimensions, layout.structure.since))

    def _searchable(self) -> Iterator[tuple[str, Dimension]]:
        room = MOST_COLUMNS - bool(self.layout.structure.since)
        for name, distribution in self.layout.distributions.items():
            if distribution.single():
                continue
            scale = scale_of(distribution)
            try:
                dimension = scale.dimension()
                if input_count(dimension) > room:
                    raise InputError(f"a space holds {MOST_COLUMNS} parameters and choices")
            except InputError as error:
                warnings.warn(f"{name} is drawn at random: {error}", GpfinWarning, stacklevel=2)
                continue
            self.scales[name], room = scale, room - input_count(dimension)
            yield name, dimension

    def _settle(self, name: str) -> tuple[str, list[int]] | None:
        """Find whether a parameter is held, and return its condition, if it has one."""
        _, structure, held = self.layout
        if name in structure.lost:
            self._held[name] = _UNASKED
        elif name in held and self.scales[name].code(held[name]) is not None:
            self._held[name] = held[name]
        parent, values = structure.conditions.get(name, ("", []))
        if not values or parent not in self.scales:
            return None
        allowed = getattr(self._dimensions[parent], "_codes", range(0))
        codes = [self.scales[parent].code(value) for value in values]
        if parent in self._held:
            value = self._held[parent]
            if value is _UNASKED or self.scales[parent].code(value) not in codes:
                self._held[name] = _UNASKED
            return parent, [0]
        kept = [int(c) for c in codes if c is not None and c == int(c) and int(c) in allowed]
        return (parent, kept) if kept else None

    def points(self, trial: Trial) -> list[Point]:
        """Return where a trial is, and then any other point that gives the same result."""
        proposed = trial.proposal.values(self.layout.distributions)
        values, beyond = proposed | trial.enqueued, {}
        if trial.state == "COMPLETE":  # What it did not ask for stands, unless we know why.
            _, (conditions, lost, _), _ = self.layout
            values = {n: v for n, v in values.items() if n not in conditions and n not in lost}
        for name, value in trial.params.items():
            distribution = trial.distributions[name]
            # Optuna stores a float for each value, so the proposal may be the more exact.
            if name not in values or not _stored_alike(distribution, values[name], value):
                values[name] = value
                # Where a range depends on another parameter, proposals fall outside it.
                if name in proposed and _moved_into(distribution, proposed[name]):
                    beyond[name] = proposed[name]
        outdated = trial.number < self.layout.structure.since
        points = [self.point(values, outdated)] if values else []
        points += [self.point(values | beyond, outdated)] if beyond else []
        return [point for point in points if point is not None]

    def point(self, values: Mapping[str, Any], outdated: bool = False) -> Point | None:
        """Return the point of these values; None if one of them has no place here."""
        codes: list[float] = []
        for name, scale in self.scales.items():
            code = scale.code(values[name]) if name in values else ABSENT
            if code is None:
                return None
            if name not in self._held:
                codes.append(code)
            elif name in values or self._applies(name, codes):
                codes += self._offsets(name, values.get(name, _UNASKED))
            else:
                codes += [ABSENT] * input_count(self._dimensions[name])
        return (*codes, float(outdated)) if self.layout.structure.since else tuple(codes)

    def _applies(self, name: str, codes: Sequence[float]) -> bool:
        if name not in self._conditions:
            return True
        parent, wanted = self._conditions[name]
        return codes[self._places[parent]] in wanted

    def _offsets(self, name: str, value: Any) -> list[float]:
        pairs = zip(self._inputs(name, value), self._inputs(name, self._held[name]), strict=True)
        return [there - here for there, here in pairs]

    def _inputs(self, name: str, value: Any) -> list[float]:
        """Return what the model would be given for a value, if the parameter were free."""
        scale, width = self.scales[name], input_count(self._dimensions[name])
        if value is _UNASKED:
            return [1 / max(width, 2)] * width
        if not isinstance(scale, Choices):
            return [position_of(scale.distribution, value)]
        code = scale.code(value)
        return (
            [float(index == code) for index in range(width)]
            if width > 1
            else [0.25 + (code == 1) / 2]
        )

    def is_current(self, point: Point) -> bool:
        """Return whether a point is of the present objective, with the held values."""
        fixed = list(point[-1:] if self.layout.structure.since else ())
        for name in self._held:
            fixed += point[self._places[name] :][: input_count(self._dimensions[name])]
        return all(code in (0, ABSENT) for code in fixed)

    def values(self, point: Sequence[float]) -> dict[str, Any]:
        """Return the values at a point that the search chose."""
        values = {
            name: self._held[name] if name in self._held else self.scales[name].value(point[place])
            for name, place in self._places.items()
            if point[place] != ABSENT
        }
        return {name: value for name, value in values.items() if value is not _UNASKED}

    def proposal(self, point: Sequence[float], local: bool) -> Proposal:
        entries = {}
        for name, value in self.values(point).items():
            scale = self.scales[name]
            if isinstance(scale, Choices):
                entries[name] = {"choice": int(scale.code(value) or 0)}
            else:
                entries[name] = type(scale.distribution.low)(value)
        return Proposal(entries, local)


def _axis_name(name: str, index: int) -> str:
    """The prefix keeps clear of the names that a space reserves."""
    return f"{index}:{name}"


def _stored_alike(distribution: Any, first: Any, second: Any) -> bool:
    try:
        return bool(distribution.to_internal_repr(first) == distribution.to_internal_repr(second))
    except ValueError:
        return False


def _moved_into(distribution: Any, value: Any) -> bool:
    return hasattr(distribution, "low") and not distribution.low <= value <= distribution.high
