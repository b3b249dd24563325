"""Pictures of a study's search."""

import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpfin._base.drawing import BLUE, GREY, label_of, logarithmic
from gpfin._base.text import is_number, shown
from gpfin.bayesopt.dimensions import Integer
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.backtest.plots import COLOURS, Runs, plot_runs
from gpfin.portfolio.equity_plots import dated_panels


def plot_study(runs: Runs, parameters: pd.DataFrame) -> Figure:
    """Draw each run's equity and drawdown, above a panel for each tuned parameter."""
    picture, panels = plot_runs(runs, parameters.shape[1])
    for panel, (name, values) in zip(panels, parameters.items(), strict=True):
        _parameter(panel, runs["tuned"], str(name), values)
    return picture


def draw_parameters(
    picture: Figure, study: Performance, parameters: pd.DataFrame, beside: pd.DataFrame
) -> None:
    """Draw each tuned parameter, then each series in ``beside``."""
    count = parameters.shape[1]
    panels = dated_panels(picture, [1.1] * (count + beside.shape[1]))
    for panel, (name, values) in zip(panels, parameters.items(), strict=False):
        _parameter(panel, study, str(name), values)
    for panel, (name, series) in zip(panels[count:], beside.items(), strict=True):
        panel.plot(series, color="black", linewidth=1)
        panel.set_ylabel(label_of(name), fontsize="small", parse_math=False)


def draw_scores(picture: Figure, scores: pd.DataFrame) -> None:
    (panel,) = dated_panels(picture, [2.2])
    panel.plot(scores["seen"], color=GREY, label="the search saw")
    panel.plot(scores["followed"], color=BLUE, label="what followed")
    panel.set_ylabel("score")
    picture.legend(loc="outside upper center", ncols=2, frameon=False)


def _parameter(panel: Axes, study: Performance, name: str, values: pd.Series) -> None:
    dimension, fixed = study.settings["space"][name], study._strategy._values()[name]
    if not all(map(is_number, dimension._extremes)):
        words = list(dict.fromkeys(map(shown, [*dimension._extremes, fixed])))
        values = values.map(shown).map({word: index for index, word in enumerate(words)})
        fixed = words.index(shown(fixed))
        panel.set_yticks(range(len(words)), map(label_of, words), parse_math=False)
    elif getattr(dimension, "log", False):
        logarithmic(panel, "y", dimension.high / dimension.low)
    elif isinstance(dimension, Integer):
        panel.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    panel.plot(values.astype(float), drawstyle="steps-post", color=COLOURS["tuned"], linewidth=1)
    if is_number(fixed):
        panel.axhline(fixed, color=COLOURS["fixed"], linewidth=1)
    panel.set_ylabel(name, fontsize="small", parse_math=False)
