"""Draw the paper's pictures of Bayesian optimisation: Forrester's function, and a search of it."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import gpfin

GRID = np.linspace(0, 1, 2001)


def forrester(x):
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


def objective_picture() -> Figure:
    values = forrester(GRID)
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    axes.plot(GRID, values)
    lowest = f"minimum: {values.min():.3f} at x = {GRID[values.argmin()]:.3f}"
    axes.plot(GRID[values.argmin()], values.min(), "o", label=lowest)
    axes.set(title="f(x) = (6x - 2)² sin(12x - 4)", xlabel="x", ylabel="f(x)")
    axes.legend()
    return figure


def search(seed: int) -> gpfin.SearchResult:
    """The paper takes three points and then six steps. It does not say which three."""
    return gpfin.minimize(
        forrester,
        {"x": gpfin.Real(0, 1)},
        n_initial=3,
        n_evals=9,
        kernel=gpfin.kernels.SquaredExponential(),
        random_state=seed,
    )


def steps_picture(result: gpfin.SearchResult) -> Figure:
    figure = result.plot_steps(6)
    for axes in figure.axes:
        axes.plot(GRID, forrester(GRID), ":", color="grey")
    figure.suptitle("Six steps of expected improvement. The true function is dotted.")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("pictures"), help="folder for pictures")
    parser.add_argument("--seed", type=int, default=0, help="of the three first points")
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    objective_picture().savefig(given.out / "forrester.png", dpi=100)
    drawn, lowest = search(given.seed), forrester(GRID).min()
    steps_picture(drawn).savefig(given.out / "forrester_steps.png", dpi=100)
    print(f"The minimum is {lowest:.3f}, and this search reached {drawn.best_value:.3f}.")
    near = sum(search(seed).best_value < lowest + 0.1 for seed in range(20))
    print(f"Of 20 seeds, {near} came within 0.1 of the minimum in six steps.")
    print(f"The pictures are in {given.out}")
