"""Forecasts and their scores in plain text."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from gpfin._base.text import aligned, counted, figure

#: The columns that describe one forecast.
LAW = ["mean", "std", "lower", "upper"]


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
    kept = {own.settings["model"]: float(np.mean(own.trust)) for own in results}
    doubted = [f"{share:.0%} of {model}'s" for model, share in kept.items() if share < 0.9]
    if not doubted:
        return ""
    settings = results[0].settings
    return (
        f"A window holds only about {settings['window'] / settings['horizon']:.0f} independent "
        f"changes, so the forecasts lean to persistence.\n"
        f"On average they keep {', '.join(doubted)}."
    )


def score_rows(results: Sequence[Scored]) -> list[list[str]]:
    """Return a table with a row for each series and model."""
    table = [
        ["", "forecasts", "RMSE", "coverage", "log score", "DM p-value", "against persistence"]
    ]
    for name in results[0].scores.index:
        for result in results:
            own: Any = result.scores.loc[name]
            untested = np.isnan(own["dm_pvalue"])
            table.append(
                [
                    f"{name} {result.settings['model']}",
                    f"{own['forecasts']:.0f}",
                    f"{own['rmse']:#.4g}",
                    f"{own['coverage']:.1%}",
                    figure(own["log_score"], ".3f"),
                    "" if untested else f"{own['dm_pvalue']:.3f}",
                    "" if untested else _verdict(own["dm_statistic"], own["dm_pvalue"]),
                ]
            )
    return table


def outlook_rows(result: Scored) -> list[list[str]]:
    """Return the furthest forecast of each series as a table."""
    table = [[f"{result.settings['model']}, beyond the last row", "date", *LAW]]
    for name in result.scores.index:
        future = one_series(result.future, name)
        if len(future):
            figures = (f"{value:#.4g}" for value in future.iloc[-1])
            table.append([str(name), str(future.index[-1].date()), *figures])
    return table


def _verdict(statistic: float, pvalue: float) -> str:
    if pvalue >= 0.05:
        return "no clear difference"
    return "better" if statistic < 0 else "worse"
