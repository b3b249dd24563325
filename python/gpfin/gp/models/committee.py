"""Regression on large data by a committee of small exact models."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice, integer
from gpfin._base.memory import require_memory
from gpfin._base.parallel import checked_jobs, run_tasks
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.fitting.hyperparameters import optimum_of
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.fitting.subsampling import StagedOptimizer
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.models.base_regressor import MarginalLikelihoodMixin, PosteriorProcess, Regressor
from gpfin.gp.solvers.dense import serial_model
from gpfin.gp.state import Experts, FittedHyperparameters, Observations
from gpfin.kernels import Kernel

_ROWS_EACH = 250
# The starts are compared on this many experts, and the best is then refined on all.
_FIRST_EXPERTS = 8
# A fit ends when a step gains less than this for each row.
_TOLERANCE = 1e-8
# Experts to a task. It is constant so that sums, and so results, do not depend on n_jobs.
_BATCH = 4


@public("gpfin")
class CommitteeRegressor(Regressor[Experts], MarginalLikelihoodMixin):
    """The Bayesian committee machine: exact experts on parts of the data, sharing one kernel.

    It gives a mean and a deviation at each point, but no covariance between points.

    Parameters
    ----------
    kernel, noise_variance, optimize, n_restarts, normalize, random_state
        As for `GPRegressor`. The likelihood is the product of the experts'.
    n_experts : int, optional
        By default one for every 250 rows. Each gets a compact region of the inputs.
    method : {"gpoe", "rbcm", "bcm"}
        How the experts' precisions combine. "gpoe" averages them, with most weight on the experts
        that have learned most at the point, so it is never surer than the exact model. "bcm" adds
        them, and "rbcm" adds them with weights; the bands of both can be far too narrow.
    n_jobs : int
        How many experts work at once; -1 for one on each core. It changes no result.

    Attributes
    ----------
    kernel_, noise_variance_, theta_, theta_names_, at_bounds_
        As for `GPRegressor`.
    n_experts_ : int
    """

    _MODEL_SPECIFIC = Experts

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        n_experts: int | None = None,
        method: str = "gpoe",
        noise_variance: float | None = None,
        optimize: bool = True,
        n_restarts: int = 0,
        normalize: bool = True,
        n_jobs: int = 1,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.n_experts = n_experts
        self.method = method
        self.noise_variance = noise_variance
        self.optimize = optimize
        self.n_restarts = n_restarts
        self.normalize = normalize
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self, X: ArrayLike, y: ArrayLike, observation_variance: ArrayLike | None = None
    ) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs).

        A column of dates counts in days. ``observation_variance``, of shape (n,), is each row's
        own known noise, beyond the ``noise_variance`` that all share.
        """
        problem = self._problem(X, y, observation_variance, fits_noise=self.optimize)
        return self._store_fit(problem, *self._learn(problem))

    def _learn(self, problem: FittingProblem) -> tuple[FittedHyperparameters, Experts]:
        method, x = choice("method", self.method, ("gpoe", "rbcm", "bcm")), problem.data.rows.x
        count = math.ceil(len(x) / _ROWS_EACH) if self.n_experts is None else self.n_experts
        count = min(integer("n_experts", count, at_least=1), len(x))
        size = math.ceil(len(x) / count)
        require_memory(f"an expert of {size:,} rows", size, 2 * _BATCH, "raise n_experts")
        membership = np.empty(len(x), dtype=np.int64)
        spreads = problem.scales.within_clusters().inputs
        for expert, rows in enumerate(_regions(x / spreads, np.arange(len(x)), count)):
            membership[rows] = expert

        if not (self.optimize and problem.can_fit):
            return problem.unfitted(), Experts(membership, method)
        experts = _experts(problem.data.rows.informative(), membership)
        search = StagedOptimizer(problem, len(x), self.n_restarts)
        chosen = experts[:: math.ceil(count / _FIRST_EXPERTS)]
        while not search.finished:
            evidence = core.CalledEvidence(self._summed(problem.kernel, chosen), len(problem.theta))
            tolerance = _TOLERANCE * size * len(chosen)
            fit = search.run_stage(evidence, Observations.joined(chosen), tolerance)
            chosen = experts
        if search.start_may_be_better:
            fit = search.no_worse_than_start(evidence, tolerance)
        return problem.fitted(optimum_of(fit)), Experts(membership, method)

    def _summed(
        self, kernel: Kernel, experts: "ExpertRows"
    ) -> Callable[[Array], tuple[float, Array]]:
        def likelihood(theta: Array) -> tuple[float, Array]:
            tasks = [(kernel, batch, theta) for batch in _batches(experts)]
            values, gradients = zip(
                *run_tasks(_likelihood, tasks, checked_jobs(self.n_jobs)), strict=True
            )
            return float(np.sum(values)), np.sum(gradients, axis=0)

        return likelihood

    def _build_posterior(self) -> PosteriorProcess:
        partition, parameters = self._state.model_specific, self._state.parameters
        experts = _experts(self._state.observations.joined(), partition.membership)
        self.n_experts_, n_jobs = len(experts), checked_jobs(self.n_jobs)
        return _Committee(parameters.kernel, experts, parameters.theta, partition.method, n_jobs)

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        experts = _experts(
            self._state.observations.joined().informative(), self._state.model_specific.membership
        )
        return self._summed(self._state.parameters.kernel, experts)(theta)


