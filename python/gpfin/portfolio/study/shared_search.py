"""A study whose dates share their trials, since one call of the function serves them all."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gpfin._base.checks import Array, Rows
from gpfin._base.dates import YEAR_DAYS
from gpfin._base.memory import require_bytes
from gpfin.bayesopt.designs import random_points
from gpfin.bayesopt.space import Point
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.plan import SearchOutcome, TuningPlan

# A date adds this share of n_evals if a month has passed. Scores drift with the root of the time.
_NEW_IN_A_MONTH = 0.08
# How many answers are held before it is known whether they will be traded.
SETS_AT_A_TIME = 64
# A date's model is told the best sets and a sample of the rest, so a step's cost stays level.
_MOST_MODELLED = 200


def new_sets_by_date(plan: TuningPlan, market: Market, decisions: Sequence[int]) -> list[int]:
    """Return how many sets each date adds. The first has ``n_evals`` random ones besides."""
    if plan.method == "grid":
        return [0] * len(decisions)
    months = np.diff(market.days[list(decisions)]).astype(int) / YEAR_DAYS * 12
    counts = np.rint(plan.n_evals * _NEW_IN_A_MONTH * np.sqrt(np.append(1, months)))
    return [int(count) for count in counts.clip(1, plan.n_evals)]


def first_sets(plan: TuningPlan) -> list[Point]:
    return plan.grid or random_points(plan.tunable.space, plan.n_evals, plan.seed)


def add_sets(
    plan: TuningPlan,
    seed: int,
    count: int,
    history: Sequence[Point],
    score_of: Callable[[Point], float | None],
    try_sets: Callable[[list[Point]], None],
) -> None:
    """Try up to ``count`` sets that have no score yet. A model is first ``told`` some that have."""
    if plan.method != "bayes":
        drawn = random_points(plan.tunable.space, count + plan.n_evals, seed) if count else []
        return try_sets([point for point in drawn if score_of(point) is None][:count])
    searcher = plan.searcher(seed)

    def tell(row: int, point: Point) -> None:
        score = score_of(point)
        assert score is not None
        searcher.tell(row, [-score], [])

    for point in history:
        tell(searcher.open(point, False), point)
    # At most two batches, whatever the number of workers. Pairs keep two of them busy.
    batch, asks = max(2 * math.ceil(count / 4), 4), 4 * count
    while count > 0:
        rows: dict[Point, int] = {}
        while len(rows) < min(batch, count) and asks and not searcher.exhausted():
            if (row := searcher.ask()) is None:
                break
            asks, point = asks - 1, tuple(searcher.point(row))
            if score_of(point) is None:
                rows[point] = row
            else:  # The model had not been told of it.
                tell(row, point)
        if not rows:
            break
        try_sets(list(rows))
        for point, row in rows.items():
            tell(row, point)
        count -= len(rows)
    return None


class SharedSearch:
    """The sets tried so far, each scored on the window of every date from its own on.

    A date looks only at its own column, and at the sets of dates up to it. So no later row has a
    say in it, though its scores are worked out early.
    """

    def __init__(
        self, engine: Engine, plan: TuningPlan, decisions: Sequence[int], most: int
    ) -> None:
        """``most`` is how many sets there may come to be."""
        assert engine.whole_history is not None
        self._engine, self._plan, self._function = engine, plan, engine.whole_history
        starts = plan.trial_starts(engine.market)
        self._spans = [
            engine.market.span(int(starts[decision]), decision) for decision in decisions
        ]
        require_bytes(
            f"scoring {most:,} sets on {len(decisions):,} dates",
            8 * most * len(decisions),
            "retune less often, or try fewer sets",
        )
        self.points: list[Point] = []
        self._places: dict[Point, int] = {}
        self._scores = np.empty((most, len(decisions)))
        #: By date, the places of its best sets so far, or -1. Only their answers are kept.
        self._leaders = np.full((min(plan.top, most), len(decisions)), -1)

    def scores_from(self, date: int) -> Array:
        """Return the scores by set, and by date from this one on. They never change."""
        return self._scores[: len(self.points), date:]

    def take(self, points: Sequence[Point], date: int, scores: Array) -> None:
        """Add sets whose scores from this date on are known."""
        start = len(self.points)
        self._scores[start : start + len(points), date:] = scores
        self._places |= {point: index for index, point in enumerate(points, start)}
        self.points += points
        self._update_leaders(np.arange(start, len(self.points)), date)

    def try_sets(self, points: Sequence[Point], date: int) -> None:
        """Call the function for each, and score it from this date on."""
        for start in range(0, len(points), SETS_AT_A_TIME):
            some = points[start : start + SETS_AT_A_TIME]
            self.take(some, date, self.score(some, date))

    def score(self, points: Sequence[Point], date: int) -> Array:
        engine, plan, spans = self._engine, self._plan, self._spans[date:]
        sets, market = [plan.tunable.values_at(point) for point in points], engine.market
        scores = np.empty((len(sets), len(spans)))
        for index in self._function.as_ready(sets):
            policy = engine.policy(sets[index])
            if isinstance(plan.objective, str):
                scores[index] = market.simulator.window_scores(policy, spans, plan.objective)
            else:
                scores[index] = [
                    plan.score(market, market.simulator.trial(policy, s), s) for s in spans
                ]
        return scores

    def run(self, date: int, count: int) -> SearchOutcome:
        """Add up to ``count`` sets. The date's trials are those, after the best of the earlier."""
        plan, span, known = self._plan, self._spans[date], len(self.points)
        seed = plan.seed_on(self._engine.market.days[span[1]])
        ranked = np.argsort(-self._scores[:known, date], kind="stable")
        size = min(2 * plan.n_evals, _MOST_MODELLED)
        best, others = np.split(ranked, [math.ceil(size / 4)])
        others = np.random.default_rng(seed).permutation(others)[: size - len(best)]

        def score_of(point: Point) -> float | None:
            return self._scores[self._places[point], date] if point in self._places else None

        history = [self.points[index] for index in [*others, *best[::-1]]]
        add_sets(plan, seed, count, history, score_of, lambda points: self.try_sets(points, date))
        carried = np.sort(ranked if plan.grid else ranked[: plan.n_evals])
        places = np.append(carried, np.arange(known, len(self.points)))
        points = [self.points[index] for index in places]
        return plan.searched(self._engine, points, self._scores[places, date], span)

    def _update_leaders(self, added: Rows, date: int) -> None:
        leaders, before = self._leaders[:, date:], np.union1d(self._leaders, added)
        candidates = np.vstack([leaders, np.repeat(added[:, None], leaders.shape[1], axis=1)])
        scores = np.take_along_axis(self._scores[:, date:], candidates, axis=0)
        order = np.argsort(-np.where(candidates < 0, np.nan, scores), axis=0, kind="stable")
        leaders[:] = np.take_along_axis(candidates, order[: len(leaders)], axis=0)
        beaten = np.setdiff1d(before[before >= 0], self._leaders)
        self._function.forget(self._plan.tunable.values_at(self.points[index]) for index in beaten)
