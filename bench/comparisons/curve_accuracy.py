"""How well each method predicts an inner quote that it was not given."""

import argparse

import numpy as np
from scipy.interpolate import PchipInterpolator

import gpfin
from comparisons.common import print_table, study_yields


def run(arguments: argparse.Namespace) -> None:
    yields = study_yields(arguments)[0]
    days = yields["2001-08":"2025-12"].dropna().index[::60]
    days = days[days > yields.index[250]]
    methods = {name: {"method": name} for name in ("gp", "gp-paper", "nelson-siegel", "svensson")}
    methods["gp, 250 days of history"] = {"history": yields}
    errors, inside = {name: [] for name in [*methods, "PCHIP"]}, {name: [] for name in methods}
    for day in days:
        quotes = yields.loc[day]
        years = gpfin.fit_curve(quotes).quotes.index
        for at, maturity in list(enumerate(quotes.index))[1:-1]:
            others, truth = quotes.drop(maturity), quotes[maturity]
            errors["PCHIP"].append(PchipInterpolator(years.delete(at), others)(years[at]) - truth)
            for name, options in methods.items():
                row = gpfin.fit_curve(others, **options).table(maturity).iloc[0]
                errors[name].append(row["yield"] - truth)
                inside[name].append(row["lower"] <= truth <= row["upper"])
    print(f"{len(days)} days, {len(errors['gp'])} quotes\n")
    print_table(
        ["method", "RMSE, bp", "inside the 95% band"],
        (
            [
                name,
                f"{100 * np.sqrt(np.mean(np.square(misses))):.2f}",
                f"{np.mean(inside[name]):.1%}" if name in inside else "",
            ]
            for name, misses in errors.items()
        ),
    )
