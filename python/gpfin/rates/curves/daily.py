"""The curves of every day of a history."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array, Mask
from gpfin._base.dated_table import DatedTable
from gpfin._base.maturities import maturity_array
from gpfin._base.saveable import Saveable
from gpfin._base.text import counted
from gpfin.errors import GpfinWarning, InputError
from gpfin.rates.curves.history import by_maturity
from gpfin.rates.curves.methods import Method
from gpfin.rates.curves.nelson_siegel import NelsonSiegel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Days that are fitted in one go; fewer where so many results would not stay in the cache.
_MOST_DAYS, _MOST_CELLS = 128, 2**13


@dataclass(frozen=True, eq=False, repr=False)
class Curves(Saveable):
    """A curve for each date, in the units of the quotes. A date with too few quotes has NaN.

    Attributes
    ----------
    mean, std : DataFrame
        By date and maturity: the yield, and the standard deviation of a quote.
    parameters : DataFrame
        By date, those of a Nelson-Siegel or Svensson curve; else it has no columns.
    method : str
        As given to `fit_curves`.
    simulated : bool
        Whether the data was marked as simulated, by ``yields.attrs["simulated"]``.
    """

    mean: pd.DataFrame
    std: pd.DataFrame
    parameters: pd.DataFrame
    method: str
    simulated: bool

    def plot(self) -> "Figure":
        """Draw the yields through time, and return the matplotlib figure."""
        from gpfin._base.drawing import titled

        return titled(self._heading(), 9, self._draw)

    def _draw(self, picture: "Figure") -> None:
        from gpfin.rates.curves.plots import draw_history

        draw_history(picture, self.mean)

    def _heading(self) -> str:
        dates = self.mean.dropna(how="all").index
        return (
            f"{'SIMULATED yields' if self.simulated else 'Yields'} of {dates[0].date()} to "
            f"{dates[-1].date()}: {counted(len(dates), 'curve')}, method {self.method}"
        )

    def __repr__(self) -> str:
        return f"{self._heading()}\n\n{self.mean.to_string(max_rows=8, max_cols=12)}"


def fit_curves(
    yields: pd.DataFrame,
    maturities: Any = None,
    *,
    method: str = "gp",
    quote_error: float | None = None,
    decay: float | tuple[float, float] | None = None,
) -> Curves:
    """Fit each day's curve, as `fit_curve` would from that day's quotes alone.

    Days that quote the same maturities share their work, under "gp" or with a fixed ``decay``.

    Parameters
    ----------
    yields : DataFrame, by date and maturity
        In any units. Missing quotes are passed over.
    maturities : labels or years, optional
        Where to evaluate the curves; by default at the columns of ``yields``.
    method, quote_error, decay
        As for `fit_curve`.

    Returns
    -------
    Curves
        The fitted yields and their standard deviations, by date and maturity.
    """
    fitter, table = Method.of(method, None, decay, quote_error), DatedTable.of("yields", yields)
    years, rows = by_maturity(table)
    quotes = rows.T
    requested = table.columns if maturities is None else maturities
    labels = pd.Index(np.ravel(np.array(requested, dtype=object)).tolist(), name="maturity")
    wanted = maturity_array(labels)
    if not len(wanted):
        raise InputError("maturities is empty")

    counts = np.isfinite(quotes).sum(axis=0)
    need = f"method {method!r} needs {fitter.fewest_quotes} or more quotes"
    if counts.max() < fitter.fewest_quotes:
        raise InputError(f"{need}, and no date has more than {counts.max()}")
    if len(short := table.days[(counts > 0) & (counts < fitter.fewest_quotes)]):
        message = f"{need}, so there is no curve on {counted(len(short), 'date')}, from {short[0]}"
        warnings.warn(message, GpfinWarning, stacklevel=2)

    mean, variance = np.full((2, len(counts), len(wanted)), np.nan)
    parameters: dict[str, Array] = {}
    together = max(1, min(_MOST_DAYS, _MOST_CELLS // len(wanted))) if fitter.shares_work else 1
    for known, days in _alike(np.isfinite(quotes), fitter.fewest_quotes, together):
        batch = quotes[:, days][known]
        model = fitter.fit(years[known], batch if fitter.shares_work else batch[:, 0])
        estimate = model(wanted)
        mean[days], variance[days] = estimate.mean.T, (estimate.variance + estimate.noise).T
        for name, value in model.parameters().items() if isinstance(model, NelsonSiegel) else ():
            parameters.setdefault(name, np.full(len(counts), np.nan))[days] = value
    return Curves(
        pd.DataFrame(mean, table.index, labels),
        pd.DataFrame(np.sqrt(variance), table.index, labels),
        pd.DataFrame(parameters, table.index),
        method,
        table.simulated,
    )


def _alike(known: Mask, fewest: int, together: int) -> Iterator[tuple[Mask, NDArray[np.intp]]]:
    """Yield each set of quoted maturities with its days, so many at a time."""
    patterns, kinds = np.unique(known, axis=1, return_inverse=True)
    for kind, pattern in enumerate(patterns.T):
        days = np.flatnonzero(kinds.ravel() == kind)
        for first in range(0, len(days), together) if pattern.sum() >= fewest else ():
            yield pattern, days[first : first + together]
