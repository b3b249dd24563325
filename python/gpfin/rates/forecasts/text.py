"""Forecasts and their scores in plain text."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from gpfin._base.text import aligned, counted, figure
from gpfin.rates.forecasts.scores import too_few_to_test

#: The columns that describe one forecast.
FORECAST_COLUMNS = ["mean", "std", "lower", "upper"]


class Scored(Protocol):
    """The parts of a `Forecast` that are put into words."""

    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def future(self) -> pd.DataFrame: ...
    @property
    def scores(self) -> pd.DataFrame: ...
    @property
    def settings(self) -> dict[str, Any]: ...
    @property
    def simulated(self) -> bool: ...
    @property
    def trust(self) -> Any: ...


def one_series(table: pd.DataFrame, name: Any) -> pd.DataFrame:
    """Return a series' own rows and columns of a result's table."""
    if table.columns.nlevels == 1:
        return table
    return pd.DataFrame(table.xs(name, axis=1, level=1)).dropna()


def band_name(result: Scored) -> str:
    return f"{100 * result.settings.get('level', 0.95):.4g}% band"


def heading(result: Scored) -> str:
    settings, dates = result.settings, result.table.index
    exog = f", exogenous {', '.join(map(str, settings['exog']))}" if settings["exog"] else ""
    label = "SIMULATED data: " if result.simulated else ""
    return (
        f"{label}{dates[0].date()} to {dates[-1].date()}, "
        f"{counted(settings['horizon'], 'row')} ahead, window {settings['window']}{exog}, "
        f"{band_name(result)}s"
    )


def score_summary(results: Sequence[Scored]) -> str:
    """Return the scores as text. The first result gives the heading."""
    parts = [heading(results[0]), aligned(score_rows(results)), fallback_in_words(results)]
    return "\n\n".join(filter(None, parts))


def fallback_in_words(results: Sequence[Scored]) -> str:
    """Say so if models were mostly replaced by persistence."""
    kept = {result.settings["model"]: float(np.mean(result.trust)) for result in results}
    shrunk = [f"{share:.0%} of {model}'s" for model, share in kept.items() if share < 0.9]
    if not shrunk:
        return ""
    settings = results[0].settings
    return (
        f"A window holds only about {settings['window'] / settings['horizon']:.0f} independent "
        f"changes, so the forecasts lean to persistence.\n"
        f"On average they keep {', '.join(shrunk)}."
    )


def score_rows(results: Sequence[Scored]) -> list[list[str]]:
    """Return a table with a row for each series and model."""
    table = [
        ["", "forecasts", "RMSE", "coverage", "log score", "DM p-value", "against persistence"]
    ]
    for name in results[0].scores.index:
        for result in results:
            scores: Any = result.scores.loc[name]
            table.append(
                [
                    f"{name} {result.settings['model']}",
                    f"{scores['forecasts']:.0f}",
                    f"{scores['rmse']:#.4g}",
                    f"{scores['coverage']:.1%}",
                    figure(scores["log_score"], ".3f"),
                    "" if np.isnan(scores["dm_pvalue"]) else f"{scores['dm_pvalue']:.3f}",
                    _verdict(scores, result.settings),
                ]
            )
    return table


def outlook_rows(result: Scored) -> list[list[str]]:
    """Return the furthest forecast of each series as a table."""
    table = [[f"{result.settings['model']}, beyond the last row", "date", *FORECAST_COLUMNS]]
    for name in result.scores.index:
        future = one_series(result.future, name)
        if len(future):
            figures = (f"{value:#.4g}" for value in future.iloc[-1])
            table.append([str(name), str(future.index[-1].date()), *figures])
    return table


def _verdict(scores: pd.Series, settings: dict[str, Any]) -> str:
    """Say how a model compares with persistence, or why it was not tested."""
    if settings["model"] == "persistence":
        return ""
    if too_few_to_test(scores["forecasts"], settings["horizon"]):
        return f"untested: needs {2 * settings['horizon'] + 1} forecasts"
    if np.isnan(scores["dm_pvalue"]):
        return "untested: the difference never varies"
    if scores["dm_pvalue"] >= 0.05:
        return "no clear difference"
    return "better" if scores["dm_statistic"] < 0 else "worse"
