"""The search for a sparse model's hyperparameters, and the choice of its inducing points."""

import warnings

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import optimum_of
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.fitting.subsampling import StagedOptimizer
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.state import Observations

# The starts are compared on this many rows for each inducing point. The best is then refined on
# ever more, so that only a few steps are taken over all of them.
_FIRST_ROWS_EACH, _GROWTH = 10, 6
# A stage ends when a step gains less log likelihood than this for each row, which is about 0.01%
# of the test error. Below so many rows steps are cheap, so it is tightened in proportion, and
# for the last stage twice over.
_TOLERANCE, _MANY_ROWS = 1e-4, 100_000


def sparse_model(
    kernel: core.Kernel, rows: Observations, points: Array, variational: bool
) -> core.SparseModel:
    return core.SparseModel(kernel, rows.x, rows.targets, points, variational, rows.noise)


def learn_inducing(
    problem: FittingProblem,
    rows: Observations,
    count: int,
    variational: bool,
    n_restarts: object,
    fixed_points: Array | None = None,
) -> tuple[Array, Array]:
    """Return theta, fitted to ``rows``, and the inducing points: those given, or up to ``count``.

    The rows may be any of the problem's, with a prior mean of zero.
    """
    count = min(count, len(rows)) if fixed_points is None else len(fixed_points)
    movable = fixed_points is None and count < len(rows)
    order = np.random.default_rng(problem.seed).permutation(len(rows))
    search = StagedOptimizer(problem, len(rows), n_restarts)
    points = inducing_points(problem, rows.x, count, None) if fixed_points is None else fixed_points

    def model(part: Observations, inducing: Array) -> core.SparseModel:
        return sparse_model(problem.compiled, part, inducing, variational)

    sizes, unmoved, optima = _sample_sizes(len(rows), count), movable, []
    while unmoved or not search.finished:
        if unmoved and search.found_signal:
            points, unmoved = inducing_points(problem, rows.x, count, search.fit.theta), False
        part = rows.subset(order[: sizes.pop(0) if sizes else len(rows)])
        fit = search.run_stage(model(part, points), part, _tolerance(len(part), len(rows)))
        if search.finished:
            optima.append((fit, points))
    if search.start_may_be_better:
        points = inducing_points(problem, rows.x, count, problem.theta) if movable else points
        tolerance = _tolerance(len(rows), len(rows))
        if (fit := search.no_worse_than_start(model(rows, points), tolerance)) is not search.fit:
            optima.append((fit, points))
    fit, points = max(reversed(optima), key=lambda optimum: optimum[0].value)
    return optimum_of(fit), points


def inducing_points(problem: FittingProblem, x: Array, count: int, theta: Array | None) -> Array:
    """Return up to ``count`` centres of a sample of x, with distance in theta's length scales."""
    from scipy.cluster.vq import kmeans2
    from sklearn.cluster import kmeans_plusplus

    sample = x[np.random.default_rng(problem.seed).permutation(len(x))[: 50 * count]]
    distinct: Array = np.unique(sample, axis=0)
    if len(distinct) <= count:
        return distinct
    lengths, spreads = problem.scales.within_clusters().inputs, problem.scales.inputs
    if theta is not None:  # An input that matters less needs fewer points along it.
        kernel_lengths = core.kernel_scales(
            problem.compiled, LogParameters.of(theta).kernel_values, 1e6 * spreads
        )
        lengths = np.where(kernel_lengths < 1e6 * spreads, kernel_lengths, lengths)
    centre = sample.mean(axis=0)
    scaled = (sample - centre) / lengths
    first, _ = kmeans_plusplus(scaled, count, random_state=problem.seed % 2**32)
    with warnings.catch_warnings(action="ignore"):  # An empty cluster keeps its place, harmlessly.
        centres, _ = kmeans2(scaled, first, minit="matrix")
    return np.asarray(centre + centres * lengths)


def _sample_sizes(rows: int, inducing: int) -> list[int]:
    sizes, size = [], max(_FIRST_ROWS_EACH * inducing, 1000)
    while 2 * size < rows:
        sizes.append(size)
        size *= _GROWTH
    return sizes


def _tolerance(size: int, rows: int) -> float:
    return _TOLERANCE * size * min(size / _MANY_ROWS, 1) ** (2 if size == rows else 1)
