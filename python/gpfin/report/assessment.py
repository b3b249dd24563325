"""The page for an assessment."""

from gpfin._base.dates import YEAR_DAYS
from gpfin._base.text import counted
from gpfin.portfolio.verdict.assessment import UNKNOWNS, Assessment
from gpfin.portfolio.verdict.assessment_plot import draw_expectations
from gpfin.report.blocks import Blocks, Page, Picture, Table, abridged, numbered
from gpfin.report.returns import returns_sections


def assessment_page(assessment: Assessment) -> Page:
    returns, cash, periods = assessment._returns, assessment._cash, assessment._periods
    sections: dict[str, Blocks] = {
        "Seen and expected": expectation_blocks(assessment),
        "Known factors": []
        if assessment._attribution is None
        else [assessment._factors_line(), Table(assessment._factors_table())],
        **returns_sections(returns, cash, periods),
    }
    low, high = assessment.interval
    figures = [
        ["Sharpe ratio", ""],
        ["Seen", f"{assessment.seen_sharpe:z.2f}"],
        ["Expected", f"{assessment.expected_sharpe:z.2f}"],
        ["90% interval", f"{low:z.2f} to {high:z.2f}"],
    ]
    first, last = returns.index[[0, -1]]
    rate = cash.sum() * YEAR_DAYS / (last - first).days
    assumptions = {
        "Dates": f"{first.date()} to {last.date()}, at {periods:.4g} rows a year.",
        "Costs": "Only those in the returns.",
        "Cash": f"It earns on average {rate:.2%} a year. Sharpe ratios are of returns above that."
        if cash.any()
        else "No cash rate: Sharpe ratios are of the whole returns.",
        "Unknowns": UNKNOWNS,
    }
    return Page(
        "Assessment",
        f"{assessment._name(assessment.chosen)}, of {counted(len(assessment.table), 'variant')}",
        assessment.simulated,
        sections,
        assessment.sentence,
        assessment.caveats,
        key_figures=[Table(figures), " ".join(assessment._grounds()[1:])],
        assumptions=assumptions,
    )


def hindsight_blocks(assessment: Assessment) -> Blocks:
    """Return a section for the page of the blend or study whose sets these are."""
    finding = " ".join([assessment.sentence, *assessment._grounds()])
    return [finding, *expectation_blocks(assessment), UNKNOWNS]


def expectation_blocks(assessment: Assessment) -> Blocks:
    table = assessment.table
    drawn = draw_expectations, table, assessment.chosen
    blocks: Blocks = [
        "Part of each ratio seen is luck, and the highest have had the most. A ratio to expect is "
        "what an endless record of the same market would show, given all the variants.",
        Picture.of("The Sharpe ratio to expect, against the one seen", *drawn),
    ]
    if len(table) > 1:
        rows = numbered(assessment._variants_table(len(table)), assessment._ranked().to_numpy())
        blocks += abridged(rows, "variant")
    return blocks
