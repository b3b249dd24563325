"""gpfin forecast"""

import argparse
import inspect
import warnings
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import choice
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import local_days
from gpfin._base.maturities import maturity_label, parse_maturity
from gpfin._base.text import aligned
from gpfin.cli.json_text import to_json
from gpfin.cli.output import write_files
from gpfin.cli.shared import (
    cluster,
    explanation,
    load_input,
    options_for,
    provenance,
    shows_progress,
)
from gpfin.data.readers.yields import read_yields
from gpfin.data.samples import sample_yields
from gpfin.errors import GpfinWarning, InputError, NumericalError
from gpfin.rates.forecasts.result import Forecast, main_model
from gpfin.rates.forecasts.rolling import MODELS, forecast
from gpfin.rates.forecasts.text import one_series, outlook_rows, score_summary
from gpfin.rates.forecasts.windows import as_of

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
        options["start"] = _recent_start(y, options)
    options.pop("model", None)
    options["progress"] = shows_progress(arguments)
    with cluster(arguments):
        results, missing = _each_model(y, models, options)

    tables = {
        "scores": pd.concat({model: f.scores for model, f in results.items()}, names=["model"]),
        "forecasts": _long(results, "table"),
        "future": _long(results, "future"),
    }
    shown = main_model(list(results.values()))

    def page() -> Any:
        from gpfin.report.rates import forecast_page

        return forecast_page(list(results.values()), missing)

    write_files(arguments, yields, tables, shown, page)
    if arguments.json:
        span = {"start": shown.table.index[0], "end": shown.table.index[-1]}
        settings = {k: v for k, v in shown.settings.items() if k not in ("model", "kernel")}
        trust = {model: result.trust.to_dict() for model, result in results.items()}
        facts = {"settings": settings, "missing": missing, "trust": trust}
        return to_json(provenance(yields) | span | facts | tables)
    text = f"Data: {yields.attrs['source']}\n{score_summary(list(results.values()))}"
    text += "".join(f"\n\n{model} is missing: {why}" for model, why in missing.items())
    return f"{text}\n\n{aligned(outlook_rows(shown))}" if len(shown.future) else text


def _columns(yields: pd.DataFrame, flag: str, words: list[str]) -> list[str]:
    names = [
        word if (years := parse_maturity(word)) is None else maturity_label(years) for word in words
    ]
    return [choice(f"each of {flag}", name, list(yields.columns)) for name in dict.fromkeys(names)]


def _each_model(
    y: pd.DataFrame, models: list[str], options: dict[str, Any]
) -> tuple[dict[str, Forecast], dict[str, str]]:
    """Return the results, and for each model that has none the reason."""
    results, errors = {}, {}
    for model in models:
        try:
            results[model] = forecast(y, model=model, **options)
        except (InputError, NumericalError) as error:
            errors[model] = error
    if not results:
        raise errors[models[0]]
    for model, failure in errors.items():
        warnings.warn(f"{model} is left out: {failure}", GpfinWarning, stacklevel=1)
    return results, {model: str(failure) for model, failure in errors.items()}


def _recent_start(y: pd.DataFrame, options: dict[str, Any]) -> pd.Timestamp | None:
    """Return the first of the latest dates to forecast; None if there are no more than those."""
    chosen = {
        name: p.default for name, p in inspect.signature(forecast).parameters.items()
    } | options
    lags = max(chosen["lags"], 1 if chosen["exog"] is None else chosen["exog_lags"])
    needed = _RECENT_ROWS + chosen["window"] + 2 * (chosen["horizon"] - 1) + lags
    whole = y.loc[DatedTable.of("y", y, chosen["end"]).index].dropna().index
    if chosen["exog"] is not None:
        drivers = as_of(DatedTable.of("exog", chosen["exog"]), local_days(whole))
        whole = whole[np.flatnonzero(np.isfinite(drivers).all(axis=1))]
    return whole[-_RECENT_ROWS] if _RECENT_ROWS < needed < len(whole) else None


def _long(results: dict[str, Forecast], field: str) -> pd.DataFrame:
    parts = {
        (model, name): one_series(getattr(result, field), name)
        for model, result in results.items()
        for name in result.scores.index
    }
    return pd.concat(parts, names=["model", "series"])
