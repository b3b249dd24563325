"""The finished dates of a study, kept in a file so that it can go on."""

import numbers
import os
from collections.abc import Iterable, Mapping
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, RandomState
from gpfin._base.files import checked_path
from gpfin._base.text import counted
from gpfin.errors import InputError
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.earlier_rules import RULES, EarlierRules
from gpfin.portfolio.study.identity import (
    data_digests,
    dated_inputs,
    first_difference,
    given_options,
    saved_options,
)
from gpfin.portfolio.study.option_values import defaults_of
from gpfin.portfolio.study.plan import SearchOutcome, TuningPlan
from gpfin.storage import archive

_SECONDS_BETWEEN_SAVES = 1.0
_SCORED_AGAIN = CaveatKind(
    "scored again",
    "the checkpoint {path} is from before a correction that applies to this study, so its trials "
    "were scored again on {count}, from {dates[0]}. They are the points that the old scores led "
    "to; delete the file to search afresh",
)


class _Ahead(NamedTuple):
    """The days not yet searched, the digests of their data, and by set and day the scores."""

    days: list[int]
    digests: list[int]
    scores: Array


class Checkpoint:
    """Searches by decision. With a path, those in the file are loaded, and in a context saved.

    A date's search depends on the options and on the data up to it, and on nothing later. So the
    file stays good for another ``end`` or ``top``, and when rows are added. Unless the dates share
    their trials, it is good for another ``start`` or ``retune`` too.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        engine: Engine,
        plan: TuningPlan,
        random_state: RandomState,
        defaults: Mapping[str, Any],
    ) -> None:
        """``defaults`` are those of the study's options."""
        self.seed, self._engine, self._plan, self._market = plan.seed, engine, plan, engine.market
        #: Whether the code of the strategy's functions differs from that which wrote the file.
        self.edited = False
        self._days = self._market.days.astype(np.int64).tolist()
        self._searches: dict[int, SearchOutcome] = {}  # By day, as are the next two.
        self._digests: dict[int, int] = {}
        self._rules: dict[int, int] = {}
        self._ahead = _Ahead([], [], np.empty((0, 0)))
        self._rescored: list[int] = []
        self._path = None if path is None else checked_path("checkpoint", path)
        self._saved_at, self._unsaved = monotonic(), False
        if self._path is None:
            return
        self._starts, self._old = (
            plan.trial_starts(self._market).tolist(),
            EarlierRules(engine, plan),
        )
        self._code = [function.code_digest() for function in engine.functions]
        if self._path.exists():
            self._load(defaults, adopt_seed=not isinstance(random_state, numbers.Integral))
        self._options = saved_options(given_options(engine, plan, self.seed))
        for day, digest in zip(self._days, data_digests(engine), strict=True):
            if self._digests.setdefault(day, digest) != digest:
                names = " or ".join(dated_inputs(engine))
                self._refuse(f"its {names} up to {np.datetime64(day, 'D')} differ")

    def __enter__(self) -> "Checkpoint":
        if self._path is not None:
            self._save()  # A fault in saving shows now, and not after hours.
        return self

    def __exit__(self, *_: object) -> None:
        if self._unsaved:
            self._save()

    def __contains__(self, decision: int) -> bool:
        return self._days[decision] in self._searches

    def __getitem__(self, decision: int) -> SearchOutcome:
        return self._searches[self._days[decision]]

    def add(
        self, decision: int, searched: SearchOutcome, ahead: tuple[list[int], Array] | None = None
    ) -> None:
        """``ahead`` has the later decisions of shared trials, and all the sets' scores there."""
        self._searches[self._days[decision]] = searched
        self._rules[self._days[decision]] = RULES
        if self._path is None:
            return
        if ahead is not None:
            days = [self._days[later] for later in ahead[0]]
            self._ahead = _Ahead(days, [self._digests[day] for day in days], ahead[1])
        self._unsaved = True
        if monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self._save()

    def count_in_turn(self, decisions: list[int]) -> int:
        """Return how many are finished, of dates each of whose searches builds on those before."""
        for saved, decision in zip(sorted(self._searches), decisions, strict=False):
            if saved != self._days[decision]:
                self._refuse(
                    f"it searched on {np.datetime64(saved, 'D')} where this one would on "
                    f"{self._market.days[decision]}, and dates that share their trials need the "
                    "same start and retune"
                )
        return min(len(self._searches), len(decisions))

    def scores_ahead(self, decisions: list[int], sets: int) -> Array | None:
        """Return the sets' saved scores at these next decisions, if they are of the same data."""
        days, digests, scores = self._ahead
        wanted = [
            (self._days[decision], self._digests[self._days[decision]]) for decision in decisions
        ]
        if not wanted:
            return np.empty((sets, 0))
        same = list(zip(days, digests, strict=True))[: len(wanted)] == wanted
        return scores[:, : len(wanted)] if same and len(scores) == sets else None

    def require_scores(self, scores: Array, saved: Array) -> None:
        if not np.allclose(scores, saved, 1e-6, 1e-9, equal_nan=True):
            self._refuse("its scores came from another objective or signal, or other weights")

    def require_same_functions(self) -> None:
        """Score the latest best trial again, by its rules; or every trial, if code was edited."""
        finished = [
            decision
            for decision in range(len(self._days))
            if decision in self and self[decision].best(1)
        ]
        for decision in reversed(finished):
            (points, scores, _), rules = self[decision], self._rules[self._days[decision]]
            ranked = np.argsort(-scores, kind="stable").tolist()
            known = [trial for trial in ranked if self._old.can_score(rules, points[trial])]
            if trials := known if self.edited else known[:1]:
                engine = (
                    self._old.first_engine
                    if rules == 1 and self._outdated(decision)
                    else self._engine
                )
                span = engine.market.span(self._starts[decision], decision)
                rescored = self._plan.trials(
                    engine, [points[t] for t in trials], span, self._plan.objective
                )
                self.require_scores(rescored, scores[trials])
                if not self.edited:
                    return

    def correct(self, decisions: Iterable[int]) -> None:
        """Score again the trials that a later correction touches."""
        for decision in [
            decision for decision in decisions if decision in self and self._outdated(decision)
        ]:
            span = self._market.span(self._starts[decision], decision)
            again = self._plan.scored(self._engine, self[decision].points, span)
            if not np.allclose(again.scores, self[decision].scores, 1e-9, 1e-12, equal_nan=True):
                self._rescored.append(decision)
            self.add(decision, again)

    def caveats(self) -> list[Caveat]:
        dates, count = self._market.days[self._rescored], counted(len(self._rescored), "date")
        return [_SCORED_AGAIN(dates=dates, path=self._path, count=count)] if self._rescored else []

    def _outdated(self, decision: int) -> bool:
        return self._old.differ(self._rules[self._days[decision]], self._starts[decision], decision)

    def _save(self) -> None:
        assert self._path is not None
        searches = self._searches.values()
        state = {
            "days": np.array(list(self._searches), dtype=np.int64),
            "digests": np.array([self._digests[day] for day in self._searches], dtype=np.int64),
            "rules": np.array([self._rules[day] for day in self._searches], dtype=np.int64),
            "counts": np.array([len(search.points) for search in searches], dtype=np.int64),
            "sharpes": np.array([search.sharpe for search in searches], dtype=float),
            "points": np.array(
                [point for search in searches for point in search.points], dtype=float
            ),
            "scores": np.concatenate([np.empty(0), *(search.scores for search in searches)]),
            "code": self._code,
            "ahead_days": np.array(self._ahead.days, dtype=np.int64),
            "ahead_digests": np.array(self._ahead.digests, dtype=np.int64),
            "ahead_scores": np.ascontiguousarray(self._ahead.scores),
        }
        archive.write(self._path, "Study", {"options": {"values": self._options}, "state": state})
        self._saved_at, self._unsaved = monotonic(), False

    def _load(self, defaults: Mapping[str, Any], adopt_seed: bool) -> None:
        assert self._path is not None
        saved: dict[str, Any] = archive.read(self._path, ["Study"])[1]
        with archive.blaming(self._path):
            options, state = dict(saved["options"]), saved["state"]
            printed = "values" not in options
            options = options if printed else dict(options["values"])
            if adopt_seed:
                self.seed = int(options["random_state"])
        # A new option's default keeps the released results, so it is what an older file meant.
        defaults = {**defaults, **defaults_of(type(self._engine.strategy))}
        current = given_options(self._engine, self._plan, self.seed)
        if difference := first_difference(options, printed, current, defaults):
            self._refuse(difference)
        with archive.blaming(self._path):
            points = [
                self._plan.tunable.space.from_codes(codes) for codes in state["points"].tolist()
            ]
            columns = (state[name].tolist() for name in ("days", "digests", "counts", "sharpes"))
            start = 0
            for day, digest, count, sharpe in zip(*columns, strict=True):
                trials = slice(start, start := start + count)
                self._searches[day] = SearchOutcome(points[trials], state["scores"][trials], sharpe)
                self._digests[day] = digest
            rules = state["rules"].tolist() if "rules" in state else [1] * len(self._searches)
            self._rules = dict(zip(self._searches, rules, strict=True))
            self.edited = state.get("code", self._code) != self._code
            if "ahead_scores" in state:
                days, digests = (state[f"ahead_{name}"].tolist() for name in ("days", "digests"))
                self._ahead = _Ahead(days, digests, state["ahead_scores"])
            # Dates that this study does not reach are not checked, and remain the old code's.
            if self.edited and {*self._searches, *self._ahead.days} - {*self._days}:
                self._code = state["code"]
        if not all(map(self._plan.tunable.space.allows, dict.fromkeys(points))):
            self._refuse("allowed refuses some of its trials")

    def _refuse(self, reason: str) -> None:
        raise InputError(
            f"the checkpoint {self._path} is of another study: {reason}; give another path, or "
            "delete it to start again"
        )
