"""The test for look-ahead: an answer up to a decision must not depend on later rows."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask, Rows
from gpfin._base.text import counted
from gpfin.errors import InputError, LookAheadError
from gpfin.portfolio.functions.function import described_params
from gpfin.portfolio.functions.perturbations import Perturbation
from gpfin.portfolio.functions.whole_history import Params, WholeHistoryFunction

#: The calls for a backtest's test, and for that of the fixed run beside a search.
BACKTEST_CALLS, FIXED_RUN_CALLS = 11, 8
# The first of a search's sets is tested with so many calls, before each of the others has one.
_LEADING_CALLS = 5
# A change of less than this share of the row's largest value is rounding, even in single precision.
_ROUNDING = 1e-6
_REPEATS = 4

_UNTESTED = CaveatKind(
    "look-ahead untested",
    "the test for look-ahead is incomplete: {name} failed in {count} of {total} calls with other "
    "values after a decision, first after {dates[0]}, with {reason}",
)


class TradedSet(NamedTuple):
    """A set of parameters, and the decisions at which its answer was traded."""

    params: Params
    decisions: Rows


class LookAheadTest(NamedTuple):
    """A test that found nothing."""

    #: The calls that gave an answer.
    calls: int
    sets_tested: int
    sets_traded: int
    caveats: tuple[Caveat, ...]

    def __str__(self) -> str:
        if self.calls == 0:
            return "Not tested for look-ahead."
        sets = f", on {self.sets_tested} of the {self.sets_traded} sets traded"
        calls = f"{counted(self.calls, 'call')} with later values changed"
        return f"No look-ahead was found in {calls}{sets * (self.sets_traded > 1)}."


def calls_for_search(calls: int) -> int:
    """Return the calls for testing the traded sets of a search that made so many."""
    return max(24, calls // 12) - FIXED_RUN_CALLS


def by_importance(traded: Sequence[TradedSet], totals: Array, peaks: Array) -> list[TradedSet]:
    """Put first those that were traded most, and those that did best: a leak makes both likely."""
    ranks = [np.argsort(np.argsort(-values, kind="stable")) for values in (totals, peaks)]
    return [traded[index] for index in np.argsort(np.minimum(*ranks), kind="stable")]


def require_no_look_ahead(
    function: WholeHistoryFunction, traded: Sequence[TradedSet], calls: int
) -> LookAheadTest:
    """Make at most ``calls`` calls. The sets come in the order of their importance."""
    traded_count, traded = len(traded), traded[:calls]
    gaps = _decisions_in_gaps(function) if calls else []
    perturbations = [_perturbations(function, traded_set, gaps, calls) for traded_set in traded]
    turns = itertools.chain([0] * (_LEADING_CALLS - 1), itertools.cycle(range(len(traded))))
    planned = (
        (index, next(perturbations[index], None))
        for index in itertools.islice(turns, calls if traded else 0)
    )
    probes = [(index, perturbation) for index, perturbation in planned if perturbation is not None]
    answers = dict(
        function.attempts([(traded[index].params, perturbation) for index, perturbation in probes])
    )

    failed, tested = [], set()
    # In order, so that the error is the same on any number of workers.
    for place, (index, perturbation) in enumerate(probes):
        if (answer := answers[place]) is None:
            failed.append((traded[index].params, perturbation))
        else:
            _compare(function, traded[index].params, perturbation, answer)
            tested.add(index)
    caveats = [_untested(function, *first, len(failed), len(probes)) for first in failed[:1]]
    return LookAheadTest(len(probes) - len(failed), len(tested), traded_count, tuple(caveats))


def _perturbations(
    function: WholeHistoryFunction, traded: TradedSet, gaps: list[int], calls: int
) -> Iterator[Perturbation]:
    """Yield perturbations for one set, starting with those that catch the most kinds of leak."""
    rows, last_row = function.market.rows, len(function.market.prices.days) - 1
    answered = np.flatnonzero((np.abs(function.answer(traded.params)) > 0).any(axis=1))
    decisions = traded.decisions[rows[traded.decisions] < last_row]
    if len(decisions) == 0:  # Only the last row was traded, and nothing comes after it.
        decisions = np.flatnonzero(rows < last_row)
    if len(decisions) == 0:
        return
    # Late, so that most assets have begun, but with rows to spare for a centred window.
    late = decisions[max(int(np.searchsorted(rows[decisions], 0.93 * last_row)) - 1, 0)]
    # Filling backward shows where the answer begins, and in gaps.
    early = min(answered[0], decisions[0]) if len(answered) else decisions[0]
    first = [(late, 0), (early, 1), *((gap, 1) for gap in gaps), (late, -1), (decisions[0], 0)]
    first += [(decisions[-1], 1), *((gap, 0) for gap in gaps[:1])]
    # Steps of the golden ratio spread the others evenly, and fall in with no season.
    places = ((0.4 + 0.618034 * np.arange(calls)) % 1 * len(decisions)).astype(int)
    others = zip(decisions[places], itertools.cycle((0, -1, 0, 1)), strict=False)
    for decision, shock in dict.fromkeys([*first, *others]):
        yield Perturbation(int(rows[decision]), shock)


def _decisions_in_gaps(function: WholeHistoryFunction) -> list[int]:
    """Return a decision with the most blanks between values, and the last before a late start."""
    rows = function.market.rows
    between, before = np.zeros((2, len(rows)))
    for table in function.aligned:
        if table.values.dtype != bool and not (known := ~np.isnan(table.values)).all():
            firsts, ends = known.argmax(axis=0), len(known) - known[::-1].argmax(axis=0)
            blank = ~known[rows] & (rows[:, None] < ends) & known.any(axis=0)
            inside = (blank & (rows[:, None] > firsts)).sum(axis=1)
            between += inside / max(inside.max(), 1)
            before += (rows[:, None] < firsts).any(axis=1)
    gaps = [int(between.argmax())] if between.any() else []
    return gaps + [int(decision) for decision in np.flatnonzero(before)[-1:]]


def _compare(
    function: WholeHistoryFunction, params: Params, perturbation: Perturbation, other: Array
) -> None:
    market, real = function.market, function.answer(params)
    count = int(np.searchsorted(market.rows, perturbation.row, side="right"))
    if not (changed := _changed(real[:count], other[:count])).any():
        return
    for again, earlier in [(None, real), (perturbation, other)] * _REPEATS:
        if _changed(earlier, function.call(params, again)).any():
            raise InputError(
                f"{function.name} gave two different answers for the same arguments, with "
                f"{described_params(params)}. If it draws random numbers, give it a fixed seed, as "
                "in np.random.default_rng(0). Its answer must depend on its arguments alone"
            )
    decision = int(np.nonzero(changed)[0][-1])
    was, became = np.nan_to_num(real[decision]), np.nan_to_num(other[decision])
    asset = int(np.where(changed[decision], np.abs(was / 2 - became / 2), -1).argmax())
    inputs, day = " and ".join(["prices", *function.tables]), market.prices.days[perturbation.row]
    raise LookAheadError(
        f"{function.name} looks ahead: with other {inputs} after {day}, "
        f"its answer for {market.assets[asset]} on {market.days[decision]} changed from "
        f"{was[asset]:z.6g} to {became[asset]:z.6g}, with {described_params(params)}. Look for "
        "shift(-1), a centred window, bfill, a figure of the whole sample such as its mean, or a "
        "period dated at its start"
    )


def _changed(one: Array, other: Array) -> Mask:
    changed: Mask = (one != other) & ~(np.isnan(one) & np.isnan(other))
    if changed.any():
        one, other = (np.where(np.isnan(answer), 0.0, answer) for answer in (one, other))
        sizes = np.where(np.isinf(one), 0.0, np.abs(one)).max(axis=1, keepdims=True)
        # A row of zeros may hold what is left of a cancellation.
        allowed = _ROUNDING * np.maximum(sizes, np.median(sizes)) + 1e-12
        with np.errstate(invalid="ignore", over="ignore"):
            changed &= np.abs(one - other) > allowed
    return changed


def _untested(
    function: WholeHistoryFunction,
    params: Params,
    perturbation: Perturbation,
    count: int,
    total: int,
) -> Caveat:
    reason = "an error that did not come again"
    try:
        function.call(params, perturbation)
    except Exception as error:
        reason = f"{type(error).__name__}: {' '.join(str(error).split())}"
    day = function.market.prices.days[perturbation.row]
    return _UNTESTED(dates=[day], name=function.name, count=count, total=total, reason=reason)
