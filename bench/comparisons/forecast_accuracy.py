"""One-day forecasts of the 2Y and 10Y yields, with the 3M as the exogenous series."""

import argparse

import gpfin
from comparisons.common import print_table, study_yields

MODELS = ("persistence", "arx", "gp-arx", "tp-arx")


def cell(result: gpfin.Forecast, name: str) -> str:
    mark = "*" if result.dm_pvalue[name] < 0.05 else ""
    return f"{100 * result.rmse[name]:.2f}{mark} ({result.coverage[name]:.1%})"


def run(arguments: argparse.Namespace) -> None:
    yields, years = study_yields(arguments)
    y, rows = yields[["2Y", "10Y"]], []
    for year in years:
        results = [
            gpfin.forecast(y, yields["3M"], model=m, start=year, end=year, n_jobs=-1)
            for m in MODELS
        ]
        rows += [[year, name, *(cell(result, name) for result in results)] for name in y]
    print("RMSE in bp (coverage of the 95% band); * differs from persistence at the 5% level\n")
    print_table(["year", "series", *MODELS], rows)
