"""The pages for a curve and for forecasts."""

from collections.abc import Mapping, Sequence

import pandas as pd

from gpfin.rates.curves.curve import Curve
from gpfin.rates.curves.daily import Curves
from gpfin.rates.curves.text import curve_rows, digits_for
from gpfin.rates.forecasts.result import Forecast, main_model
from gpfin.rates.forecasts.text import (
    band_name,
    fallback_in_words,
    heading,
    outlook_rows,
    score_rows,
)
from gpfin.report.blocks import Blocks, Page, Picture, Table


def curve_page(curve: Curve, table: pd.DataFrame) -> Page:
    sections: dict[str, Blocks] = {
        "The curve": [Picture.of("The curve, its band and its quotes", curve._draw)],
        "By maturity": [
            "In the units of the quotes. Lower and upper are the ends of the 95% band.",
            Table(curve_rows(table)),
        ],
    }
    settings = {"method": curve.method, "days of history": curve.history_days, **curve.parameters}
    return Page("Yield curve", curve._heading(), curve.simulated, sections, settings=settings)


def curves_page(curves: Curves) -> Page:
    mean = curves.mean.dropna(how="all")
    figures = {
        "first": mean.iloc[0],
        "lowest": mean.min(),
        "highest": mean.max(),
        "last": mean.iloc[-1],
    }
    rows = [
        [str(label), *(f"{value:z.{digits_for(mean)}f}" for value in row)]
        for label, row in pd.DataFrame(figures).iterrows()
    ]
    sections: dict[str, Blocks] = {
        "Through time": [Picture.of("The fitted yield of each maturity, by date", curves._draw)],
        "By maturity": ["In the units of the quotes.", Table([["maturity", *figures], *rows])],
    }
    settings = {"method": curves.method}
    return Page("Yield curves", curves._heading(), curves.simulated, sections, settings=settings)


def forecast_page(results: Sequence[Forecast], missing: Mapping[str, str]) -> Page:
    shown = main_model(results)
    model = shown.settings["model"]
    sections: dict[str, Blocks] = {
        "Scores": [
            f"RMSE is in the units of the series, and coverage is that of the {band_name(shown)}. "
            "Persistence forecasts no change; the Diebold-Mariano test compares each model with "
            "it.",
            Table(score_rows(results)),
        ],
        f"Forecasts by {model}": [Picture.of("Forecasts and their errors", shown._draw)],
    }
    if len(shown.future):
        sections["Outlook"] = [Table(outlook_rows(shown))]
    settings = shown.settings | {"model": ", ".join(result.settings["model"] for result in results)}
    caveats = [f"{name} is missing: {why}" for name, why in missing.items()]
    caveats += filter(None, [fallback_in_words(results).removesuffix(".")])
    return Page(
        "Forecasts", heading(shown), shown.simulated, sections, _lead(results), caveats, settings
    )


def _lead(results: Sequence[Forecast]) -> str:
    scores = pd.concat([result.scores for result in results]).dropna(subset="dm_pvalue")
    clear = scores["dm_statistic"][scores["dm_pvalue"] < 0.05]
    if scores.empty:
        return ""
    return (
        f"Against forecasting no change, at the 5% level: {(clear < 0).sum()} better, "
        f"{(clear > 0).sum()} worse, and {len(scores) - len(clear)} with no clear difference."
    )
