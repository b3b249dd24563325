"""The finished dates of a study, kept in a file so that it can go on."""

import hashlib
import math
import numbers
import os
import textwrap
from collections.abc import Iterable, Mapping
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import RandomState
from gpfin._base.files import checked_path
from gpfin._base.text import counted, literal
from gpfin.errors import InputError
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.corrections import RULES, OldRules
from gpfin.portfolio.study.option_values import defaults_of, normal_form, plain_value
from gpfin.portfolio.study.printed_options import same_meaning
from gpfin.portfolio.study.search import Search, Searched
from gpfin.storage import archive

_SECONDS_BETWEEN_SAVES = 1.0
_SCORED_AGAIN = CaveatKind(
    "scored again",
    "the checkpoint {path} is from before a correction that applies to these prices, so its trials "
    "were scored again on {count}, from {dates[0]}. They are the points that the old scores led "
    "to; delete the file to search afresh",
)


class Checkpoint:
    """Searches by decision. With a path, those in the file are loaded and new ones saved.

    A date's search depends on the options and on the data up to it, and on nothing else. So the
    file stays good for another ``start``, ``end`` or ``top``, and when rows are added.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        engine: Engine,
        plan: Search,
        random_state: RandomState,
        defaults: Mapping[str, Any],
    ) -> None:
        """``defaults`` are those of the study's options."""
        self.seed, self._engine, self._plan, self._defaults = plan.seed, engine, plan, defaults
        self._market = market = engine.market
        self._days = market.days.astype(np.int64).tolist()
        self._searches: dict[int, Searched] = {}  # By day, as are the next two.
        self._digests: dict[int, int] = {}
        self._rules: dict[int, int] = {}
        self._path = None if path is None else checked_path("checkpoint", path)
        self._saved_at, self._unsaved = monotonic(), False
        if self._path is None:
            return
        self._starts, self._old = plan.trial_starts(market).tolist(), OldRules(engine)
        if self._path.exists():
            self._load(adopt_seed=not isinstance(random_state, numbers.Integral))
        self._values = {name: self._plain(name, value) for name, value in self._options().items()}
        self._require_same_data()
        self._require_same_scores()
        self._save()  # A fault in saving shows now, and not after hours.

    def __enter__(self) -> "Checkpoint":
        return self

    def __exit__(self, *_: object) -> None:
        if self._unsaved:
            self._save()

    def __contains__(self, decision: int) -> bool:
        return self._days[decision] in self._searches

    def __getitem__(self, decision: int) -> Searched:
        return self._searches[self._days[decision]]

    def add(self, decision: int, searched: Searched) -> None:
        self._searches[self._days[decision]] = searched
        self._rules[self._days[decision]] = RULES
        self._unsaved = self._path is not None
        if self._unsaved and monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self._save()

    def correct(self, decisions: Iterable[int]) -> list[Caveat]:
        """Score again the trials that a later correction touches. Return a caveat if any moved."""
        changed = []
        for at in [at for at in decisions if at in self and self._outdated(at)]:
            span = self._market.span(self._starts[at], at)
            again = self._plan.scored(self._engine, self[at].points, span)
            if not np.allclose(again.scores, self[at].scores, 1e-9, 1e-12, equal_nan=True):
                changed.append(self._market.days[at])
            self.add(at, again)
        count = counted(len(changed), "date")
        return [_SCORED_AGAIN(dates=changed, path=self._path, count=count)] if changed else []

    def _outdated(self, at: int) -> bool:
        return self._rules[self._days[at]] < RULES and self._old.differ(self._starts[at], at)

    def _options(self) -> dict[str, Any]:
        options = (
            dict(vars(self._engine.strategy)) | self._market.settings() | self._plan.settings()
        )
        options |= {"random_state": self.seed, "assets": self._market.assets.tolist()}
        del options["top"], options["benchmark"]  # No trial depends on them.
        # What is given by date may grow, and the digests cover it.
        dated = pd.Series | pd.DataFrame | pd.Index
        return {
            name: "by date" if isinstance(value, dated) else value
            for name, value in options.items()
        }

    def _save(self) -> None:
        assert self._path is not None
        searches = self._searches.values()
        state = {
            "days": np.array(list(self._searches), dtype=np.int64),
            "digests": np.array([self._digests[day] for day in self._searches], dtype=np.int64),
            "rules": np.array([self._rules[day] for day in self._searches], dtype=np.int64),
            "counts": np.array([len(each.points) for each in searches], dtype=np.int64),
            "sharpes": np.array([each.sharpe for each in searches], dtype=float),
            "points": np.array([at for each in searches for at in each.points], dtype=float),
            "scores": np.concatenate([np.empty(0), *(each.scores for each in searches)]),
        }
        archive.write(self._path, "Study", {"options": {"values": self._values}, "state": state})
        self._saved_at, self._unsaved = monotonic(), False

    def _load(self, adopt_seed: bool) -> None:
        assert self._path is not None
        saved: dict[str, Any] = archive.read(self._path, ["Study"])[1]
        with archive.blaming(self._path):
            options, state = dict(saved["options"]), saved["state"]
            printed = "values" not in options
            options = options if printed else dict(options["values"])
            if adopt_seed:
                self.seed = int(options["random_state"])
        self._require_same_options(options, printed)
        with archive.blaming(self._path):
            points = [
                self._plan.tunable.space.from_codes(codes) for codes in state["points"].tolist()
            ]
            columns = (state[name].tolist() for name in ("days", "digests", "counts", "sharpes"))
            start = 0
            for day, digest, count, sharpe in zip(*columns, strict=True):
                own = slice(start, start := start + count)
                self._searches[day] = Searched(points[own], state["scores"][own], sharpe)
                self._digests[day] = digest
            rules = state["rules"].tolist() if "rules" in state else [1] * len(self._searches)
            self._rules = dict(zip(self._searches, rules, strict=True))
        if not all(map(self._plan.tunable.space.allows, dict.fromkeys(points))):
            self._refuse("allowed refuses some of its trials")

    def _plain(self, name: str, value: Any) -> Any:
        return plain_value(normal_form(name, value, self._market.assets.tolist()))

    def _require_same_options(self, saved: dict[str, Any], printed: bool) -> None:
        given, assets = self._options(), self._market.assets.tolist()
        # A new option's default keeps the released results, so it is what an older file meant.
        defaults = dict(self._defaults) | defaults_of(type(self._engine.strategy))
        for name in given | saved:
            value = given.get(name, default := defaults.get(name))
            if printed:
                old = str(saved.get(name, literal(default)))
                same = same_meaning(name, old, literal(value), assets)
            else:
                plain = saved.get(name, self._plain(name, default))
                same = plain == self._plain(name, value)
                old = "another" if isinstance(plain, tuple) else repr(plain)
            if not same:
                self._refuse(f"its {name} is {old}, not {textwrap.shorten(literal(value), 200)}")

    def _require_same_data(self) -> None:
        market, running, start = self._market, hashlib.sha256(), 0
        dated = {"cash rates": market.cash_rate, "decision dates": market.rebalance}
        names = [name for name, own in dated.items() if isinstance(own, pd.Series | pd.Index)]
        names = ["prices", *names, *["universe"] * (market.universe is not None)]
        for at, (day, row) in enumerate(zip(self._days, market.rows, strict=True)):
            new = slice(start, start := row + 1)
            running.update(market.prices.days[new].astype("<i8").tobytes())
            running.update(np.nan_to_num(market.prices.values[new]).astype("<f8").tobytes())
            if "cash rates" in names:
                running.update(market.cash_returns[new].astype("<f8").tobytes())
            if "universe" in names:
                running.update(market.member[at].tobytes())
            digest = int.from_bytes(running.digest()[:8], "little", signed=True)
            if self._digests.setdefault(day, digest) != digest:
                self._refuse(f"its {' or '.join(names)} up to {market.days[at]} differ")

    def _require_same_scores(self) -> None:
        """Functions cannot be compared, so score one of the file's trials again, by its rules."""
        done = [at for at in range(len(self._days)) if at in self and self[at].best(1)]
        for at in done[-1:]:
            engine = self._old.engine if self._outdated(at) else self._engine
            span = engine.market.span(self._starts[at], at)
            (score,) = self._plan.trials(engine, self[at].best(1), span, self._plan.objective)
            if not math.isclose(score, np.nanmax(self[at].scores), rel_tol=1e-6, abs_tol=1e-9):
                self._refuse("its scores came from another objective or signal, or other weights")

    def _refuse(self, reason: str) -> None:
        raise InputError(
            f"the checkpoint {self._path} is of another study: {reason}; give another path, or "
            "delete it to start again"
        )
