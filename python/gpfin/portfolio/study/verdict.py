"""Did tuning help?"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.text import aligned, figure
from gpfin.portfolio.backtest.market import Market
from gpfin.portfolio.study import significance
from gpfin.portfolio.study.search import Search, Searched

_MOST_CANDIDATES = 200


@dataclass(frozen=True, repr=False)
class Verdict:
    """The evidence on a study's tuning. Sharpe ratios are annualised and after costs.

    A figure that the run is too short for, or that is undefined, is NaN.

    Attributes
    ----------
    outcome : {"helped", "hurt", "inconclusive"}
        Whether ``gain_interval`` lies above zero, below it, or neither. Ruin decides it too.
    sentence : str
        The same in plain words.
    gain, gain_interval
        The tuned run's Sharpe ratio less the fixed run's, and its 95% interval from a paired block
        bootstrap.
    gain_over_equal_weight, equal_weight_interval
        The same against equal weights.
    score_seen, score_followed
        The best trial's score, and the tuned run's over as many months after it, averaged over the
        dates that have both.
    sharpe_seen, sharpe_followed
        The best trials' mean Sharpe ratio, and the tuned run's.
    candidates : int
        How many parameter sets were drawn at random from the space, and each run over the whole
        study, for the next three figures.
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

    def _tables(self) -> list[list[list[str]]]:
        def gain(label: str, value: float, interval: tuple[float, float]) -> list[str]:
            return [label, figure(value, "+z.2f"), _span(interval)]

        return [
            [
                ["Tuned Sharpe ratio", "difference", "95% interval"],
                gain("less fixed", self.gain, self.gain_interval),
                gain("less equal weight", self.gain_over_equal_weight, self.equal_weight_interval),
            ],
            [
                ["On average", "the search saw", "what followed"],
                ["score", figure(self.score_seen, ".3g"), figure(self.score_followed, ".3g")],
                [
                    "Sharpe ratio",
                    *(figure(v, ".2f") for v in (self.sharpe_seen, self.sharpe_followed)),
                ],
            ],
            [
                [f"The best of {self.candidates} fixed sets, in hindsight", ""],
                ["Sharpe ratio", figure(self.hindsight_sharpe, ".2f")],
                ["deflated Sharpe ratio (good above 95%)", figure(self.deflated_sharpe, ".0%")],
                [
                    "probability of overfitting (chance is 50%)",
                    figure(self.overfitting_probability, ".0%"),
                ],
            ],
        ]

    def __repr__(self) -> str:
        return "\n\n".join([*map(aligned, self._tables()), self.sentence])


def seen_and_followed(
    market: Market, plan: Search, first: int, searches: list[Searched], equity: pd.Series
) -> pd.DataFrame:
    """Return a study's ``scores``."""
    values, rows = equity.to_numpy(), market.rows - market.rows[first]
    month = market.days.astype("datetime64[M]")
    ends = np.searchsorted(month, month + plan.lookback_months)

    def followed(at: int) -> float:
        if ends[at] == len(rows) or rows[at] >= len(values) - 1:
            return math.nan
        curve = values[rows[at] : rows[ends[at]] + 1]
        return plan.score(market, curve / curve[0], at, int(ends[at]))

    table = [
        (np.fmax.reduce(searched.scores), followed(at), searched.sharpe)
        for at, searched in enumerate(searches, first)
    ]
    dates = market.table.index[market.rows[first:]]
    return pd.DataFrame(table, dates, ["seen", "followed", "seen_sharpe"])


