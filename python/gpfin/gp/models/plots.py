"""The picture of a posterior over one input."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gpfin._base.checks import Array
from gpfin._base.drawing import BLUE, tidy
from gpfin.gp.state import RegressorState

_MOST_DOTS = 5000


def plot_posterior(
    state: RegressorState[Any],
    grid: Array,
    mean: Array,
    std: Array,
    noisy_std: Array | None,
    title: str,
) -> Figure:
    """Draw a panel for each output of the model whose state this is.

    ``noisy_std`` is that of a new observation, which is drawn too if it is given.
    """
    rows, outputs, inputs = state.observations.joined(), state.outputs, state.inputs
    every = len(rows) // _MOST_DOTS + 1
    targets = rows.targets if rows.prior_means is None else rows.targets + rows.prior_means
    observed = targets[::every] * outputs.scale + outputs.offset
    origin = inputs.origins[0]
    along: Any = grid
    places: Any = rows.x[::every, 0]
    if origin is not None:
        along, places = (origin + pd.to_timedelta(days, unit="D") for days in (along, places))
    count = observed.shape[1]
    unnamed = ["y"] if count == 1 else [f"y[{output}]" for output in range(count)]
    names = unnamed if outputs.labels is None else list(outputs.labels)

    figure, panels = plt.subplots(
        count, sharex=True, squeeze=False, figsize=(8, 1.5 + 2.6 * count), layout="constrained"
    )
    means, reaches = np.reshape(mean, (len(grid), -1)).T, 1.96 * np.reshape(std, (len(grid), -1)).T
    for axes, name, centre, reach, values in zip(
        panels.flat, names, means, reaches, observed.T, strict=True
    ):
        axes.plot(
            places,
            values,
            ".",
            color="black",
            markersize=6 if len(values) < 200 else 1.5,
            label="observed",
        )
        axes.fill_between(
            along,
            centre - reach,
            centre + reach,
            color=BLUE,
            alpha=0.2,
            lw=0,
            label="95% band of the function",
        )
        axes.plot(along, centre, color=BLUE, label="mean")
        axes.set_ylabel(str(name), parse_math=False)
    if noisy_std is not None:
        reaches = 1.96 * np.reshape(noisy_std, (len(grid), -1)).T
        for axes, centre, reach in zip(panels.flat, means, reaches, strict=True):
            style: dict[str, Any] = {"color": BLUE, "linestyle": "--", "linewidth": 1}
            axes.plot(along, centre - reach, label="95% band of an observation", **style)
            axes.plot(along, centre + reach, **style)
    panels[-1, 0].set_xlabel(
        "x" if inputs.labels is None else str(inputs.labels[0]), parse_math=False
    )
    panels[0, 0].set_title(title)
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
    tidy(panels.flat, dated=origin is not None)
    return figure
