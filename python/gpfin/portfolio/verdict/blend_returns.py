"""The blend of variants whose returns come from another backtester."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import Array, Mask, Rows
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import YEAR_DAYS, usual_gap
from gpfin._base.frames import dated_frame
from gpfin._base.memory import require_bytes
from gpfin._base.text import aligned, counted
from gpfin.errors import InputError
from gpfin.portfolio.market.calendar import Calendar
from gpfin.portfolio.market.cash import (
    CashRate,
    caveats_about_rate,
    checked_cash_rate,
    looks_like_cash,
)
from gpfin.portfolio.market.prices import patience_days
from gpfin.portfolio.verdict.returns import (
    LIKE_CASH,
    cash_over,
    require_one_frequency,
    returns_table,
)
from gpfin.portfolio.verdict.shares import MEMORY_MONTHS, blend_posterior
from gpfin.portfolio.verdict.verdict import Returns, Verdict, Wording, judge

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN, _MOST_VARIANTS = 10, 10_000
# What the work holds at its peak, for each return and for each variant's draws.
_BYTES_A_RETURN, _BYTES_A_VARIANT = 64, 2**14
_WORDING = Wording(
    "the blend",
    "the average",
    "Blended Sharpe ratio",
    "less the average's",
    "variants",
    "Blending beat the average of the variants",
    "Blending trailed the average of the variants",
    "The blend's difference from the average of the variants cannot be told from luck",
)
_BLANK = CaveatKind("blank variant", "no share, for want of any return: {assets}")
_CONSTANT = CaveatKind(
    "constant variant", "no share, as a constant return has no Sharpe ratio: {assets}"
)
_STOPPED = CaveatKind(
    "stopped variant", "no share at the end, after ruin or a stop in the returns: {assets}"
)


@dataclass(frozen=True, eq=False, repr=False)
class BlendReturnsResult:
    """The outcome of `blend_returns`. No figure has the cost of moving between variants.

    Attributes
    ----------
    shares : DataFrame
        By decision date and variant, from the returns up to that date. Each row sums to 1, and
        applies from the next row of returns. The last row is how to weigh the variants now.
    returns : Series
        The variants' returns, averaged by those shares.
    average : Series
        The same with equal shares, for the variants that could have one.
    verdict : Verdict
        Whether the blend beat that average.
    simulated : bool
        Whether the returns were marked as simulated, by ``returns.attrs["simulated"]``.
    """

    shares: pd.DataFrame
    returns: pd.Series
    average: pd.Series
    verdict: Verdict
    _caveats: tuple[Caveat, ...]
    simulated: bool
    _cash: Array

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings that the call gave."""
        return tuple(map(str, self._caveats))

    def summary(self) -> str:
        """Return the largest shares and the verdict, in plain text."""
        last = self.shares.iloc[-1].sort_values(ascending=False, kind="stable")[:_MOST_SHOWN]
        table = [[f"Largest shares on {self.shares.index[-1].date()}", ""]]
        table += [[str(name), f"{share:.1%}"] for name, share in last.items()]
        years = (self.returns.index[-1] - self.shares.index[0]).days / YEAR_DAYS
        moved = self.shares.diff().abs().sum().sum() / 2 / years
        costs = (
            f"In a year, {moved:.0%} of the capital moves between variants. The cost of that "
            "cannot be known from\nreturns, so it is in no figure here."
        )
        return "\n\n".join([self._headline(), aligned(table), costs, str(self.verdict)])

    def plot(self) -> "Figure":
        """Draw equity, drawdown and the shares, and return the matplotlib figure."""
        from gpfin.portfolio.verdict.plots import plot_variants

        returns = pd.DataFrame({"blended": self.returns, "average": self.average})
        return plot_variants(returns, self._cash, self.shares, self._headline())

    def _headline(self) -> str:
        dates = f"{self.shares.index[0].date()} to {self.returns.index[-1].date()}"
        label = "SIMULATED returns: " if self.simulated else ""
        return f"{label}{counted(self.shares.shape[1], 'variant')}, {dates}"

    def __repr__(self) -> str:
        return self.summary()


def blend_returns(returns: pd.DataFrame, *, cash_rate: CashRate = None) -> BlendReturnsResult:
    """Weigh variants of a strategy by their past returns, as `blend` weighs its sets.

    Shares are set on the first row of each month. Returns do not show what the variants hold, so
    this cannot know the cost of moving between them, nor what their opposite trades would save.

    Parameters
    ----------
    returns : DataFrame by date
        A column for each variant, of simple returns after its own costs, as fractions. A blank is
        no return: a variant has no share before its first one, or once its returns have stopped.
    cash_rate : float or Series by date, optional
        A yearly fraction. Sharpe ratios are then of the returns above it.

    Returns
    -------
    BlendReturnsResult
        The shares through time, with a verdict on whether the blend beat the variants' average.
    """
    frame = dated_frame("returns", returns)
    _require_size(*frame.shape)
    table, caveats = returns_table("returns", frame)
    rate, table = checked_cash_rate(cash_rate), _variants(table)
    values, days, known = table.values, table.days, ~np.isnan(table.values)
    calendar = Calendar.of(days, "monthly", None, decide_last=False)
    rows, cash = calendar.rows, cash_over(rate, days)
    live, constant = _live(table, known, rows), _constant(values, known, rows)
    # While nothing varies there is nothing to prefer.
    eligible = np.where((live & ~constant).any(axis=1, keepdims=True), live & ~constant, live)
    if not (some := eligible.any(axis=1)).all():
        raise InputError(f"every variant was ruined by {days[rows[some.argmin()]]}")

    shares = _shares(values, cash, calendar, eligible)
    earned = np.where(known, values, cash[:, None])[1:]
    blended = _weighted(earned, shares, rows)
    average = _weighted(earned, eligible / eligible.sum(axis=1, keepdims=True), rows)
    whole = known[1:].mean(axis=0) > 0.9
    whole &= ~constant[-1] & ~(values == -1).any(axis=0)
    run, other = (
        Returns(mix - cash[1:], bool((mix <= -1).any()), table.simulated)
        for mix in (blended, average)
    )
    verdict = judge(
        run,
        other,
        calendar.frequency.overall(0, len(days) - 1),
        0,
        _WORDING,
        candidates=earned[:, whole] - cash[1:, None],
    )
    caveats += caveats_about_rate(rate, days) + _about_variants(table, live[-1], constant[-1], rate)
    warn_of(caveats)
    return BlendReturnsResult(
        pd.DataFrame(shares, table.index[rows], table.columns),
        pd.Series(blended, table.index[1:], name="return"),
        pd.Series(average, table.index[1:], name="return"),
        verdict,
        tuple(caveats),
        table.simulated,
        cash[1:],
    )


