"""gpfin assess"""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin.cli.cash import cash_rate_from
from gpfin.cli.json_text import to_json
from gpfin.cli.output import write_files
from gpfin.cli.prices import load_returns
from gpfin.cli.shared import explanation, opening, provenance, read_beside, refuse_flags
from gpfin.data.options import Options
from gpfin.data.readers.returns import returns_in
from gpfin.data.report import Read, Topic
from gpfin.data.samples import sample_variants
from gpfin.portfolio.verdict.assess import assess
from gpfin.portfolio.verdict.assessment import Assessment


def run(arguments: argparse.Namespace) -> str:
    """Assess the returns, write any files, and return the text for standard output."""
    returns, units = load_returns(arguments, sample_variants)
    if arguments.explain:
        return explanation(arguments, returns)
    readings = {} if arguments.sample else {"returns": units}
    rate, factors = cash_rate_from(arguments, readings), None
    if arguments.factors is None:
        refuse_flags(arguments, ["factor_units"], "without --factors")
    else:
        read = read_beside(arguments, _read_factors, arguments.factors, arguments.factor_units)
        factors = read.warn_and_unwrap()
        readings["factors"] = f"{arguments.factors}; {read.in_short(Topic.UNITS)}"
    result = assess(returns, chosen=arguments.chosen, cash_rate=rate, factors=factors)

    def page() -> Any:
        from gpfin.report.assessment import assessment_page

        return assessment_page(result)

    returns.attrs["other readings"] = readings
    write_files(arguments, returns, assessment_tables(result), result, page)
    if arguments.json:
        return to_json(provenance(returns) | {"readings": readings} | assessment_document(result))
    return f"{result.summary()}\n\n{opening(returns, readings)}"


def assessment_tables(result: Assessment) -> dict[str, pd.DataFrame]:
    """Return the tables of --out, by file name."""
    tables = {"variants": result.table.rename_axis("variant")}
    if result.parameters is not None:
        tables["variant_parameters"] = result.parameters.rename_axis("variant")
    if (fit := result._attribution) is not None:
        tables["factors"] = pd.concat([fit.betas, fit.contributions], axis=1).rename_axis("factor")
    return tables


def assessment_document(result: Assessment) -> dict[str, Any]:
    """Return what --json says of it."""
    names = (
        *("sentence", "chosen", "seen_sharpe", "expected_sharpe", "interval"),
        *("probability_positive", "independent_tries", "years_to_confirm"),
        *("alpha", "alpha_interval", "caveats"),
    )
    start, end = result._span
    figures = {name: getattr(result, name) for name in names}
    betas = None if result.betas is None else result.betas.to_dict()
    return figures | {"betas": betas, "start": start, "end": end} | assessment_tables(result)


def _read_factors(path: Path, options: Options, units: str | None) -> Read[pd.DataFrame]:
    return returns_in([path], options, units)
