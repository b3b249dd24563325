"""The page for a learned signal."""

import pandas as pd

from gpfin._base.dated_table import fingerprinted
from gpfin._base.text import counted
from gpfin.portfolio.signals.learned.plots import draw_effects, draw_scores
from gpfin.portfolio.signals.learned.result import LEGEND, LearnedSignal
from gpfin.report.blocks import Blocks, Page, Picture, Table, abridged, numbered

_ASSUMPTIONS = {
    "Out of sample": "Each fit uses only returns that had ended by its date.",
    "Costs": "None. A backtest of the signal charges them.",
    "Unknowns": "It cannot know of other features that were tried, of values dated before they "
    "were known, or of assets that were left out because they failed.",
}


def signal_page(signal: LearnedSignal) -> Page:
    effects: Blocks = [
        f"This is what the fit of {signal.fit_dates[-1].date()} expects of an asset at each rank "
        "of a feature, all else equal. Where the 95% band holds zero, no effect is established.",
        Picture.of("Each feature's effect", draw_effects, signal.effects, signal._pair),
    ]
    sections = {
        "Scores": _scores(signal) if len(signal.ic_by_date) else [],
        "What each feature does": effects,
        f"The forecast on {signal.mean.index[-1].date()}": _latest(signal),
    }
    horizon, lag = (counted(signal.settings[name], "row") for name in ("horizon", "lag"))
    returns = f"Over {horizon}, from {lag} after a decision. They are yearly, and above average."
    return Page(
        "Learned signal",
        signal._headline(),
        signal.simulated,
        sections,
        signal.sentence,
        signal.caveats,
        settings=fingerprinted(dict(signal.settings)),
        key_figures=[
            Table([row[:4] for row in signal._scores_table()[:3]]),
            *signal._grounds()[1:],
        ],
        assumptions={"Returns": returns, **_ASSUMPTIONS},
    )


def _scores(signal: LearnedSignal) -> Blocks:
    scores = numbered(signal._scores_table(), signal._score_figures().to_numpy())
    drawn = draw_scores, signal.ic_by_date, signal.quintiles
    return [
        "The row gp is the Gaussian process, and ridge is a linear regression on the same ranks. "
        + LEGEND,
        *abridged(scores, "row"),
        Picture.of("The ic over time, and returns by quintile", *drawn),
        *abridged(_percentages("quintile", signal.quintiles), "row"),
    ]


def _latest(signal: LearnedSignal) -> Blocks:
    last = pd.DataFrame({"expected": signal.mean.iloc[-1], "give or take": signal.std.iloc[-1]})
    ordered = last.dropna().sort_values("expected", key=abs, ascending=False, kind="stable")
    note = (
        "These are yearly returns above the average, the largest first. The second figure is the "
        "standard deviation of the expectation. What an asset really earns varies far more."
    )
    return [note, *abridged(_percentages("", ordered), "asset")] if len(ordered) else []


def _percentages(corner: str, table: pd.DataFrame) -> Table:
    rows = ([str(name), *(f"{v:z.2%}" for v in row)] for name, *row in table.itertuples())
    return numbered([[corner, *map(str, table.columns)], *rows], table.to_numpy())
