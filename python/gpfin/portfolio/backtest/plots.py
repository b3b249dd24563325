"""Pictures of backtests. Each ``draw_`` function fills a figure and sets its height."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpfin._base.drawing import BLUE, GREY, ORANGE, label_of, tidy
from gpfin._base.text import figure
from gpfin.bayesopt.dimensions import Integer
from gpfin.portfolio.backtest.summary import headline, is_number, shown

if TYPE_CHECKING:
    from gpfin.portfolio.backtest.results import BacktestResult, WalkForwardResult

_COLOURS = {"tuned": BLUE, "fixed": ORANGE, "equal weight": GREY}
_MOST_NAMED_ASSETS = 50


def plot_runs(result: "BacktestResult", parameters: pd.DataFrame | None = None) -> Figure:
    """Draw each run's equity and drawdown, above a panel for each tuned parameter."""
    heights = [3.0, 1.3] + [1.0] * (0 if parameters is None else parameters.shape[1])
    picture = plt.figure(figsize=(9, 1), layout="constrained")
    panels = _panels(picture, heights)
    _equity(panels[0], panels[1], result)
    panels[0].set_title(f"Trend strategy. {headline(result)}")
    for panel, (name, found) in zip(
        panels[2:], () if parameters is None else parameters.items(), strict=True
    ):
        _parameter(panel, result, str(name), found)
    return picture


def draw_equity(picture: Figure, result: "BacktestResult") -> None:
    above, below = _panels(picture, [2.8, 1.3])
    _equity(above, below, result)


def draw_parameters(picture: Figure, study: "WalkForwardResult", beside: pd.DataFrame) -> None:
    """Draw each tuned parameter, then each series in ``beside``."""
    count = study.parameters.shape[1]
    panels = _panels(picture, [1.1] * (count + beside.shape[1]))
    for panel, (name, found) in zip(panels, study.parameters.items(), strict=False):
        _parameter(panel, study, str(name), found)
    for panel, (name, series) in zip(panels[count:], beside.items(), strict=True):
        panel.plot(series, color="black", linewidth=1)
        panel.set_ylabel(label_of(name), fontsize="small", parse_math=False)


def draw_scores(picture: Figure, study: "WalkForwardResult") -> None:
    (panel,) = _panels(picture, [2.2])
    panel.plot(study.scores["seen"], color=GREY, label="the search saw")
    panel.plot(study.scores["followed"], color=BLUE, label="what followed")
    panel.set_ylabel("score")
    picture.legend(loc="outside upper center", ncols=2, frameon=False)


def draw_turnover(picture: Figure, result: "BacktestResult") -> None:
    (panel,) = _panels(picture, [1.8])
    for name, run in reversed(result._runs().items()):
        panel.plot(run.turnover, color=_COLOURS[name], linewidth=0.9, label=name)
    panel.set(ylabel="share of equity traded", ylim=(0, None))
    panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    picture.legend(loc="outside upper center", ncols=3, frameon=False, reverse=True)


def draw_weights(picture: Figure, result: "BacktestResult") -> None:
    weights = result.weights
    count = weights.shape[1]
    (panel,) = _panels(picture, [0.9 + 0.17 * min(count, _MOST_NAMED_ASSETS)])
    # A few large weights should not bleach the rest.
    sizes = np.abs(weights.to_numpy())
    reach = np.quantile(sizes[sizes > 0], 0.99) if sizes.any() else 1.0
    edges: Any = dates.date2num(weights.index.append(result.equity.index[-1:]))  # type: ignore[no-untyped-call]
    edges[-1] = max(edges[-1], edges[-2] + 1)
    cells = panel.pcolormesh(
        edges,
        np.arange(count + 1),
        weights.T,
        cmap="RdBu",
        vmin=-reach,
        vmax=reach,
        rasterized=True,
    )
    panel.grid(visible=False)
    panel.invert_yaxis()
    if count <= _MOST_NAMED_ASSETS:
        names = [label_of(name) for name in weights.columns]
        panel.set_yticks(np.arange(count) + 0.5, names, fontsize="small", parse_math=False)
    else:
        panel.set_ylabel("assets, in the order of the prices")
    percent = ticker.PercentFormatter(1)
    picture.colorbar(cells, location="top", aspect=50, format=percent, extend="both")


def _panels(picture: Figure, heights: list[float]) -> list[Axes]:
    picture.set_figheight(sum(heights) + 0.7)
    grid = picture.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    tidy(grid.flat, dated=True)
    picture.align_ylabels()
    return list(grid.flat)


def _equity(above: Axes, below: Axes, result: "BacktestResult") -> None:
    for name, run in reversed(result._runs().items()):
        label = f"{name}, Sharpe ratio {figure(run.stats['sharpe'], '.2f')}"
        above.plot(run.equity, color=_COLOURS[name], linewidth=1.1, label=label)
        drawdown = run.equity / run.equity.cummax().clip(lower=1) - 1
        below.plot(drawdown, color=_COLOURS[name], linewidth=0.8)
    curves = [run.equity for run in result._runs().values()]
    if 0 < 4 * min(curve.min() for curve in curves) < max(curve.max() for curve in curves):
        above.set_yscale("log")
        above.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        above.yaxis.set_major_formatter("{x:g}")
        above.yaxis.set_minor_formatter(ticker.NullFormatter())
    above.set_ylabel("equity")
    above.legend(frameon=False, reverse=True, fontsize="small")
    below.set_ylabel("drawdown")
    below.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def _parameter(panel: Axes, study: "BacktestResult", name: str, found: pd.Series) -> None:
    assert study.strategy is not None
    dimension, fixed = study.settings["space"][name], study.strategy._values()[name]
    if not all(map(is_number, dimension._extremes)):
        words = list(dict.fromkeys(map(shown, [*dimension._extremes, fixed])))
        found = found.map(shown).map({word: at for at, word in enumerate(words)})
        fixed = words.index(shown(fixed))
        panel.set_yticks(range(len(words)), map(label_of, words), parse_math=False)
    elif getattr(dimension, "log", False):
        panel.set_yscale("log")
        panel.yaxis.set_major_formatter("{x:g}")
    elif isinstance(dimension, Integer):
        panel.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    panel.plot(found.astype(float), drawstyle="steps-post", color=_COLOURS["tuned"], linewidth=1)
    if is_number(fixed):
        panel.axhline(fixed, color=_COLOURS["fixed"], linewidth=1)
    panel.set_ylabel(name, fontsize="small", parse_math=False)