def judge(
    market: Market,
    plan: Search,
    first: int,
    runs: tuple[pd.Series, pd.Series, pd.Series],
    scores: pd.DataFrame,
    periods: float,
) -> Verdict:
    """Weigh the returns of the tuned, fixed and equal-weight runs."""
    tuned, fixed, equal = (returns.to_numpy() for returns in runs)
    annual = math.sqrt(periods)
    # A block spans a month at least, as positions and volatility last about that long.
    block = math.ceil(max(len(tuned) ** (1 / 3), periods / 12))

    def gain_over(other: Array) -> tuple[float, tuple[float, float]]:
        pair = np.column_stack([tuned[: len(other)], other[: len(tuned)]])
        own, theirs = significance.sharpe_ratios(pair)
        low, high = significance.gain_interval(pair, block, plan.seed)
        return annual * float(own - theirs), (annual * low, annual * high)

    gain, interval = gain_over(fixed)
    ruined = [len(run) > 0 and run[-1] == -1 for run in (tuned, fixed)]
    both = scores.dropna(subset="followed") if scores["followed"].count() else scores
    candidates = _candidate_returns(market, plan, first)
    enough = candidates.shape[1] >= 2 and len(candidates) >= significance.FEWEST_BLOCKS * block
    enough = enough and len(candidates) >= 48
    return Verdict(
        *_conclusion(gain, interval, *ruined),
        gain,
        interval,
        *gain_over(equal),
        score_seen=float(both["seen"].mean()),
        score_followed=float(both["followed"].mean()),
        sharpe_seen=float(scores["seen_sharpe"].mean()),
        sharpe_followed=annual * float(significance.sharpe_ratios(tuned)),
        candidates=candidates.shape[1],
        hindsight_sharpe=annual
        * float(np.fmax.reduce(significance.sharpe_ratios(candidates), initial=math.nan)),
        deflated_sharpe=significance.deflated_best(candidates) if enough else math.nan,
        overfitting_probability=significance.overfitting_probability(candidates)
        if enough
        else math.nan,
    )


def _candidate_returns(market: Market, plan: Search, first: int) -> Array:
    """Return a column of returns for each random set of parameters that has a Sharpe ratio.

    The search's own trials will not do: they are steered by the very returns that judge them.
    """
    points = plan.random_points(min(plan.n_evals, _MOST_CANDIDATES), plan.seed)
    trials = [market.core_parameters(plan.values_at(point)) for point in points]
    targets = [[np.zeros((len(market.table.columns), 1))] for _ in trials]
    for start in range(first, len(market.rows), 12):  # All in step, so they share covariances.
        end = min(start + 11, len(market.rows) - 1)
        for trial, own in zip(trials, targets, strict=True):
            own.append(market.engine.targets(trial, start, end, own[-1][:, -1])[0])
    last_row = len(market.table.days) - 1
    returns = np.zeros((last_row - market.rows[first], len(trials)))
    for column, own in enumerate(targets):
        equity = market.engine.simulate(np.hstack(own[1:]), first, last_row)[0]
        returns[: len(equity) - 1, column] = equity[1:] / equity[:-1] - 1
    return returns[:, ~np.isnan(significance.sharpe_ratios(returns))]


def _conclusion(
    gain: float, interval: tuple[float, float], tuned_ruined: bool, fixed_ruined: bool
) -> tuple[str, str]:
    luck = "The effect of tuning cannot be told from luck"
    if tuned_ruined and fixed_ruined:
        return "inconclusive", f"{luck}: both the tuned and the fixed run ended in ruin."
    if tuned_ruined:
        return "hurt", "Tuning hurt: the tuned run ended in ruin, and the fixed run did not."
    if math.isnan(interval[0]):
        return "inconclusive", f"{luck}: the run is too short, or too flat, to measure it."
    change = f"the Sharpe ratio by {abs(gain):.2f} (95% interval {_span(interval)})."
    if interval[0] > 0:
        return "helped", f"Tuning helped: it raised {change}"
    if interval[1] < 0:
        return "hurt", f"Tuning hurt: it lowered {change}"
    return (
        "inconclusive",
        f"{luck}: it {'raised' if gain > 0 else 'lowered' if gain < 0 else 'changed'} {change}",
    )


def _span(interval: tuple[float, float]) -> str:
    low, high = interval
    return "undefined" if math.isnan(low) else f"{low:+z.2f} to {high:+z.2f}"
