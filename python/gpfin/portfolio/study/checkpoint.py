"""The finished dates of a study, kept in a file so that it can go on."""

import dataclasses
import hashlib
import inspect
import math
import numbers
import os
from time import monotonic
from typing import Any

import numpy as np

import gpfin
from gpfin._base.checks import RandomState
from gpfin._base.files import checked_path
from gpfin._base.text import literal
from gpfin.errors import InputError
from gpfin.portfolio.backtest.market import Market
from gpfin.portfolio.study.meaning import same_meaning
from gpfin.portfolio.study.search import Search, Searched
from gpfin.storage import archive

_SECONDS_BETWEEN_SAVES = 1.0


class Checkpoint:
    """Searches by decision. With a path, those in the file are loaded and new ones saved.

    A date's search depends on the options and on the prices up to it, and on nothing else. So the
    file stays good for another ``start``, ``end`` or ``top``, and when rows are added.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        market: Market,
        plan: Search,
        random_state: RandomState,
    ) -> None:
        self.seed, self._market, self._plan = plan.seed, market, plan
        self._days = market.days.astype(np.int64).tolist()
        self._searches: dict[int, Searched] = {}  # By day, as is the next.
        self._digests: dict[int, int] = {}
        self._path = None if path is None else checked_path("checkpoint", path)
        self._saved_at, self._unsaved = monotonic(), False
        if self._path is None:
            return
        if self._path.exists():
            self._load(adopt_seed=not isinstance(random_state, numbers.Integral))
        self._require_same_prices()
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
        self._unsaved = self._path is not None
        if self._unsaved and monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self._save()

    def _options(self) -> dict[str, str]:
        strategy = self._plan.strategy
        options = {own.name: getattr(strategy, own.name) for own in dataclasses.fields(strategy)}
        options |= self._market.settings() | self._plan.settings() | {"random_state": self.seed}
        options["assets"] = self._market.table.columns.tolist()
        return {name: literal(value) for name, value in options.items() if name != "top"}

    def _save(self) -> None:
        assert self._path is not None
        searches = self._searches.values()
        state = {
            "days": np.array(list(self._searches), dtype=np.int64),
            "digests": np.array([self._digests[day] for day in self._searches], dtype=np.int64),
            "counts": np.array([len(each.points) for each in searches], dtype=np.int64),
            "sharpes": np.array([each.sharpe for each in searches], dtype=float),
            "points": np.array([at for each in searches for at in each.points], dtype=float),
            "scores": np.concatenate([np.empty(0), *(each.scores for each in searches)]),
        }
        archive.write(self._path, "Study", {"options": self._options(), "state": state})
        self._saved_at, self._unsaved = monotonic(), False

    def _load(self, adopt_seed: bool) -> None:
        assert self._path is not None
        saved: dict[str, Any] = archive.read(self._path, ["Study"])[1]
        with archive.blaming(self._path):
            options, state = dict(saved["options"]), saved["state"]
            if adopt_seed:
                self.seed = int(options["random_state"])
        self._require_same_options(options)
        with archive.blaming(self._path):
            points = [self._plan.point_of(codes) for codes in state["points"].tolist()]
            columns = (state[name].tolist() for name in ("days", "digests", "counts", "sharpes"))
            start = 0
            for day, digest, count, sharpe in zip(*columns, strict=True):
                own = slice(start, start := start + count)
                self._searches[day] = Searched(points[own], state["scores"][own], sharpe)
                self._digests[day] = digest

    def _require_same_options(self, saved: dict[str, Any]) -> None:
        assets = self._market.table.columns.tolist()
        # A new option's default keeps the released results, so it is what an older file meant.
        defaults = {
            name: literal(own.default)
            for source in (gpfin.walk_forward, type(self._plan.strategy))
            for name, own in inspect.signature(source).parameters.items()
        }
        mine = self._options()
        for name in mine | saved:
            theirs, own = (str(each.get(name, defaults.get(name))) for each in (saved, mine))
            if not same_meaning(name, theirs, own, assets):
                self._refuse(f"its {name} is {theirs}, not {own}")

    def _require_same_prices(self) -> None:
        table, running, start = self._market.table, hashlib.sha256(), 0
        for day, row in zip(self._days, self._market.rows, strict=True):
            new = slice(start, start := row + 1)
            running.update(table.days[new].astype("<i8").tobytes())
            running.update(np.nan_to_num(table.values[new]).astype("<f8").tobytes())
            digest = int.from_bytes(running.digest()[:8], "little", signed=True)
            if self._digests.setdefault(day, digest) != digest:
                self._refuse(f"its prices up to {table.days[row]} differ")

    def _require_same_scores(self) -> None:
        """Functions cannot be compared, so score one of the file's trials again."""
        market, plan = self._market, self._plan
        done = [at for at in range(len(self._days)) if at in self and self[at].best(1)]
        for at in done[-1:]:
            first = int(market.lookback_starts(plan.lookback_months)[at])
            (score,) = plan.scores(market, self[at].best(1), first, at)
            if not math.isclose(score, np.nanmax(self[at].scores), rel_tol=1e-6, abs_tol=1e-9):
                self._refuse("its scores came from another objective or signal")

    def _refuse(self, reason: str) -> None:
        raise InputError(
            f"the checkpoint {self._path} is of another study: {reason}; give another path, or "
            "delete it to start again"
        )
