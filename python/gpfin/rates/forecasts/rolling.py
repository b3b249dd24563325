"""Rolling forecasts, each made from the past alone."""

import functools
import itertools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array, choice, flag, integer, number
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import DateLike, Days, day_bound
from gpfin._base.parallel import checked_jobs, run_tasks
from gpfin._base.text import counted
from gpfin.errors import GpfinWarning, InputError
from gpfin.kernels import Exponential, Kernel, Linear
from gpfin.kernels._converted import checked_kernel
from gpfin.rates.forecasts.calendar import dates_after
from gpfin.rates.forecasts.distributions import VOLATILITIES, Distribution, predictive_distribution
from gpfin.rates.forecasts.predictors import Predictor, ProcessPredictor, arx, persistence
from gpfin.rates.forecasts.result import Forecast, SeriesForecast, assemble
from gpfin.rates.forecasts.scores import band_table
from gpfin.rates.forecasts.volatility import Volatility
from gpfin.rates.forecasts.windows import Windows, as_of

MODELS = ("persistence", "arx", "gp-arx", "tp-arx")
# Refits in one task. Within it each starts from the last; tasks are independent of each other.
_CHAIN = 64


def forecast(
    y: pd.Series | pd.DataFrame,
    exog: pd.Series | pd.DataFrame | None = None,
    *,
    model: str = "gp-arx",
    lags: int = 1,
    exog_lags: int = 2,
    window: int = 250,
    horizon: int = 1,
    refit_every: int = 1,
    kernel: Kernel | None = None,
    start: DateLike = None,
    end: DateLike = None,
    n_jobs: int = 1,
    progress: bool = False,
    volatility: str = "garch",
    level: float = 0.95,
) -> Forecast:
    """Forecast each date from the rows ``horizon`` before it, and score the forecasts.

    Parameters
    ----------
    y : Series or DataFrame, by date
        Levels, in any units. Rows without a value are passed over.
    exog : Series or DataFrame, by date, optional
        Other series to forecast from. On each date of y, their latest values are used.
    model : {"gp-arx", "tp-arx", "arx", "persistence"}
        "tp-arx" forecasts the columns of y together, from the lags of all. The others take each
        column alone.
    lags, exog_lags : int
        How many of the latest values of y, and of exog, are inputs.
    window : int
        How many past changes each forecast learns from.
    horizon : int
        How many rows ahead.
    refit_every : int
        Hyperparameters are fitted again after this many forecasts. The window rolls regardless.
    kernel : Kernel, optional
        For the two processes, on standardised inputs: the lags of y, latest first, then those of
        exog. ``Exponential() + Linear()`` by default.
    start, end : date or str, optional
        The first and last dates to forecast; by default all that the data allows.
    n_jobs : int
        How many stretches of dates run at once; -1 for one on each core. It changes no result.
    progress : bool
        Whether to show a progress bar on standard error.
    volatility : {"garch", "constant"}
        "garch" gives a band that follows the size of recent changes, with fat tails. "constant"
        takes that size to be the same all through the window. The forecasts are the same.
    level : float
        The share of outcomes that the band should hold.

    Returns
    -------
    Forecast
        The forecasts with their bands, in the units of y, and their scores against no change.
    """
    if not 0 < number("level", level) < 1:
        raise InputError(f"level must be a fraction between 0 and 1, such as 0.95, not {level:g}")
    choice("model", model, MODELS)
    if kernel is not None and model in ("persistence", "arx"):
        raise InputError(f"model {model!r} has no kernel")
    plan = _Plan(
        model,
        integer("lags", lags, at_least=0, at_most=1000),
        integer("exog_lags", exog_lags, at_least=1, at_most=1000),
        integer("window", window, at_least=1),
        integer("horizon", horizon, at_least=1),
        integer("refit_every", refit_every, at_least=1),
        Exponential() + Linear() if kernel is None else checked_kernel("kernel", kernel),
        choice("volatility", volatility, VOLATILITIES),
        float(level),
    )
    table = DatedTable.of("y", y, end)
    exog_table = None if exog is None else DatedTable.of("exog", exog)
    first_day = None if start is None else day_bound("start", start, table.index.tz)
    everything = list(range(len(table.columns)))
    sets = [everything] if model == "tp-arx" else [[at] for at in everything]
    groups = [_Group.of(plan, table, columns, exog_table, first_day) for columns in sets]

    stretches = [group.stretches(plan) for group in groups]
    run = functools.partial(plan.run, [(group.windows, group.volatilities) for group in groups])
    label = model if flag("progress", progress) else None
    tasks = [(at, *task) for at, of_group in enumerate(stretches) for task in of_group]
    done = iter(run_tasks(run, tasks, checked_jobs(n_jobs), label, unit="stretch"))
    by_series: dict[Any, SeriesForecast] = {}
    for group, of_group in zip(groups, stretches, strict=True):
        predictions = list(itertools.chain(*itertools.islice(done, len(of_group))))
        by_series |= group.by_series(plan, predictions)

    settings = {key: value for key, value in vars(plan).items() if key != "kernel"}
    settings |= {"kernel": kernel, "exog": [] if exog_table is None else list(exog_table.columns)}
    return assemble(by_series, settings, table.simulated, flat=isinstance(y, pd.Series))


