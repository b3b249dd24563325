"""Pictures of backtests. Each ``draw_`` function fills a figure and sets its height."""

import itertools
from collections.abc import Mapping
from typing import TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gpfin._base.dates import local_days
from gpfin._base.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    date_edges,
    logarithmic,
    name_rows,
    tidy,
    titled,
)
from gpfin._base.text import figure, money
from gpfin.portfolio.backtest.benchmark import on_shared_dates
from gpfin.portfolio.backtest.performance import COST_PARTS, Performance
from gpfin.portfolio.backtest.summary import headline
from gpfin.portfolio.equity_plots import (
    BENCHMARK_COLOUR,
    EquityCurve,
    dated_panels,
    draw_curves,
    stacked_panels,
)

#: By name, with the main run first.
Runs: TypeAlias = Mapping[str, Performance]

COLOURS = {
    "strategy": BLUE,
    "tuned": BLUE,
    "blended": GREEN,
    "fixed": ORANGE,
    "equal weight": GREY,
    "benchmark": BENCHMARK_COLOUR,
}
_COST_COLOURS = (GREY, ORANGE, GREEN)


def plot_runs(runs: Runs, more: int = 0) -> tuple[Figure, list[Axes]]:
    """Draw each run's equity and drawdown. Return the figure, and ``more`` empty panels below."""
    picture = plt.figure(figsize=(9, 5.0 + more), layout="constrained")
    return picture, draw_runs(picture, runs, more)


def draw_runs(picture: Figure | SubFigure, runs: Runs, more: int = 0) -> list[Axes]:
    """Draw them under a title, and leave the figure's height as it is."""
    main = next(iter(runs.values()))
    above, below, *others = stacked_panels(picture, [3.0, 1.3] + [1.0] * more)
    _equity(above, below, runs, scaled=True)
    above.set_title(f"{main._strategy._title}. {headline(main)}")
    return others


def draw_equity(picture: Figure, runs: Runs) -> None:
    """Draw each run as it was traded, so that the curves agree with a table of the runs."""
    above, below = dated_panels(picture, [2.8 if picture.get_figwidth() > 6 else 3.4, 1.3])
    _equity(above, below, runs, scaled=False)
    above.set_ylabel("equity, from 1")


def draw_lead(picture: Figure, runs: Runs, benchmark: pd.Series) -> None:
    """Draw each run's equity over the benchmark's, which two close curves would hide."""
    (panel,) = dated_panels(picture, [1.8])
    for name, run in reversed(list(runs.items())):
        shared = on_shared_dates(run.equity, benchmark)
        ratio = shared["equity"] / shared["benchmark"]
        panel.plot(ratio / ratio.iloc[0] - 1, color=COLOURS[name], linewidth=0.9, label=name)
    panel.axhline(0, color=BENCHMARK_COLOUR, linewidth=0.8)
    panel.set_ylabel("lead over the benchmark")
    panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    _legend_above(picture, runs)


def draw_trading(picture: Figure, runs: Runs, costs: pd.DataFrame) -> None:
    """Draw turnover, and each column of ``costs`` by row, as sums over twelve months."""
    charged = costs.any().to_numpy()
    panels = dated_panels(picture, [1.5, 1.5] if charged.any() else [1.5])
    for name, run in reversed(list(runs.items())):
        traded = _past_year(run.turnover.to_frame(), run.equity.index)
        panels[0].plot(traded, color=COLOURS[name], linewidth=0.9, label=name)
    panels[0].set(ylabel="turnover a year", ylim=(0, None))
    _legend_above(picture, runs)
    if charged.any():
        paid = _past_year(costs.loc[:, charged], next(iter(runs.values())).equity.index)
        colours = list(itertools.compress(_COST_COLOURS, charged))
        panels[1].stackplot(paid.index, paid.T, labels=paid.columns, colors=colours, lw=0)
        panels[1].set_ylabel("costs a year")
        panels[1].legend(edgecolor="none", fontsize="small")
    for panel in panels:
        panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def draw_exposure(picture: Figure, runs: Runs) -> None:
    panels = dated_panels(picture, [1.5, 1.3])
    for panel, column, label in zip(
        panels, ("gross", "net"), ("leverage", "net exposure"), strict=True
    ):
        for name, run in reversed(list(runs.items())):
            shown = name if column == "gross" else None
            panel.plot(run.exposure[column], color=COLOURS[name], linewidth=0.8, label=shown)
        panel.set_ylabel(label)
    panels[0].set_ylim(0, None)
    _legend_above(picture, runs)


