"""Did one series of returns beat another, or was it luck?"""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.text import aligned, figure
from gpfin.portfolio.verdict import significance


class Wording(NamedTuple):
    """What a verdict calls the two runs, and what it says of each outcome."""

    run: str
    other: str
    #: The heading of its table, the label of that table's first row, and what it calls trials.
    heading: str
    less: str
    trials: str
    helped: str
    hurt: str
    luck: str


TUNING = Wording(
    "the tuned run",
    "the fixed run",
    "Tuned Sharpe ratio",
    "less fixed",
    "fixed sets",
    "Tuning helped",
    "Tuning hurt",
    "The effect of tuning cannot be told from luck",
)


class Returns(NamedTuple):
    """A run's returns above cash, which stop early if it was ruined."""

    excess: Array
    ruined: bool
    simulated: bool = False


class Selection(NamedTuple):
    """The gain to expect of a run that was chosen among ``trials``, with a 95% interval."""

    trials: int = 0
    gain: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)


NO_SELECTION = Selection()


@dataclass(frozen=True, repr=False)
class Verdict:
    """The evidence that a run beat another. Sharpe ratios are annualised and after costs.

    The run is a study's tuned run or a blend, and the other is the fixed run. From `compare`, they
    are the returns and the benchmark. Only a study has the figures of a search.

    A figure that the run is too short for, or that is undefined, is NaN.

    Attributes
    ----------
    outcome : {"helped", "hurt", "inconclusive"}
        Whether ``gain_interval`` lies above zero, below it, or neither. Ruin decides it too. With
        the ``trials`` of `compare`, "helped" needs ``expected_gain_interval`` above zero as well.
    sentence : str
        The same in plain words.
    gain, gain_interval
        The run's Sharpe ratio less the other's, and its 95% interval from a paired block bootstrap.
    expected_gain, expected_gain_interval
        The gain to expect, and its 95% interval, allowing for the choice among `compare`'s trials.
    detectable_gain : float
        The smallest gain that this much data would have shown: with it, the interval would just
        clear zero. A true gain of that size is found half of the time.
    gain_over_equal_weight, equal_weight_interval
        The same against equal weights.
    score_seen, score_followed
        The best trial's score, and the tuned run's over as many months after it, averaged over the
        dates that have both.
    sharpe_seen, sharpe_followed
        The best trials' mean Sharpe ratio, and the tuned run's.
    candidates : int
        How many parameter sets were drawn at random from the space, and each run over the whole
        study, for the next three figures. A blend takes its own sets, and `compare` the trials.
    hindsight_sharpe : float
        The best of their Sharpe ratios.
    deflated_sharpe : float
        The probability that this best one beats what luck alone would give. Above 0.95 is good.
    overfitting_probability : float
        How often the best set in one half of the time is below the median in the other. Choosing
        at random gives 0.5.
    """

    outcome: str
    sentence: str
    gain: float
    gain_interval: tuple[float, float]
    gain_over_equal_weight: float
    equal_weight_interval: tuple[float, float]
    score_seen: float
    score_followed: float
    sharpe_seen: float
    sharpe_followed: float
    candidates: int
    hindsight_sharpe: float
    deflated_sharpe: float
    overfitting_probability: float
    detectable_gain: float = math.nan
    _wording: Wording = field(default=TUNING, compare=False)
    expected_gain: float = field(default=math.nan, kw_only=True)
    expected_gain_interval: tuple[float, float] = field(default=(math.nan, math.nan), kw_only=True)
    _simulated: bool = field(default=False, compare=False, kw_only=True)

    def _figures(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _tables(self) -> dict[str, list[list[str]]]:
        """Return those of the gains, the search and the hindsight that have something to show."""

        def gain(label: str, value: float, interval: tuple[float, float]) -> list[str]:
            return [label, figure(value, "+z.2f"), _span(interval)]

        words = self._wording
        tables = {
            "gains": [
                [words.heading, "difference", "95% interval"],
                gain(words.less, self.gain, self.gain_interval),
            ]
        }
        if not math.isnan(expected := self.expected_gain):
            label = f"to expect, given the {words.trials}"
            tables["gains"].append(gain(label, expected, self.expected_gain_interval))
        if not math.isnan(over_equal := self.gain_over_equal_weight):
            tables["gains"].append(
                gain("less equal weight", over_equal, self.equal_weight_interval)
            )
        if not math.isnan(self.score_seen):
            sharpes = self.sharpe_seen, self.sharpe_followed
            tables["search"] = [
                ["On average", "the search saw", "what followed"],
                ["score", figure(self.score_seen, ".3g"), figure(self.score_followed, ".3g")],
                ["Sharpe ratio", *(figure(value, ".2f") for value in sharpes)],
            ]
        if self.candidates:
            overfitting = figure(self.overfitting_probability, ".0%")
            tables["hindsight"] = [
                [f"The best of {self.candidates} {words.trials}, in hindsight", ""],
                ["Sharpe ratio", figure(self.hindsight_sharpe, ".2f")],
                ["deflated Sharpe ratio (good above 95%)", figure(self.deflated_sharpe, ".0%")],
                ["probability of overfitting (chance is 50%)", overfitting],
            ]
        return tables

    def _reconciled(self) -> str:
        """Return why some of the figures seem to disagree, if they do."""
        trials, other = self._wording.trials, self._wording.other
        deflated, overfitting = self.deflated_sharpe, self.overfitting_probability
        reasons = []
        if deflated > 0.95 and overfitting > 0.5:
            reasons.append(
                "The deflated ratio and the probability of overfitting are both high, as they ask "
                f"different things: the best of the {trials} beats cash, but which of them is best "
                "is luck."
            )
        elif deflated > 0.95 and self.outcome != "helped":
            reasons.append(f"The high deflated ratio is against cash, and not against {other}.")
        elif deflated < 0.95 and self.outcome == "helped":
            reasons.append(
                f"The deflated ratio is under 95%, but it sets the best of the {trials} against "
                f"cash, and takes them as unrelated. The gain is against {other}."
            )
        elif deflated < 0.95 and overfitting < 0.25:
            reasons.append(
                f"The low probability of overfitting says only that the same {trials} led in most "
                "of this history, and luck can do that."
            )
        return " ".join(reasons)

    def __repr__(self) -> str:
        tables = [aligned(table) for table in self._tables().values()]
        if (reasons := self._reconciled()) not in self.sentence:
            tables.append(textwrap.fill(reasons, 100))
        return "\n\n".join([*tables, self.sentence])


def judge(
    run: Returns,
    other: Returns,
    periods: float,
    seed: int,
    wording: Wording,
    *,
    equal_weight: Returns | None = None,
    candidates: Array | None = None,
    scores: pd.DataFrame | None = None,
    selection: Selection = NO_SELECTION,
) -> Verdict:
    """Weigh returns that have the same dates, ``periods`` of them in a year.

    ``candidates`` has a column of returns above cash for each fixed set of parameters, and
    ``scores`` is a study's table of that name.
    """
    annual = math.sqrt(periods)

    def gain_over(rival: Returns | None) -> tuple[float, tuple[float, float]]:
        if rival is None or run.ruined or rival.ruined:
            return math.nan, (math.nan, math.nan)
        pair = np.column_stack([run.excess, rival.excess])
        sharpe, rival_sharpe = significance.sharpe_ratios(pair)
        ends = significance.gain_interval(pair, _block(len(pair), periods), seed)
        # What is left of a difference between equal ratios is rounding.
        gain, low, high = (
            0.0 if abs(v) < 1e-11 else annual * v for v in (sharpe - rival_sharpe, *ends)
        )
        return float(gain), (low, high)

    gain, interval = gain_over(other)
    seen = followed = sharpe_seen = sharpe_followed = math.nan
    if scores is not None:
        both = scores.dropna(subset="followed") if scores["followed"].count() else scores
        seen, followed = float(both["seen"].mean()), float(both["followed"].mean())
        sharpe_seen = float(scores["seen_sharpe"].mean())
        if not run.ruined:
            sharpe_followed = annual * float(significance.sharpe_ratios(run.excess))
    over_equal, equal_interval = gain_over(equal_weight)
    outcome, sentence = _conclusion(wording, gain, interval, run.ruined, other.ruined, selection)
    count, best, deflated, overfitting = _hindsight(candidates, periods)
    return Verdict(
        outcome=outcome,
        sentence=sentence,
        gain=gain,
        gain_interval=interval,
        gain_over_equal_weight=over_equal,
        equal_weight_interval=equal_interval,
        score_seen=seen,
        score_followed=followed,
        sharpe_seen=sharpe_seen,
        sharpe_followed=sharpe_followed,
        candidates=count,
        hindsight_sharpe=best,
        deflated_sharpe=deflated,
        overfitting_probability=overfitting,
        detectable_gain=gain - interval[0],
        _wording=wording,
        expected_gain=selection.gain,
        expected_gain_interval=selection.interval,
        _simulated=run.simulated or other.simulated,
    )


def _block(rows: int, periods: float) -> int:
    """A block spans a month at least, as positions and volatility last about that long."""
    return math.ceil(max(float(rows ** (1 / 3)), periods / 12))


def _hindsight(candidates: Array | None, periods: float) -> tuple[int, float, float, float]:
    """Return how many have a Sharpe ratio, the best, its deflated ratio, and the overfitting."""
    if candidates is None:
        return 0, math.nan, math.nan, math.nan
    ratios = significance.sharpe_ratios(candidates)
    returns = candidates[:, ~np.isnan(ratios)]
    rows, count = returns.shape
    best = math.sqrt(periods) * float(np.fmax.reduce(ratios, initial=math.nan))
    if count < 2 or rows < max(significance.FEWEST_BLOCKS * _block(rows, periods), 48):
        return count, best, math.nan, math.nan
    overfitting = significance.overfitting_probability(returns)
    return count, best, significance.deflated_best(returns), overfitting


def _conclusion(
    words: Wording,
    gain: float,
    interval: tuple[float, float],
    ruined: bool,
    other_ruined: bool,
    selection: Selection,
) -> tuple[str, str]:
    if ruined and other_ruined:
        return "inconclusive", f"{words.luck}: both {words.run} and {words.other} ended in ruin."
    if ruined:
        return "hurt", f"{words.hurt}: {words.run} ended in ruin, and {words.other} did not."
    if other_ruined:
        return "helped", f"{words.helped}: {words.other} ended in ruin, and {words.run} did not."
    if math.isnan(interval[0]):
        return "inconclusive", f"{words.luck}: the run is too short, or too flat, to measure it."
    moved = "raised" if gain > 0 else "lowered" if gain < 0 else "changed"
    change = f"it {moved} the Sharpe ratio by {abs(gain):.2f} (95% interval {_span(interval)})."
    if interval[1] < 0:  # Choosing the best cannot explain a loss.
        return "hurt", f"{words.hurt}: {change}"
    seen, expected = interval[0] > 0, selection.interval[0] > 0
    if not seen and (needed := gain - interval[0]) >= 0.005:
        change += f" The smallest gain that this much data would have shown is {needed:.2f}."
    if selection.trials:
        if seen and not expected:
            change += " That interval is above zero, but takes it for the only one tried."
        change += (
            f" Allowing for the choice among {selection.trials:,} {words.trials}, expect a gain of "
            f"{selection.gain:+z.2f} (95% interval {_span(selection.interval)})."
        )
        if expected and not seen:
            change += f" That leans on the other {words.trials}; its own record does not show it."
    if seen and (expected or not selection.trials):
        return "helped", f"{words.helped}: {change}"
    return "inconclusive", f"{words.luck}: {change}"


def _span(interval: tuple[float, float]) -> str:
    low, high = interval
    return "undefined" if math.isnan(low) else f"{low:+z.2f} to {high:+z.2f}"
