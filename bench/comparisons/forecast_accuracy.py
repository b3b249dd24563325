"""One-day forecasts of the 2Y and 10Y yields, with the 3M as the exogenous series."""

import argparse

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import gpfin
from comparisons.common import print_table, study_yields

MODELS = ("persistence", "arx", "gp-arx", "tp-arx")


def garch_log_score(levels: pd.Series, year: str, window: int | None) -> float:
    """GARCH(1,1) with Student-t errors and no mean, fitted again each month."""
    changes, logs = 100 * levels.dropna().diff().dropna(), []
    for rows in np.array_split(np.flatnonzero(changes.index.year == int(year)), 12):
        first = 0 if window is None else max(rows[0] - window, 0)
        model = arch_model(changes.iloc[first : rows[-1] + 1], mean="Zero", dist="t", rescale=False)
        fit = model.fit(last_obs=rows[0] - first, disp="off", show_warning=False)
        variance, dof = fit.forecast(start=rows[0] - first - 1).variance["h.1"], fit.params["nu"]
        scale = np.sqrt(variance.to_numpy()[:-1] * (dof - 2) / dof) / 100
        logs += list(stats.t.logpdf(changes.iloc[rows] / 100, dof, 0, scale))
    return float(np.mean(logs))


def cell(scores: pd.Series) -> str:
    star = "*" * int(scores["dm_pvalue"] < 0.05)
    return f"{100 * scores['rmse']:.2f}{star} ({scores['coverage']:.1%})"


def run(arguments: argparse.Namespace) -> None:
    yields, years = study_yields(arguments)
    y, options = yields[["2Y", "10Y"]], {"exog": yields["3M"], "n_jobs": -1}
    scores = {
        (model, year): gpfin.forecast(y, model=model, start=year, end=year, **options).scores
        for model in MODELS
        for year in sorted(years)
    }
    table = pd.concat(scores).sort_index()
    cases = table.loc["arx"].index
    print("RMSE in bp (coverage of the 95% band); * differs from persistence at the 5% level\n")
    rows = [[*case, *(cell(table.loc[(model, *case)]) for model in MODELS)] for case in cases]
    for name, form in (("coverage", ".1%"), ("log_score", ".3f")):
        rows.append(
            [f"mean {name}", "", *(format(table.loc[m, name].mean(), form) for m in MODELS)]
        )
    print_table(["year", "series", *MODELS], rows)
    for window in (250, 1000, None):
        score = np.mean([garch_log_score(y[name], year, window) for year, name in cases])
        print(f"\narch on the last {window or 'all'} changes: mean log score {score:.3f}")
