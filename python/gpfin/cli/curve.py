"""gpfin curve"""

import argparse
import warnings
from typing import Any

import pandas as pd

from gpfin._base.dates import day_bound
from gpfin._base.maturities import parse_maturity
from gpfin._base.text import aligned, listed
from gpfin.cli.output import to_json, write_files
from gpfin.cli.shared import explanation, load_input, options_for, provenance
from gpfin.data.samples import sample_yields
from gpfin.data.yields import read_yields
from gpfin.errors import GpfinWarning, InputError
from gpfin.rates.curve import fit_curve
from gpfin.rates.curve_text import curve_heading, curve_rows


def run(arguments: argparse.Namespace) -> str:
    """Fit the curve, write any files, and return the text for standard output."""
    convention = {name: getattr(arguments, name) for name in ("quoted", "units", "compounding")}
    if any(convention.values()) and not all(convention.values()):
        raise InputError("give all of --quoted, --units and --compounding, or none")
    if arguments.window is not None and not arguments.history:
        raise InputError("--window goes with --history")
    yields = load_input(arguments, read_yields, sample_yields)
    if arguments.explain:
        return explanation(arguments, yields)
    others = [name for name in yields.columns if parse_maturity(name) is None]
    if 0 < len(others) < yields.shape[1]:
        warnings.warn(f"left out, as no maturity: {listed(others, 10)}", GpfinWarning, stacklevel=1)
        yields = yields.drop(columns=others)
    options = options_for(fit_curve, arguments)
    options |= {"history": yields if arguments.history else None, "date": None}
    curve = fit_curve(_quotes(yields, arguments.date), **options)

    table = curve.table(arguments.maturities or list(yields.columns))
    if all(convention.values()):
        rates, years = curve.term_structure(**convention), table["years"]
        table["zero"], table["forward"] = rates.zero_rates(years), rates.forward_rates(years)
        table["discount"] = rates.discount_factors(years)

    def page() -> Any:
        from gpfin.report.rates import curve_page

        return curve_page(curve, table)

    write_files(arguments, yields, {"curve": table}, curve, page)
    if arguments.json:
        facts = {
            key: getattr(curve, key) for key in ("date", "method", "history_days", "parameters")
        }
        return to_json(provenance(yields) | facts | convention | {"curve": table})
    return f"Data: {yields.attrs['source']}\n{curve_heading(curve)}\n\n{aligned(curve_rows(table))}"


def _quotes(yields: pd.DataFrame, date: str | None) -> pd.Series:
    """Return the last row with any quote, on or before the date."""
    known = yields.dropna(how="all")
    if date is not None:
        known = known[: day_bound("--date", date, None, last=True)]
    if known.empty:
        raise InputError(f"there are no quotes{'' if date is None else f' on or before {date}'}")
    return known.iloc[-1]
