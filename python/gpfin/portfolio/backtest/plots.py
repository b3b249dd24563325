"""Pictures of backtests. Each ``draw_`` function fills a figure and sets its height."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gpfin._base.drawing import BLUE, GREEN, GREY, ORANGE, date_edges, logarithmic, name_rows, tidy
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
    above, below = dated_panels(picture, [2.8 if picture.get_figwidth() > 6 else 3.4, 1.3])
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


class EquityCurve(NamedTuple):
    """An equity curve to draw, already multiplied by ``scale``."""

    label: str
    colour: str
    equity: pd.Series
    scale: float = 1.0

    @classmethod
    def beside(
        cls, volatility: float, label: str, colour: str, equity: pd.Series, cash: Any
    ) -> "EquityCurve":
        """Lever its returns above ``cash`` to this deviation of a row, if both have one."""
        returns = equity.pct_change().iloc[1:]
        own = float(returns.std())
        if not (own > 1e-10 and volatility > 1e-10) or equity.iloc[-1] == 0:
            return cls(label, colour, equity)
        growth = 1 + cash + volatility / own * (returns.to_numpy() - cash)
        values = equity.iloc[0] * np.append(1, growth.clip(0)).cumprod()
        return cls(label, colour, pd.Series(values, equity.index), volatility / own)


def draw_curves(above: Axes, below: Axes, curves: list[EquityCurve], main: str) -> None:
    """Draw equity and drawdown. The first curve is that of the ``main`` run."""
    for label, colour, equity, scale in reversed(curves):
        scaled = "" if scale == 1 else f" (\N{MULTIPLICATION SIGN}{scale:.2f})"
        width = 0.6 if colour == COLOURS["benchmark"] else 1.1
        above.plot(equity, color=colour, linewidth=width, label=label + scaled)
        below.plot(equity / equity.cummax().clip(lower=1) - 1, color=colour, linewidth=0.7 * width)
    values = np.concatenate([curve.equity for curve in curves])
    if 0 < 4 * values.min() < values.max():
        logarithmic(above, "y", values.max() / values.min())
    above.set_ylabel("equity")
    style: Any = {"fontsize": "small", "title_fontsize": "small", "alignment": "left"}
    if any(curve.scale != 1 for curve in curves):
        style["title"] = f"Others are scaled to the {main} run's volatility"
    if above.figure.bbox.width < 6 * above.figure.dpi:  # It would cover the curves.
        style |= {"loc": "lower left", "bbox_to_anchor": (-0.15, 1)}
    above.legend(edgecolor="none", reverse=True, **style)
    below.set_ylabel("drawdown")
    below.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def _equity(above: Axes, below: Axes, runs: Runs) -> None:
    (first, main), curves = next(iter(runs.items())), []
    volatility = float(main.returns.std()) if main.ruined_on is None else 0.0
    for name, run in runs.items():
        own = (
            f"{name}, Sharpe ratio {figure(run.stats['sharpe'], 'z.2f')}",
            COLOURS[name],
            run.equity,
        )
        curves.append(
            EquityCurve(*own) if run is main else EquityCurve.beside(volatility, *own, run._cash)
        )
    prices = main._setup.trading.benchmark
    if prices is not None and len(shared := on_shared_dates(main.equity, prices)) > 2:
        volatility = float(shared["equity"].pct_change().std()) if volatility else 0.0
        cash = np.diff(np.append(0, main._cash.cumsum())[shared["row"]])
        equity = shared["benchmark"] * (shared["equity"].iloc[0] / shared["benchmark"].iloc[0])
        curves.append(
            EquityCurve.beside(volatility, "benchmark", COLOURS["benchmark"], equity, cash)
        )
    draw_curves(above, below, curves, first)
