"""What `learn_signal` returns, and how it is put in words."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpfin._base.caveats import Caveat
from gpfin._base.critical_values import critical_t
from gpfin._base.public import public
from gpfin._base.text import aligned, counted, figure
from gpfin.data.checks.findings import in_short
from gpfin.portfolio.signals.learned.effects import JointEffect
from gpfin.portfolio.signals.learned.evidence import FEWEST_PERIODS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVEL = 0.95
_MOST_DOF = 1000
LEGEND = (
    "ic is the mean rank correlation with the returns that followed, and t allows for their "
    "overlap. A slope of 1 means that as much came as was expected. r2 is against expecting "
    "nothing. The spread is the yearly return of the top fifth less the bottom fifth, before costs."
)


@public("gpfin")
@dataclass(frozen=True, eq=False, repr=False)
class LearnedSignal:
    """The outcome of `learn_signal`. Returns are yearly fractions, above their date's average.

    Attributes
    ----------
    mean, std : DataFrame
        By decision and asset: the return expected, and the standard deviation of that expectation,
        which is far less than that of the return. They are NaN for an asset with no price, or
        outside the universe. The last row is for the last row of the prices.
    scores : DataFrame
        Out of sample, with the rows ``"gp"``, ``"ridge"`` and each feature. ``ic`` is the mean rank
        correlation by date, and ``ic_t`` its t-statistic. ``slope`` regresses what came on what was
        expected, and ``r2`` is against expecting zero. A feature's ``ic`` is that of its values as
        given, and its ``slope`` and ``r2`` are of a regression on it alone.
    quintiles : DataFrame
        For the same rows, the mean return of each fifth of the assets, from 1, the lowest ranked.
    ic_by_date : DataFrame
        By decision whose return has ended, with a column for each row of ``scores``.
    effects : DataFrame
        By feature and rank, from 0 to 1: the ``mean`` and ``std`` of its effect in the last fit.
    fit_dates : DatetimeIndex
        The decisions on which the models were fitted.
    settings : dict
        The options that made it.
    simulated : bool
        Whether the prices or a feature were marked as simulated, by ``attrs["simulated"]``.
    """

    mean: pd.DataFrame
    std: pd.DataFrame
    scores: pd.DataFrame
    quintiles: pd.DataFrame
    ic_by_date: pd.DataFrame
    effects: pd.DataFrame
    fit_dates: pd.DatetimeIndex
    settings: Mapping[str, Any]
    simulated: bool
    #: How many horizons that do not overlap the scored dates amount to.
    _periods: float
    _pair: JointEffect | None
    _caveats: tuple[Caveat, ...]

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings that the call gave."""
        return tuple(map(str, self._caveats))

    @property
    def found(self) -> bool:
        """Whether the 95% interval of the process's ic lies above zero."""
        if self._periods < FEWEST_PERIODS:
            return False
        reach = critical_t(min(int(self._periods) - 1, _MOST_DOF), LEVEL)
        return bool(self.scores["ic_t"]["gp"] > reach)

    @property
    def sentence(self) -> str:
        """The finding in plain words."""
        ic, t, slope, _ = self.scores.loc["gp"]
        scored = f"out of sample the ic is {ic:z.3f}, with a t of {t:z.1f}"
        if self._periods < FEWEST_PERIODS:
            finding = "It is too early to tell: too few of the forecast returns have ended."
        elif not self.found:
            finding = f"Nothing was found: {scored}, which luck could give."
        elif any(caveat.kind.name == "leak" for caveat in self._caveats):
            finding = f"This looks like a leak of future returns: {scored}."
        else:
            finding = f"A signal was found: {scored}, and {slope:z.0%} of what it expected came."
        return "SIMULATED: " * self.simulated + finding

    def summary(self) -> str:
        """Return the finding, what it rests on and the scores, in plain text."""
        parts = [self.sentence, " ".join(self._grounds()), *in_short(self._caveats)]
        parts = [textwrap.fill(part, 100) for part in parts]
        if len(self.ic_by_date):
            parts += [aligned(self._scores_table()), textwrap.fill(LEGEND, 100)]
        return "\n\n".join(parts)

    def plot(self) -> "Figure":
        """Draw each feature's effect in the last fit, with its 95% band, and return the figure."""
        from gpfin._base.drawing import titled
        from gpfin.portfolio.signals.learned.plots import draw_effects

        title = f"{'SIMULATED: ' * self.simulated}Effects as fitted on {self.fit_dates[-1].date()}"
        return titled(title, 9, lambda picture: draw_effects(picture, self.effects, self._pair))

    def plot_scores(self) -> "Figure":
        """Draw the ic over time and the returns by quintile, and return the figure."""
        from gpfin._base.drawing import titled
        from gpfin.portfolio.signals.learned.plots import draw_scores

        title = textwrap.fill(self.sentence, 95)
        return titled(
            title, 9, lambda picture: draw_scores(picture, self.ic_by_date, self.quintiles)
        )

    def _headline(self) -> str:
        first, last = self.mean.index[[0, -1]]
        return (
            f"{counted(len(self.scores) - 2, 'feature')} of "
            f"{counted(int(self.mean.notna().any().sum()), 'asset')}, forecast "
            f"{counted(self.settings['horizon'], 'row')} ahead from {first.date()} to {last.date()}"
        )

    def _grounds(self) -> list[str]:
        lines = [
            f"{self._headline()}, with {counted(len(self.fit_dates), 'fit')}.",
            f"The scores rest on {counted(len(self.ic_by_date), 'date')}, which amount to "
            f"{counted(round(self._periods), 'independent period')}.",
        ]
        mean, std = (table.iloc[-1].dropna() for table in (self.mean, self.std))
        if len(mean):
            lines.append(
                f"On the last date it expects from {mean.min():+z.1%} to {mean.max():+z.1%} a year "
                f"beyond the average, give or take {math.sqrt((std**2).mean()):.1%}."
            )
        if self._pair is not None:
            lines.append("The clearest joint effect is of {} with {}.".format(*self._pair.features))
        return lines

    def _score_figures(self) -> pd.DataFrame:
        return self.scores.assign(spread=self.quintiles.iloc[:, -1] - self.quintiles.iloc[:, 0])

    def _scores_table(self) -> list[list[str]]:
        forms = "z.3f", "z.1f", "z.2f", "z.3%", "z.1%"
        return [
            ["", "ic", "t", "slope", "r2", "spread"],
            *(
                [name, *map(figure, row, forms)]
                for name, *row in self._score_figures().itertuples()
            ),
        ]

    def __repr__(self) -> str:
        return self.summary()