def draw_weights(picture: Figure, weights: pd.DataFrame, end: pd.Index) -> None:
    """Draw a row for each column of ``weights``. ``end`` is an index of the run's last date."""
    count = weights.shape[1]
    (panel,) = dated_panels(picture, [0.9 + 0.17 * count])
    # A few large weights should not bleach the rest.
    sizes = np.abs(weights.to_numpy())
    reach = np.quantile(sizes[sizes > 0], 0.99) if sizes.any() else 1.0
    cells = panel.pcolormesh(
        date_edges(weights.index, end),
        np.arange(count + 1),
        weights.T,
        cmap="RdBu",
        vmin=-reach,
        vmax=reach,
        rasterized=True,
    )
    name_rows(panel, weights.columns, count, "")
    percent = ticker.PercentFormatter(1)
    picture.colorbar(cells, location="top", aspect=50, format=percent, extend="both")


def plot_capacity(run: Performance, table: pd.DataFrame) -> Figure:
    title = f"Capacity. {headline(run)}"
    return titled(title, 9, lambda picture: draw_capacity(picture, table))


def draw_capacity(picture: Figure, table: pd.DataFrame, signed: bool = False) -> None:
    """The table is by rising capital. A ruin has no Sharpe ratio, so it leaves a gap.

    ``signed`` costs are below zero, as they are in the table.
    """
    sign = 1 if signed else -1
    picture.set_figheight(5.0)
    above, below = picture.subplots(2, sharex=True)
    capitals = table.index.to_numpy(dtype=float)
    above.plot(capitals, table["sharpe"], "o-", color=BLUE, label="Sharpe ratio")
    above.axhline(0, color=GREY, linewidth=0.8)
    above.set_ylabel("Sharpe ratio after costs")
    if "information_ratio" in table:
        ratios = table["information_ratio"]
        above.plot(capitals, ratios, "o-", color=BENCHMARK_COLOUR, label="information ratio")
        above.set_ylabel("after costs")
        above.legend(frameon=False)
    paid = [part for part in COST_PARTS if table[f"{part}_contribution"].any()]
    for part, colour in zip(COST_PARTS, _COST_COLOURS, strict=True):
        if part in paid:
            below.plot(
                capitals, sign * table[f"{part}_contribution"], "o-", color=colour, label=part
            )
    if len(paid) != 1:
        below.plot(
            capitals, sign * table["costs_contribution"], "o-", color=BLUE, label="all costs"
        )
    below.set(xlabel="capital", ylabel="costs a year", ylim=(None, 0) if signed else (0, None))
    below.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    below.legend(frameon=False, reverse=True)
    logarithmic(below, "x", capitals[-1] / capitals[0])
    if len(capitals) == 1:
        below.set_xticks(capitals)
    words = "\n" if picture.get_figwidth() < 6 else " "
    below.xaxis.set_major_formatter(lambda amount, _: money(amount).replace(" ", words))
    tidy([above, below])


def _past_year(amounts: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """Return the sums of twelve calendar months, on the last of ``dates`` in each month.

    A window of 365 days would hold now twelve monthly decisions, and now thirteen.
    """
    months = local_days(dates).astype("M8[M]").astype(np.int64)
    lasts = np.flatnonzero(np.diff(months, append=months[-1] + 1))
    totals = np.pad(amounts.reindex(dates, fill_value=0.0).cumsum().to_numpy(), ((1, 0), (0, 0)))
    sums = totals[lasts + 1] - totals[np.searchsorted(months, months[lasts] - 11)]
    return pd.DataFrame(sums, dates[lasts], amounts.columns)


def _legend_above(picture: Figure, runs: Runs) -> None:
    if len(runs) == 1:
        return
    columns = len(runs) if picture.get_figwidth() > 6 or len(runs) < 4 else 2
    picture.legend(loc="outside upper center", ncols=columns, frameon=False, reverse=True)


def _equity(above: Axes, below: Axes, runs: Runs, scaled: bool) -> None:
    """If ``scaled``, the other curves are levered to the main run's volatility."""
    (first, main), curves = next(iter(runs.items())), []
    volatility = float(main.returns.std()) if scaled and main.ruined_on is None else 0.0
    for name, run in runs.items():
        curve = (
            f"{name}, Sharpe ratio {figure(run.stats['sharpe'], 'z.2f')}",
            COLOURS[name],
            run.equity,
        )
        curves.append(
            EquityCurve(*curve)
            if run is main
            else EquityCurve.beside(volatility, *curve, run._cash)
        )
    prices = main._market.benchmark
    if prices is not None and len(shared := on_shared_dates(main.equity, prices)) > 2:
        volatility = float(shared["equity"].pct_change().std()) if volatility else 0.0
        cash = np.diff(np.append(0, main._cash.cumsum())[shared["row"]])
        equity = shared["benchmark"] * (shared["equity"].iloc[0] / shared["benchmark"].iloc[0])
        curves.append(
            EquityCurve.beside(volatility, "benchmark", COLOURS["benchmark"], equity, cash)
        )
    draw_curves(above, below, curves, first)
