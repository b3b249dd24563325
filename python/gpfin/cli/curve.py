"""gpfin curve"""

import argparse
import warnings
from typing import Any

import pandas as pd

from gpfin._base.dates import day_bound
from gpfin._base.maturities import parse_maturity
from gpfin._base.text import aligned, listed
from gpfin.cli.json_text import to_json
from gpfin.cli.output import write_files
from gpfin.cli.shared import explanation, load_input, options_for, provenance, refuse_flags
from gpfin.data.samples import sample_yields
from gpfin.data.yields import read_yields
from gpfin.errors import GpfinWarning, InputError
from gpfin.rates.curves.curve import fit_curve
from gpfin.rates.curves.daily import fit_curves
from gpfin.rates.curves.text import curve_rows


def run(arguments: argparse.Namespace) -> str:
    """Fit the curve, write any files, and return the text for standard output."""
    if arguments.bonds is not None:
        from gpfin.cli.bonds import run as run_bonds

        return run_bonds(arguments)
    refuse_flags(arguments, ("settlement", "convention", "price_format"), "without --bonds")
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
    if arguments.every_day:
        return _every_day(arguments, yields)
    options = options_for(fit_curve, arguments)
    options |= {"history": yields if arguments.history else None, "date": None}
    curve = fit_curve(_quoted_days(yields, arguments.date).iloc[-1], **options)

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
        names = ("date", "method", "history_days", "parameters", "quote_error")
        facts = {key: getattr(curve, key) for key in names}
        return to_json(provenance(yields) | facts | convention | {"curve": table})
    return f"Data: {yields.attrs['source']}\n{curve._heading()}\n\n{aligned(curve_rows(table))}"


def _every_day(arguments: argparse.Namespace, yields: pd.DataFrame) -> str:
    refuse_flags(arguments, ("history", "quoted"), "with --every-day")
    curves = fit_curves(_quoted_days(yields, arguments.date), **options_for(fit_curves, arguments))
    tables = {"mean": curves.mean, "std": curves.std}
    tables |= {} if curves.parameters.empty else {"parameters": curves.parameters}

    def page() -> Any:
        from gpfin.report.rates import curves_page

        return curves_page(curves)

    write_files(arguments, yields, tables, curves, page)
    if arguments.json:
        return to_json(provenance(yields) | {"method": curves.method} | tables)
    return f"Data: {yields.attrs['source']}\n{curves}"


def _quoted_days(yields: pd.DataFrame, date: str | None) -> pd.DataFrame:
    """Return the rows with any quote, on or before the date."""
    known = yields.dropna(how="all")
    if date is not None:
        known = known[: day_bound("--date", date, None, last=True)]
    if known.empty:
        raise InputError(f"there are no quotes{'' if date is None else f' on or before {date}'}")
    return known
