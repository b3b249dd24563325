"""gpfin forecast"""

import argparse
import inspect
from typing import Any

import pandas as pd

from gpfin._base.checks import choice
from gpfin._base.dated import DatedTable
from gpfin._base.maturities import maturity_label, parse_maturity
from gpfin._base.text import aligned
from gpfin.cli.output import to_json, write_files
from gpfin.cli.shared import (
    cluster,
    explanation,
    load_input,
    options_for,
    provenance,
    shows_progress,
)
from gpfin.data.samples import sample_yields
from gpfin.data.yields import read_yields
from gpfin.rates.forecast_result import Forecast, compare, main_model, one_series, outlook_rows
from gpfin.rates.forecasting import MODELS, forecast

_RECENT_ROWS = 250


def run(arguments: argparse.Namespace) -> str:
    """Run each model, write any files, and return the text for standard output."""
    models = [choice("--model", name, MODELS) for name in dict.fromkeys(arguments.model or MODELS)]
    yields = load_input(arguments, read_yields, sample_yields)
    if arguments.explain:
        return explanation(arguments, yields)
    drivers = _columns(yields, "--exog", arguments.exog or [])
    series = _columns(yields, "--series", arguments.series or [])
    series = series or [name for name in yields.columns if name not in drivers]
    y, exog = yields[series], yields[drivers] if drivers else None
    options = options_for(forecast, arguments)
    options["exog"] = exog
    if arguments.start is None:
        y = _recent(y, options)
    options.pop("model", None)
    options["progress"] = shows_progress(arguments)
    with cluster(arguments):
        results = {model: forecast(y, model=model, **options) for model in models}

    tables = {
        "scores": pd.concat({model: f.scores for model, f in results.items()}, names=["model"]),
        "forecasts": _long(results, "table"),
        "future": _long(results, "future"),
    }
    shown = main_model(list(results.values()))

    def page() -> Any:
        from gpfin.report.rates import forecast_page

        return forecast_page(list(results.values()))

    write_files(arguments, yields, tables, shown, page)
    if arguments.json:
        span = {"start": shown.table.index[0], "end": shown.table.index[-1]}
        settings = {k: v for k, v in shown.settings.items() if k not in ("model", "kernel")}
        return to_json(provenance(yields) | span | {"settings": settings} | tables)
    text = f"Data: {yields.attrs['source']}\n{compare(list(results.values()))}"
    return f"{text}\n\n{aligned(outlook_rows(shown))}" if len(shown.future) else text


def _columns(yields: pd.DataFrame, flag: str, words: list[str]) -> list[str]:
    names = [word if (at := parse_maturity(word)) is None else maturity_label(at) for word in words]
    return [choice(f"each of {flag}", name, list(yields.columns)) for name in dict.fromkeys(names)]


def _recent(y: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
    """Return the rows from which the latest forecasts can be made, and no earlier ones."""
    given = {
        name: p.default for name, p in inspect.signature(forecast).parameters.items()
    } | options
    lags = max(given["lags"], 1 if given["exog"] is None else given["exog_lags"])
    needed = _RECENT_ROWS + given["window"] + 2 * (given["horizon"] - 1) + lags
    whole = y.loc[DatedTable.of("y", y, given["end"]).index].dropna().index
    return y[y.index >= whole[-needed]] if 0 < needed < len(whole) else y


def _long(results: dict[str, Forecast], field: str) -> pd.DataFrame:
    parts = {
        (model, name): one_series(getattr(result, field), name)
        for model, result in results.items()
        for name in result.scores.index
    }
    return pd.concat(parts, names=["model", "series"])
