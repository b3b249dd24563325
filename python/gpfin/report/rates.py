"""The pages for a curve and for forecasts."""

from collections.abc import Sequence

import pandas as pd

from gpfin.rates import plots
from gpfin.rates.curve import Curve
from gpfin.rates.curve_text import curve_heading, curve_rows
from gpfin.rates.forecast_result import Forecast, heading, main_model, outlook_rows, score_rows
from gpfin.report.blocks import Page, Picture, Table


def curve_page(curve: Curve, table: pd.DataFrame) -> Page:
    sections: dict[str, list[str | Table | Picture]] = {
        "The curve": [
            Picture.of(
                "The curve, its band and its quotes", plots.draw_curve, curve, curve._beside()
            )
        ],
        "By maturity": [
            "In the units of the quotes. Lower and upper are the ends of the 95% band.",
            Table(curve_rows(table)),
        ],
    }
    settings = {"method": curve.method, "days of history": curve.history_days, **curve.parameters}
    return Page("Yield curve", curve_heading(curve), curve.simulated, sections, settings=settings)


def forecast_page(results: Sequence[Forecast]) -> Page:
    shown = main_model(results)
    model = shown.settings["model"]
    sections: dict[str, list[str | Table | Picture]] = {
        "Scores": [
            "RMSE is in the units of the series, and coverage is that of the 95% band. Persistence "
            "forecasts no change; the Diebold-Mariano test compares each model with it.",
            Table(score_rows(results)),
        ],
        f"Forecasts by {model}": [
            Picture.of("Forecasts and their errors", plots.draw_forecast, shown)
        ],
    }
    if len(shown.future):
        sections["Outlook"] = [Table(outlook_rows(shown))]
    settings = shown.settings | {"model": ", ".join(each.settings["model"] for each in results)}
    return Page(
        "Forecasts", heading(shown), shown.simulated, sections, _lead(results), (), settings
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
