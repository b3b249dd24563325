"""The pages for what is judged from returns alone."""

import numpy as np
import pandas as pd

from gpfin._base.dates import YEAR_DAYS, local_days
from gpfin._base.text import counted, figure
from gpfin.portfolio.market.frequency import Frequency
from gpfin.portfolio.verdict import plots
from gpfin.portfolio.verdict.blend_returns import BlendReturnsResult
from gpfin.portfolio.verdict.verdict import Verdict
from gpfin.report.blocks import Blocks, Cell, Page, Picture, Row, Table, abridged
from gpfin.report.periods import overall_figures, until_ruin
from gpfin.report.returns import returns_sections

_KEY_FIGURES = (
    ("Sharpe ratio", "sharpe", "z.2f"),
    ("Annual return", "annual_return", "z.2%"),
    ("Realised volatility", "volatility", ".2%"),
    ("Maximum drawdown", "max_drawdown", ".2%"),
)


def verdict_page(verdict: Verdict) -> Page:
    tables, words = verdict._tables(), verdict._wording
    search: Blocks = [Table(tables["search"])] if "search" in tables else []
    subtitle = f"{words.run.capitalize()} against {words.other}"
    sections = {"The evidence": evidence(verdict, search)}
    return Page("Verdict", subtitle, verdict._simulated, sections, verdict.sentence)


def blend_returns_page(blend: BlendReturnsResult) -> Page:
    compared = {"blended": blend.returns, "average": blend.average}
    dates, cash = blend.shares.index[:1].append(blend.returns.index), blend._cash
    periods = Frequency.of(local_days(dates)).overall(0, len(dates) - 1)
    drawn = plots.draw_blend, pd.DataFrame(compared), dates[:1]
    sections: dict[str, Blocks] = {
        "Equity and drawdown": [Picture.of("Equity and drawdown", *drawn)],
        "Did blending help?": evidence(blend.verdict, []),
        **returns_sections(blend.returns, cash, periods, start=dates[0], compared=compared),
        "Shares": _shares(blend),
    }
    years = (dates[-1].date() - dates[0].date()).days / YEAR_DAYS
    figures = []
    for returns in map(until_ruin, compared.values()):
        with np.errstate(over="ignore"):
            annual = float(np.prod(1 + returns.to_numpy()) ** (1 / years)) - 1
        figures.append(overall_figures(returns, cash, periods) | {"annual_return": annual})
    rows = [
        [label, *(figure(column[key], form) for column in figures)]
        for label, key, form in _KEY_FIGURES
    ]
    moved = blend.shares.diff().abs().sum().sum() / 2 / years
    assumptions = {
        "Dates": f"{dates[0].date()} to {dates[-1].date()}, at {periods:.4g} rows a year.",
        "Rebalancing": "Shares are set on the first row of each month, and apply from the next.",
        "Costs": f"Only those in the returns. In a year, {moved:.0%} of the capital moves between "
        "variants, and the cost of that is in no figure here.",
        "Cash": f"It earns on average {cash.sum() / years:.2%} a year. Sharpe ratios are of "
        "returns above that."
        if cash.any()
        else "No cash rate: Sharpe ratios are of the whole returns.",
    }
    return Page(
        "Blend of returns",
        counted(blend.shares.shape[1], "variant"),
        blend.simulated,
        sections,
        blend.verdict.sentence,
        blend.caveats,
        key_figures=[
            Table([["", *compared], *rows]),
            "The average gives the variants equal shares.",
        ],
        assumptions=assumptions,
    )


def evidence(verdict: Verdict, search: Blocks) -> Blocks:
    """``search`` stands between the gains and the hindsight."""
    tables = verdict._tables()
    blocks: Blocks = [
        "The verdict rests on the first row. Its interval comes from resampling blocks of dates, "
        "the same blocks for both runs.",
        Table(tables["gains"]),
        *search,
    ]
    if "hindsight" in tables:
        blocks += [
            f"Would choosing one of the {verdict._wording.trials}, with the whole period in view, "
            "have found anything?",
            Table(tables["hindsight"]),
        ]
    if (reasons := verdict._reconciled()) not in verdict.sentence:
        blocks.append(reasons)
    return blocks


def _shares(blend: BlendReturnsResult) -> Blocks:
    shares = blend.shares
    last, mean = shares.iloc[-1].to_numpy(), shares.mean().to_numpy()
    rows: list[Row] = [
        [str(shares.columns[variant]), Cell.of(last[variant], ".1%"), Cell.of(mean[variant], ".1%")]
        for variant in np.argsort(-last, kind="stable").tolist()
    ]
    header = ["variant", f"on {shares.index[-1].date()}", "mean"]
    largest = np.sort(np.argsort(-mean, kind="stable")[: plots.MOST_NAMED])
    words = "A variant's share is the probability that it is the best."
    if len(largest) < len(mean):
        words += f" The picture has the {len(largest)} with the largest mean shares."
    drawn = plots.draw_shares, shares.iloc[:, largest], blend.returns.index[-1:]
    return [
        words,
        Picture.of("The shares through time", *drawn),
        *abridged(Table([header, *rows]), "variant"),
    ]
