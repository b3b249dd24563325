"""Draw the pictures of the paper's primer: sample paths, a sinc posterior, and a periodic fit."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from gpfin import GPRegressor, kernels


def sample_paths() -> Figure:
    grid = np.linspace(-1, 1, 300)[:, None]
    choices = [
        kernels.SquaredExponential(0.3),
        kernels.RationalQuadratic(0.5, 0.3),
        kernels.Matern(1.5, 0.3),
        kernels.Matern(2.5, 0.3),
    ]
    figure, panels = plt.subplots(2, 2, figsize=(10, 6), sharey=True, layout="constrained")
    for axes, kernel in zip(panels.flat, choices, strict=True):
        axes.plot(grid, GPRegressor(kernel).sample(grid, n_samples=4))
        axes.set_title(repr(kernel), fontsize="small")
    return figure


def sinc_posterior(kernel: kernels.Kernel) -> Figure:
    x, grid = np.linspace(-1.4, 1.4, 7)[:, None], np.linspace(-2.5, 2.5, 300)[:, None]
    figure = (
        GPRegressor(kernel, optimize=False, normalize=False).fit(x, np.sinc(2 * x[:, 0])).plot(grid)
    )
    figure.axes[0].plot(grid, np.sinc(2 * grid), ":", color="black")
    figure.axes[0].set_title(f"sinc(2x), dotted, under {kernel!r}", fontsize="medium")
    return figure


def periodic_fit(optimize: bool) -> Figure:
    # The paper does not list its seven points; these are from a wave whose period is 1.65.
    x = np.array([[-2.6], [-1.9], [-0.8], [-0.3], [0.6], [1.5], [2.4]])
    y = np.sin(2 * np.pi * x[:, 0] / 1.65)
    gp = GPRegressor(
        kernels.Periodic(period=2.0), noise_variance=1e-14, optimize=optimize, normalize=False
    ).fit(x, y)
    title = (
        f"{'After' if optimize else 'Before'} maximum likelihood: period {gp.kernel_.period:.2f}"
    )
    print(f"{title}, log likelihood {gp.log_marginal_likelihood():.2f}")
    figure = gp.plot(np.linspace(-3, 3, 400)[:, None])
    figure.axes[0].set_title(title)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("pictures"), help="folder for pictures")
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    pictures = {
        "sample_paths": sample_paths(),
        "sinc_squared_exponential": sinc_posterior(kernels.SquaredExponential(0.4)),
        "sinc_matern": sinc_posterior(kernels.Matern(1.5, 0.4)),
        "periodic_before": periodic_fit(optimize=False),
        "periodic_after": periodic_fit(optimize=True),
    }
    for name, picture in pictures.items():
        picture.savefig(folder / f"{name}.png", dpi=110)
    print(f"The pictures are in {folder}")