# Each expert's rows.
ExpertRows = list[Observations]


def _regions(x: Array, rows: NDArray[np.intp], count: int) -> list[NDArray[np.intp]]:
    """Split the rows into ``count`` equal parts, each time across the widest input."""
    if count == 1:
        return [rows]
    widest = x[rows].std(axis=0).round(9).argmax()  # At first all tie, but for rounding.
    ordered = rows[np.argsort(x[rows, widest], kind="stable")]
    cut = len(rows) * (count // 2) // count
    return _regions(x, ordered[:cut], count // 2) + _regions(x, ordered[cut:], count - count // 2)


def _experts(rows: Observations, membership: NDArray[np.int64]) -> ExpertRows:
    order = np.argsort(membership, kind="stable")
    parts = np.split(order, np.cumsum(np.bincount(membership))[:-1])
    return [rows.subset(part) for part in parts]


def _batches(experts: ExpertRows) -> list[ExpertRows]:
    return [experts[first : first + _BATCH] for first in range(0, len(experts), _BATCH)]


def _models(kernel: Kernel, experts: ExpertRows) -> list[core.Model]:
    compiled = kernel._compile(experts[0].x.shape[1])
    return [serial_model(compiled, rows) for rows in experts]


def _likelihood(kernel: Kernel, experts: ExpertRows, theta: Array) -> tuple[float, Array]:
    return core.ExactEvidence(_models(kernel, experts))(theta)


@dataclass(frozen=True)
class _Committee:
    """Experts are factored again for each call, which keeps memory in proportion to the rows."""

    kernel: Kernel
    experts: ExpertRows
    theta: Array
    method: str
    n_jobs: int

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        compiled = self.kernel._compile(points.shape[1])
        prior = core.kernel_diagonal(
            compiled, LogParameters.of(self.theta).kernel_values, points
        ).clip(min=1e-300)
        tasks = [
            (self.kernel, batch, self.theta, points, prior, self.method)
            for batch in _batches(self.experts)
        ]
        totals = np.zeros((len(points), 2 + self.experts[0].targets.shape[1]))
        for first in range(0, len(tasks), 16):
            for votes in run_tasks(_votes, tasks[first : first + 16], self.n_jobs):
                totals += votes
        if self.method == "gpoe":
            totals /= totals[:, :1]
        # Precisions are in multiples of the prior's, which the experts share and so counts once.
        precision = 1 + totals[:, 1]
        return totals[:, 2:] / precision[:, None], prior / precision

    def covariance(self, points: Array, /) -> Array:
        raise InputError(
            "a committee has no covariance between points, so no return_cov and no posterior "
            "samples; SparseGPRegressor has both"
        )


def _votes(
    kernel: Kernel, experts: ExpertRows, theta: Array, points: Array, prior: Array, method: str
) -> Array:
    """Return the sums of the weights, of the precision gained, and of the pull on each output."""
    totals = np.zeros((len(points), 2 + experts[0].targets.shape[1]))
    for model in _models(kernel, experts):
        mean, variance = core.Posterior(model, theta).predict(points, True)
        precision = 1 / (variance / prior).clip(1e-16, 1)
        weight = np.ones(len(points)) if method == "bcm" else 0.5 * np.log(precision)
        if method == "gpoe":  # Squared, so that many distant experts do not outweigh a near one.
            weight = (precision - 1) ** 2 + 1e-100
        totals += np.column_stack(
            [weight, weight * (precision - 1), (weight * precision)[:, None] * mean]
        )
    return totals
