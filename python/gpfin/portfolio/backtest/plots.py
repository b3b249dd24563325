"""Pictures of backtests. Each ``draw_`` function fills a figure and sets its height."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gpfin._base.drawing import BLUE, GREEN, GREY, ORANGE, date_edges, name_rows, tidy
from gpfin._base.text import figure
from gpfin.portfolio.backtest.accounts import Accounts
from gpfin.portfolio.backtest.benchmark import on_shared_dates
from gpfin.portfolio.backtest.summary import headline

#: By name, with the main run first.
Runs: TypeAlias = Mapping[str, Accounts]

COLOURS = {
    "tuned": BLUE,
    "blended": GREEN,
    "fixed": ORANGE,
    "equal weight": GREY,
    "benchmark": "black",
}
_MOST_NAMED_ASSETS = 50


def plot_runs(runs: Runs, more: int = 0) -> tuple[Figure, list[Axes]]:
    """Draw each run's equity and drawdown. Return the figure, and ``more`` empty panels below."""
    picture = plt.figure(figsize=(9, 5.0 + more), layout="constrained")
    return picture, draw_runs(picture, runs, more)


def draw_runs(picture: Figure | SubFigure, runs: Runs, more: int = 0) -> list[Axes]:
    """Draw them under a title, and leave the figure's height as it is."""
    main = next(iter(runs.values()))
    above, below, *others = _stacked(picture, [3.0, 1.3] + [1.0] * more)
    _equity(above, below, runs)
    above.set_title(f"{main._setup.strategy._title}. {headline(main)}")
    return others


def draw_equity(picture: Figure, runs: Runs) -> None:
    above, below = dated_panels(picture, [2.8, 1.3])
    _equity(above, below, runs)


def draw_turnover(picture: Figure, runs: Runs) -> None:
    (panel,) = dated_panels(picture, [1.8])
    for name, run in reversed(list(runs.items())):
        panel.plot(run.turnover, color=COLOURS[name], linewidth=0.9, label=name)
    panel.set(ylabel="share of equity traded", ylim=(0, None))
    panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    _legend_above(picture, runs)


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


def draw_weights(picture: Figure, result: Accounts) -> None:
    weights = result.weights
    count = weights.shape[1]
    (panel,) = dated_panels(picture, [0.9 + 0.17 * min(count, _MOST_NAMED_ASSETS)])
    # A few large weights should not bleach the rest.
    sizes = np.abs(weights.to_numpy())
    reach = np.quantile(sizes[sizes > 0], 0.99) if sizes.any() else 1.0
    cells = panel.pcolormesh(
        date_edges(weights.index, result.equity.index[-1:]),
        np.arange(count + 1),
        weights.T,
        cmap="RdBu",
        vmin=-reach,
        vmax=reach,
        rasterized=True,
    )
    name_rows(panel, weights.columns, _MOST_NAMED_ASSETS, "assets, in the order of the prices")
    percent = ticker.PercentFormatter(1)
    picture.colorbar(cells, location="top", aspect=50, format=percent, extend="both")


def dated_panels(picture: Figure, heights: list[float]) -> list[Axes]:
    picture.set_figheight(sum(heights) + 0.7)
    return _stacked(picture, heights)


def _stacked(picture: Figure | SubFigure, heights: list[float]) -> list[Axes]:
    grid = picture.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    tidy(grid.flat, dated=True)
    picture.align_ylabels()
    return list(grid.flat)


def _legend_above(picture: Figure, runs: Runs) -> None:
    columns = len(runs) if picture.get_figwidth() > 6 or len(runs) < 4 else 2
    picture.legend(loc="outside upper center", ncols=columns, frameon=False, reverse=True)


def _equity(above: Axes, below: Axes, runs: Runs) -> None:
    main, curves = next(iter(runs.values())), {}
    for name, run in runs.items():
        label = f"{name}, Sharpe ratio {figure(run.stats['sharpe'], 'z.2f')}"
        unscaled = run is main or main.ruined_on is not None or run.ruined_on is not None
        scale = 1.0 if unscaled else _scale(main.stats["volatility"], run.stats["volatility"])
        curves[name] = _scaled(run.equity, run._cash, scale), label, scale
    if (prices := main._setup.trading.benchmark) is not None:
        shared = on_shared_dates(main.equity, prices)
        if len(shared) > 2:
            own, theirs = shared[["equity", "benchmark"]].pct_change().std()
            cash = np.diff(np.append(0, main._cash.cumsum())[shared["row"]])
            curve = shared["benchmark"] * (shared["equity"].iloc[0] / shared["benchmark"].iloc[0])
            curves["benchmark"] = (
                _scaled(curve, cash, scale := _scale(own, theirs)),
                "benchmark",
                scale,
            )

    for name, (curve, label, scale) in reversed(curves.items()):
        scaled = "" if scale == 1 else f" (\N{MULTIPLICATION SIGN}{scale:.2f})"
        width = 0.6 if name == "benchmark" else 1.1
        above.plot(curve, color=COLOURS[name], linewidth=width, label=label + scaled)
        drawdown = curve / curve.cummax().clip(lower=1) - 1
        below.plot(drawdown, color=COLOURS[name], linewidth=0.7 * width)
    values = np.concatenate([curve for curve, _, _ in curves.values()])
    if 0 < 4 * values.min() < values.max():
        above.set_yscale("log")
        above.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        above.yaxis.set_major_formatter("{x:g}")
        above.yaxis.set_minor_formatter(ticker.NullFormatter())
    above.set_ylabel("equity")
    any_scaled = any(scale != 1 for _, _, scale in curves.values())
    note = f"Others are scaled to the {next(iter(runs))} run's volatility" if any_scaled else None
    sizes: Any = {"fontsize": "small", "title_fontsize": "small", "alignment": "left"}
    above.legend(title=note, frameon=False, reverse=True, **sizes)
    below.set_ylabel("drawdown")
    below.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def _scale(wanted: float, own: float) -> float:
    """Return the leverage that gives a run the wanted volatility; 1 if either has none."""
    return wanted / own if min(wanted, own) > 1e-8 and np.isfinite(wanted + own) else 1.0


def _scaled(equity: pd.Series, cash: Any, scale: float) -> pd.Series:
    """Return the curve whose returns above cash are ``scale`` times those of ``equity``."""
    if scale == 1:
        return equity
    growth = 1 + cash + scale * (equity.pct_change().to_numpy()[1:] - cash)
    return pd.Series(equity.iloc[0] * np.append(1, growth.clip(0)).cumprod(), equity.index)