@dataclass(frozen=True)
class _Plan:
    model: str
    lags: int
    exog_lags: int
    window: int
    horizon: int
    refit_every: int
    kernel: Kernel
    volatility: str
    level: float

    def predictor(self, windows: Windows) -> Predictor:
        if self.model in ("persistence", "arx"):
            return arx if self.model == "arx" else persistence
        return ProcessPredictor(self.kernel, windows.inputs.shape[1], pooled=self.model == "tp-arx")

    def require_window(self, inputs: int, series: int) -> None:
        if inputs == 0 and self.model != "persistence":
            raise InputError("with lags=0 and no exog there is nothing to forecast from")
        # A process is fitted on changes that do not overlap, which is every horizon-th one.
        fewest = {"persistence": 2, "arx": inputs + 4}.get(self.model, (series + 2) * self.horizon)
        if self.window < fewest:
            raise InputError(
                f"window={self.window} is too short: {self.model} with {inputs} inputs, {series} "
                f"series and horizon={self.horizon} needs at least {fewest}"
            )

    def run(
        self,
        groups: list[tuple[Windows, list[Volatility]]],
        group: int,
        origins: list[int],
        horizon: int,
    ) -> list[Distribution]:
        windows, volatilities = groups[group]
        predict = self.predictor(windows)
        return [
            predictive_distribution(
                predict(window, step % self.refit_every == 0), window, self.volatility
            )
            for step, window in enumerate(windows.at(origins, horizon, volatilities))
        ]


@dataclass(frozen=True)
class _Group:
    """Series that are forecast together, on the dates that all of them have."""

    names: pd.Index
    index: pd.DatetimeIndex
    windows: Windows
    volatilities: list[Volatility]
    origins: NDArray[np.intp]
    has_future: bool

    @classmethod
    def of(
        cls,
        plan: _Plan,
        table: DatedTable,
        columns: list[int],
        exog_table: DatedTable | None,
        first_day: np.datetime64 | None,
    ) -> "_Group":
        names, known = table.columns[columns], np.isfinite(table.values[:, columns])
        whole = np.flatnonzero(known.all(axis=1))
        levels, days = table.values[whole][:, columns], table.days[whole]
        label = str(names[0]) if len(names) == 1 else "y, on the dates that all its series have,"
        needed = plan.window + 2 * plan.horizon + max(plan.lags - 1, 0)
        if len(days) < needed:
            raise InputError(
                f"window={plan.window} is longer than the data allows: {label} has {len(days)} "
                f"rows, and the first forecast needs {needed}"
            )
        exog: Array = np.empty((len(days), 0)) if exog_table is None else as_of(exog_table, days)
        windows = Windows.of(levels, exog, plan.lags, plan.exog_lags, plan.window)
        plan.require_window(windows.inputs.shape[1], len(columns))

        ready = windows.origins(plan.horizon)
        origins = ready[ready + plan.horizon < len(days)]
        if not len(origins):
            raise InputError(
                f"window={plan.window} is longer than the data allows: exog overlaps {label} on "
                f"only {len(windows.usable)} rows"
            )
        origins = _from_day(origins, days, plan.horizon, first_day, label)
        has_future = bool(ready[-1] == len(days) - 1)
        wanted = known.any(axis=1) & (table.days >= days[origins[0] + plan.horizon])
        if (missed := int(wanted.sum()) - len(origins)) or not has_future:
            gaps = [f"on {counted(missed, 'date')}"] if missed else []
            gaps += [] if has_future else ["beyond its last row"]
            warnings.warn(
                f"{label} is not forecast {' or '.join(gaps)}, "
                "because a series or its exogenous inputs are missing there",
                GpfinWarning,
                stacklevel=4,
            )
        first = int(windows.rows_before(origins[0], plan.horizon)[0])
        volatilities = [Volatility.of(series, first) for series in levels.T]
        return cls(names, table.index[whole], windows, volatilities, origins, has_future)

    def stretches(self, plan: _Plan) -> list[tuple[list[int], int]]:
        """Return the tasks: runs of past origins, then the last row for each step ahead."""
        origins, length = self.origins.tolist(), _CHAIN * plan.refit_every
        past = [(origins[at : at + length], plan.horizon) for at in range(0, len(origins), length)]
        ahead = range(1, plan.horizon + 1) if self.has_future else ()
        future = [([len(self.index) - 1], step) for step in ahead]
        return past + future

    def by_series(self, plan: _Plan, predictions: list[Distribution]) -> dict[Any, SeriesForecast]:
        levels, count = self.windows.levels, len(self.origins)
        steps = len(predictions) - count
        last = levels[np.append(self.origins, [len(levels) - 1] * steps).astype(np.intp)]
        changes, stds, dofs, trusts, fitted = map(np.array, zip(*predictions, strict=True))
        targets = self.origins + plan.horizon
        dates = self.index[targets].append(dates_after(self.index, steps))
        names = getattr(plan.predictor(self.windows), "names", [])
        parameters = pd.DataFrame(fitted[:count], dates[:count], names)
        by_series = {}
        for at, name in enumerate(self.names):
            bands = band_table(last[:, at] + changes[:, at], stds[:, at], dofs[:, at], plan.level)
            bands = bands.set_axis(dates)
            past = bands[:count].assign(actual=levels[targets, at], persistence=last[:count, at])
            by_series[name] = SeriesForecast(
                past, bands[count:], parameters, trusts[:count, at].mean()
            )
        return by_series


def _from_day(
    origins: NDArray[np.intp], days: Days, horizon: int, first_day: np.datetime64 | None, label: str
) -> NDArray[np.intp]:
    """Return the origins whose targets are on or after ``first_day``."""
    if first_day is None:
        return origins
    targets = origins + horizon
    first_row = np.searchsorted(days, first_day)
    if first_row < targets[0]:
        raise InputError(
            f"start is {first_day}, but the window is longer than the data before it: the earliest "
            f"date on which {label} can be forecast is {days[targets[0]]}"
        )
    if first_row > targets[-1]:
        raise InputError(
            f"start is {first_day}, but the last date on which {label} can be forecast is "
            f"{days[targets[-1]]}"
        )
    return origins[targets >= first_row]
