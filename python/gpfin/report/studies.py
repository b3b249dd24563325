"""The sections on whether tuning and blending helped."""

from typing import Any

import pandas as pd

from gpfin._base.text import shown
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.study import blend_plots
from gpfin.portfolio.study import plots as study_plots
from gpfin.portfolio.study.blend_result import BlendResult
from gpfin.portfolio.study.parameter_stats import at_dates
from gpfin.portfolio.study.results import WalkForwardResult
from gpfin.report.blocks import Blocks, Picture, Table, abridged
from gpfin.report.verdicts import evidence


def study_sections(result: BacktestResult, correlate: Any) -> dict[str, Blocks]:
    """Return none for a plain backtest."""
    if isinstance(result, BlendResult):
        return {"Did blending help?": _blend(result, alone=True)}
    if not isinstance(result, WalkForwardResult):
        return {}
    blend = result.blended
    return {
        "Did tuning help?": evidence(result.verdict, _search(result)),
        "Parameters": _parameters(result, correlate),
        "Did blending help?": [*result._blend_lines()]
        if blend is None
        else _blend(blend, alone=False),
    }


def _search(study: WalkForwardResult) -> Blocks:
    description = "The best score at each date, and what followed"
    return [
        "A search picks what did best in the past, so its score flatters what comes next.",
        Table(study.verdict._tables()["search"]),
        Picture.of(description, study_plots.draw_scores, study.scores),
    ]


def _blend(blend: BlendResult, alone: bool) -> Blocks:
    """In a study's page, the hindsight has been shown already, and the verdict has not."""
    gains = Table(blend.verdict._tables()["gains"])
    drawn = blend_plots.draw_effects, blend._blend_plan, blend._posterior, blend.shares
    blocks: Blocks = [
        f"{blend._method()} A set's share is the probability that it is the best.",
        *(evidence(blend.verdict, []) if alone else [blend.verdict.sentence, gains]),
        "Each dot below is a set, and the line averages the sets near a value. Where the band "
        "holds the dashed line, that value cannot be told from the others. A posterior Sharpe "
        "ratio is nearer zero than the measured one, as some of that was luck.",
        Picture.of("What each parameter is worth, and the shares through time", *drawn),
        Table(blend._shares_table()),
        *blend._remarks(),
    ]
    failed = [
        [str(day.date()), str(number), why] for number, day, why in blend.failures.itertuples()
    ]
    return blocks + (
        abridged(Table([["failed on", "set", "reason"], *failed], "prose"), "failure")
        if failed
        else []
    )


def _parameters(study: WalkForwardResult, correlate: Any) -> Blocks:
    dates = pd.DatetimeIndex(study.parameters.index)
    beside = pd.DataFrame() if correlate is None else at_dates(correlate, dates)
    stats = study.parameter_stats(correlate)
    rows = [[str(name), *map(shown, row)] for name, row in stats.iterrows()]
    drawn = study_plots.draw_parameters, study, study.parameters, beside
    return [
        f"{study._search_line()} The best set is in blue, and the fixed one in orange.",
        Picture.of("The parameters through time", *drawn),
        *([Table([["", *stats.columns], *rows])] if rows else []),
        *study._remarks(),
    ]
