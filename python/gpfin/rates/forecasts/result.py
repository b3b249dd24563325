"""What `forecast` returns."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from gpfin.errors import GpfinWarning
from gpfin.rates.forecasts.scores import score
from gpfin.rates.forecasts.text import (
    FORECAST_COLUMNS,
    band_name,
    heading,
    one_series,
    score_summary,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SeriesForecast(NamedTuple):
    """One series' forecasts of known dates and of future ones, and what was fitted."""

    past: pd.DataFrame
    future: pd.DataFrame
    parameters: pd.DataFrame
    trust: float


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Forecasts and their scores, in the units of y.

    If y was a Series, each score is a float. If it was a DataFrame, each is a Series by column,
    and the tables' columns have two levels, so that ``table["mean"]`` has a column per series.

    Attributes
    ----------
    table : DataFrame
        By target date: ``actual``, ``mean``, ``std``, and the band's ``lower`` and ``upper``.
    future : DataFrame
        The same, without ``actual``, for 1 to ``horizon`` rows after the last. Its dates continue
        the data's own calendar, and know no holidays.
    rmse, persistence_rmse
        The root mean squared error, and that of forecasting no change.
    coverage
        The share of actual values inside the band.
    log_score
        The mean log density of the actual values; higher is better.
    dm_statistic, dm_pvalue
        The Diebold-Mariano test of squared errors against persistence. A negative statistic means
        that the model did better; the p-value is two-sided. Both are NaN if the forecasts number
        no more than twice the horizon, or if the difference in squared error never varies, as for
        persistence itself.
    scores : DataFrame
        All of those, and the number of forecasts, with a row per series.
    parameters : DataFrame
        By target date, a process's hyperparameters on standardised data, and their log likelihood
        when they were fitted. For "tp-arx" only the variances' ratios mean anything.
    settings : dict
        The options of the call.
    simulated : bool
        Whether the data was marked as simulated, by ``y.attrs["simulated"]``.
    trust
        How much of the model's own forecast was kept on average, the rest being persistence. It
        is 1 at a horizon of one row.
    """

    table: pd.DataFrame
    future: pd.DataFrame
    rmse: Any
    persistence_rmse: Any
    coverage: Any
    log_score: Any
    dm_statistic: Any
    dm_pvalue: Any
    scores: pd.DataFrame
    parameters: pd.DataFrame
    settings: dict[str, Any]
    simulated: bool
    trust: Any = 1.0

    def summary(self) -> str:
        """Return the scores as a table in plain text."""
        return score_summary([self])

    def plot(self) -> "Figure":
        """Draw each series' forecasts with their bands, and return the matplotlib figure."""
        from gpfin._base.drawing import titled

        return titled(f"{self.settings['model']}. {heading(self)}", 11, self._draw)

    def _draw(self, picture: "Figure") -> None:
        from gpfin.rates.forecasts.plots import draw_forecast

        by_series = {
            name: (one_series(self.table, name), one_series(self.future, name))
            for name in self.scores.index
        }
        draw_forecast(picture, by_series, band_name(self))

    def __repr__(self) -> str:
        return self.summary()


def assemble(
    by_series: Mapping[Any, SeriesForecast],
    settings: dict[str, Any],
    simulated: bool,
    *,
    flat: bool,
) -> Forecast:
    def joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
        if flat:
            return parts[0]
        wide = pd.concat(parts, axis=1, keys=list(by_series), sort=True).swaplevel(axis=1)
        return wide[[(field, name) for field in parts[0] for name in by_series]]

    rows = [score(series.past, settings["horizon"]) for series in by_series.values()]
    scores = pd.DataFrame(rows, pd.Index(list(by_series), name="series"))
    for name in scores.index[scores["log_score"].isna()]:
        message = f"{name} did not move in some window, so its band has no width and no log score"
        warnings.warn(message, GpfinWarning, stacklevel=3)
    score_fields: dict[str, Any] = {
        key: rows[0][key] if flat else scores[key] for key in rows[0] if key != "forecasts"
    }
    trust = pd.Series([series.trust for series in by_series.values()], scores.index, name="trust")
    return Forecast(
        trust=float(trust.iloc[0]) if flat else trust,
        table=joined([series.past[["actual", *FORECAST_COLUMNS]] for series in by_series.values()]),
        future=joined([series.future[FORECAST_COLUMNS] for series in by_series.values()]),
        scores=scores,
        parameters=joined([series.parameters for series in by_series.values()]),
        settings=settings,
        simulated=simulated,
        **score_fields,
    )


def main_model(results: Sequence[Forecast]) -> Forecast:
    """Return the result to draw."""
    return next((result for result in results if result.settings["model"] == "gp-arx"), results[-1])
