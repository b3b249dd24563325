"""What `assess` returns, and how it is put in words."""

import math
import textwrap
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array
from gpfin._base.public import public
from gpfin._base.text import aligned, counted, shown
from gpfin.portfolio.verdict.attribution import Attribution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVEL = 0.9
_MOST_SHOWN, _LONGEST_YEARS = 5, 100
UNKNOWNS = (
    "This allows only for the variants given. It cannot know of others that were tried, of "
    "look-ahead, of costs left out, or of a market that changes."
)


@public("gpfin")
@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """The outcome of `assess`. Sharpe ratios are yearly, and of returns above any cash rate.

    A variant's true Sharpe ratio is the one that an endless record of the same market would show.

    Attributes
    ----------
    chosen
        The label of the variant that the next figures are about.
    seen_sharpe : float
        Its Sharpe ratio in the returns.
    expected_sharpe, interval, probability_positive
        Of its true Sharpe ratio: the mean, a 90% interval, and the probability that it is above 0.
    years_to_confirm : float
        How long a live record at the expected ratio must be for its own 90% interval to clear zero.
        It is infinite if that ratio is not above zero.
    independent_tries : float
        How many unrelated variants would give a best one as lucky as these do.
    table : DataFrame
        By variant: ``seen_sharpe``, ``expected_sharpe``, and the interval's ``low`` and ``high``.
    parameters : DataFrame or None
        By variant, if they are the sets of a blend or a study.
    simulated : bool
        Whether the returns were marked as simulated, by ``returns.attrs["simulated"]``.
    """

    chosen: Hashable
    seen_sharpe: float
    expected_sharpe: float
    interval: tuple[float, float]
    probability_positive: float
    years_to_confirm: float
    independent_tries: float
    table: pd.DataFrame
    parameters: pd.DataFrame | None
    simulated: bool
    _attribution: Attribution | None
    _caveats: tuple[Caveat, ...]
    #: The chosen variant's returns, and what cash earned beside them.
    _returns: pd.Series
    _cash: Array
    _periods: float
    _span: tuple[pd.Timestamp, pd.Timestamp]

    @property
    def alpha(self) -> float | None:
        """The yearly return that the factors do not explain, as seen. None without factors."""
        return None if self._attribution is None else self._attribution.alpha

    @property
    def alpha_interval(self) -> tuple[float, float] | None:
        """A 90% interval for `alpha`, which does not allow for the choice among variants."""
        return None if self._attribution is None else self._attribution.alpha_interval

    @property
    def betas(self) -> pd.Series | None:
        """The chosen variant's exposure to each factor."""
        return None if self._attribution is None else self._attribution.betas

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings that the call gave."""
        return tuple(map(str, self._caveats))

    @property
    def sentence(self) -> str:
        """The finding in plain words."""
        low, high = self.interval
        return (
            f"{'SIMULATED: ' * self.simulated}Seen {self.seen_sharpe:z.2f}; expect "
            f"{self.expected_sharpe:z.2f}, and between {low:z.2f} and {high:z.2f} nine times in "
            "ten."
        )

    def summary(self) -> str:
        """Return the finding, what it rests on and the leading variants, in plain text."""
        parts = [self.sentence, textwrap.fill(" ".join(self._grounds()), 100)]
        if len(self.table) > 1:
            parts.append(aligned(self._variants_table(_MOST_SHOWN)))
        if self._attribution is not None:
            parts += [textwrap.fill(self._factors_line(), 100), aligned(self._factors_table())]
        return "\n\n".join([*parts, textwrap.fill(UNKNOWNS, 100)])

    def plot(self) -> "Figure":
        """Draw each variant's expected Sharpe ratio against its seen one, and return the figure."""
        from gpfin.portfolio.verdict.assessment_plot import plot_expectations

        return plot_expectations(self.table, self.chosen, self.sentence)

    def _headline(self) -> str:
        first, last = self._span
        label = "SIMULATED returns: " if self.simulated else ""
        return f"{label}{counted(len(self.table), 'variant')}, {first.date()} to {last.date()}"

    def _name(self, variant: Hashable) -> str:
        if self.parameters is None:
            return variant if isinstance(variant, str) else f"variant {variant}"
        values = self.parameters.astype(object).loc[[variant]].iloc[0].items()
        return f"set {variant}: " + ", ".join(f"{name}={shown(value)}" for name, value in values)

    def _grounds(self) -> list[str]:
        first, last = self._returns.index[[0, -1]]
        lines = [
            f"These are Sharpe ratios of {self._name(self.chosen)}, from {first.date()} to "
            f"{last.date()}."
        ]
        if len(self.table) == 1:
            lines.append("It is taken to be the only one that was tried.")
        else:
            tries = round(self.independent_tries)
            lines.append(
                f"The {len(self.table):,} variants amount to about {tries:,} independent "
                f"{'try' if tries == 1 else 'tries'}."
            )
        chance = f"{self.probability_positive:.0%}"
        chance = {"100%": "over 99%", "0%": "under 1%"}.get(chance, chance)
        lines.append(f"The probability that its true ratio is above zero is {chance}.")
        return [*lines, self._live_line()]

    def _live_line(self) -> str:
        years = self.years_to_confirm
        if math.isinf(years):
            return "No gain is expected, so live trading has none to confirm."
        if years > _LONGEST_YEARS:
            wait = f"over {_LONGEST_YEARS} years"
        else:
            months = max(round(12 * years), 1)
            wait = f"about {counted(months, 'month') if years < 2 else f'{years:.0f} years'}"
        return f"At the expected ratio, live trading would take {wait} to tell it from zero."

    def _ranked(self) -> pd.DataFrame:
        """Return the chosen variant, and then those of which most is expected."""
        ranks = -self.table["expected_sharpe"].to_numpy()
        ranks[self.table.index.get_loc(self.chosen)] = -math.inf
        return self.table.iloc[ranks.argsort(kind="stable")]

    def _variants_table(self, most: int) -> list[list[str]]:
        rows = self._ranked().iloc[:most]
        return [
            ["The chosen one, and the most promising", "seen", "expected", "low", "high"],
            *([self._name(name), *(f"{v:z.2f}" for v in row)] for name, *row in rows.itertuples()),
        ]

    def _factors_line(self) -> str:
        assert self._attribution is not None
        fit, (low, high) = self._attribution, self._attribution.alpha_interval
        explained = float(fit.contributions.sum())
        return (
            f"Of its return of {fit.alpha + explained:z.1%} a year, the factors account for "
            f"{explained:z.1%}, and for {fit.r_squared:.0%} of its variance. That leaves an alpha "
            f"of {fit.alpha:z.1%} (90% interval {low:z.1%} to {high:z.1%}), as seen"
            f"{', which the choice among variants flatters' * (len(self.table) > 1)}."
        )

    def _factors_table(self) -> list[list[str]]:
        assert self._attribution is not None
        fit = self._attribution
        rows = zip(fit.betas.index, fit.betas, fit.contributions, strict=True)
        return [
            ["", "beta", "return a year"],
            *([str(name), f"{beta:z.2f}", f"{earned:z.2%}"] for name, beta, earned in rows),
            ["alpha", "", f"{fit.alpha:z.2%}"],
        ]

    def __repr__(self) -> str:
        return self.summary()