def _require_size(rows: int, count: int) -> None:
    if count == 1 or count > _MOST_VARIANTS:
        raise InputError(
            f"returns needs a column for each of 2 to {_MOST_VARIANTS:,} variants, not {count:,}"
        )
    needed = count * (rows * _BYTES_A_RETURN + _BYTES_A_VARIANT)
    require_bytes(f"blending {count:,} variants", needed, "give fewer, or weekly returns")


def _variants(table: DatedTable) -> DatedTable:
    """Return the checked table, without the rows on which no variant has a return."""
    kept = np.flatnonzero(~np.isnan(table.values).all(axis=1))
    if len(kept) < 2:
        raise InputError(f"returns has {counted(len(kept), 'row')} with a value, and needs two")
    require_one_frequency([str(name) for name in table.columns], table.values, table.days)
    return DatedTable(
        table.values[kept], table.index[kept], table.days[kept], table.columns, table.simulated
    )


def _shares(values: Array, cash: Array, calendar: Calendar, eligible: Mask) -> Array:
    # In an order that the returns fix, so that the order of the columns changes no draw.
    order = _order_by_returns(values)
    excess = values.take(order, axis=1)
    excess -= cash[:, None]
    posterior = blend_posterior(excess, calendar, calendar.rows, eligible[:, order], MEMORY_MONTHS)
    return posterior.shares[:, np.argsort(order)]


def _order_by_returns(values: Array) -> Rows:
    """Return the columns by their first return, then their second, and so on. Blanks come last."""
    # `lexsort` would sort by every row. These bytes compare as the numbers do, once adding zero
    # has made -0 into 0, and a comparison ends at the first that differs.
    bits = (np.where(np.isnan(values), np.inf, values) + 0.0).view(np.int64)
    bits ^= (bits >> 63) | np.iinfo(np.int64).min
    keys = np.ascontiguousarray(bits.T, dtype=">i8").view(f"V{8 * len(values)}")
    return np.argsort(keys[:, 0], kind="stable")


def _weighted(earned: Array, shares: Array, rows: Rows) -> Array:
    """Average each row by the latest shares before it. ``earned`` lacks the table's first row."""
    months = zip(np.split(earned, rows[1:]), shares, strict=True)
    return np.concatenate([(month * held).sum(axis=1) for month, held in months])


def _so_far(combine: np.ufunc, table: NDArray[Any], rows: Rows) -> NDArray[Any]:
    """Return ``combine.accumulate(table)[rows]``, without working out the other rows."""
    return combine.accumulate([combine.reduce(part) for part in np.split(table, rows + 1)[:-1]])


def _live(table: DatedTable, known: Mask, rows: Rows) -> Mask:
    """Return, by decision and variant, whether it has a recent return and is not ruined."""
    serial = table.days.astype(np.int64)[:, None]
    seen = _so_far(np.maximum, np.where(known, serial, -np.inf), rows)
    gaps = [usual_gap(table.days[max(row - 60, 0) : row + 1]) for row in rows]
    # Monthly rows are all decisions, so there one blank is enough to go by.
    patience = np.array([patience_days(gap) if gap < 26 else 0 for gap in gaps])[:, None]
    ruined = _so_far(np.logical_or, table.values == -1, rows)
    live: Mask = (serial[rows] - seen <= patience) & ~ruined
    return live


def _constant(values: Array, known: Mask, rows: Rows) -> Mask:
    """Return, by decision and variant, whether it has had several returns, all the same."""
    spread = _so_far(np.fmax, values, rows) - _so_far(np.fmin, values, rows)
    constant: Mask = (spread <= 1e-13) & (_so_far(np.add, known, rows) > 1)
    return constant


def _about_variants(table: DatedTable, live: Mask, constant: Mask, rate: CashRate) -> list[Caveat]:
    """``live`` and ``constant`` are those of the last decision."""
    blank = np.isnan(table.values).all(axis=0)
    started = ~np.isnan(table.values[table.days.astype("M8[M]") < table.days[-1].astype("M8[M]")])
    steady = looks_like_cash(table.values[1:], table.days) & ~constant & (rate is None)
    marked = {
        _BLANK: blank,
        _CONSTANT: constant,
        _STOPPED: started.any(axis=0) & ~live,
        LIKE_CASH: steady,
    }
    return [
        kind(assets=table.columns[np.flatnonzero(which)])
        for kind, which in marked.items()
        if which.any()
    ]
