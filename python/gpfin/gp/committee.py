"""Regression on large data by a committee of small exact models."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice, integer
from gpfin._base.memory import require_memory
from gpfin._base.parallel import checked_jobs, run_tasks
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.hyperparameters import settled, spread
from gpfin.gp.likelihood import LikelihoodProcess
from gpfin.gp.process import Problem
from gpfin.kernels import Kernel

_ROWS_EACH = 250
# The starts are compared on this many experts, and the best is then refined on all.
_FIRST_EXPERTS = 8
# A fit ends when a step gains less than this for each row.
_TOLERANCE = 1e-8
# Experts to a task. It is constant so that sums, and so results, do not depend on n_jobs.
_BATCH = 4


@public("gpfin")
class CommitteeRegressor(LikelihoodProcess):
    """The Bayesian committee machine: exact experts on parts of the data, sharing one kernel.

    It gives a mean and a deviation at each point, but no covariance between points.

    Parameters
    ----------
    kernel, noise_variance, optimize, n_restarts, normalize, random_state
        As for `GPRegressor`. The likelihood is the product of the experts'.
    n_experts : int, optional
        By default one for every 250 rows. Each gets a compact region of the inputs.
    method : {"rbcm", "bcm"}
        The robust form weighs each expert by how much it has learned at the point. The plain one
        counts them all in full, and with one expert is the exact model.
    n_jobs : int
        How many experts work at once; -1 for one on each core. It changes no result.

    Attributes
    ----------
    kernel_, noise_variance_, theta_, theta_names_
        As for `GPRegressor`.
    n_experts_ : int
    """

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        n_experts: int | None = None,
        method: str = "rbcm",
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

    def _learn(self, state: dict[str, Any], problem: Problem) -> dict[str, Any]:
        method, x = choice("method", self.method, ("rbcm", "bcm")), state["x"]
        count = math.ceil(len(x) / _ROWS_EACH) if self.n_experts is None else self.n_experts
        count = min(integer("n_experts", count, at_least=1), len(x))
        size = math.ceil(len(x) / count)
        require_memory(f"an expert of {size:,} rows", size, 2 * _BATCH, "raise n_experts")
        membership = np.empty(len(x), dtype=np.int64)
        for expert, rows in enumerate(_regions(x / spread("X", x), np.arange(len(x)), count)):
            membership[rows] = expert

        theta, learned = problem.theta, {"experts": membership, "method": method}
        if self._optimizes(state):
            experts, starts, fit = _experts(state | learned), self._starts(problem), None
            few = experts[:: math.ceil(count / _FIRST_EXPERTS)]
            for chosen in [few, experts] if len(few) < count else [experts]:
                evidence = core.CalledEvidence(self._summed(state["kernel"], chosen), len(theta))
                tolerance = _TOLERANCE * size * len(chosen)
                fit = core.fit_hyperparameters(
                    evidence,
                    starts,
                    problem.box.prior(on_sample=chosen is not experts),
                    tolerance,
                    curvature=None if fit is None else count / len(few) * fit.curvature,
                )
                starts = fit.theta[None]
            assert fit is not None
            theta = settled(fit)
        return learned | {"theta": theta}

    def _summed(self, kernel: Kernel, experts: "Experts") -> Callable[[Array], tuple[float, Array]]:
        def likelihood(theta: Array) -> tuple[float, Array]:
            tasks = [(kernel, batch, theta) for batch in _batches(experts)]
            values, gradients = zip(
                *run_tasks(_likelihood, tasks, checked_jobs(self.n_jobs)), strict=True
            )
            return float(np.sum(values)), np.sum(gradients, axis=0)

        return likelihood

    def _derive(self) -> None:
        super()._derive()
        state = self._state
        self._experts = _experts(state)
        self.n_experts_ = len(self._experts)
        self._belief = _Committee(
            state["kernel"],
            self._experts,
            state["theta"],
            state["method"] == "rbcm",
            checked_jobs(self.n_jobs),
        )

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        return self._summed(self._state["kernel"], self._experts)(theta)


# Each expert's inputs and targets.
Experts = list[tuple[Array, Array]]


def _regions(x: Array, rows: NDArray[np.intp], count: int) -> list[NDArray[np.intp]]:
    """Split the rows into ``count`` equal parts, each time across the widest input."""
    if count == 1:
        return [rows]
    ordered = rows[np.argsort(x[rows, x[rows].std(axis=0).argmax()], kind="stable")]
    cut = len(rows) * (count // 2) // count
    return _regions(x, ordered[:cut], count // 2) + _regions(x, ordered[cut:], count - count // 2)


def _experts(state: dict[str, Any]) -> Experts:
    order = np.argsort(state["experts"], kind="stable")
    parts = np.split(order, np.cumsum(np.bincount(state["experts"]))[:-1])
    return [(state["x"][rows], state["targets"][rows]) for rows in parts]


def _batches(experts: Experts) -> list[Experts]:
    return [experts[first : first + _BATCH] for first in range(0, len(experts), _BATCH)]


def _models(kernel: Kernel, experts: Experts) -> list[core.Model]:
    compiled = kernel._compile(experts[0][0].shape[1])
    return [core.Model(compiled, x, y, serial=True) for x, y in experts]


def _likelihood(kernel: Kernel, experts: Experts, theta: Array) -> tuple[float, Array]:
    return core.ExactEvidence(_models(kernel, experts))(theta)


@dataclass(frozen=True)
class _Committee:
    """Experts are factored again for each call, which keeps memory in proportion to the rows."""

    kernel: Kernel
    experts: Experts
    theta: Array
    robust: bool
    n_jobs: int

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        compiled = self.kernel._compile(points.shape[1])
        prior = core.kernel_diagonal(compiled, np.exp(self.theta[:-1]), points).clip(min=1e-300)
        # Precisions are in multiples of the prior's, which the experts share and so counts once.
        precision, pull = np.ones(len(points)), np.zeros((len(points), self.experts[0][1].shape[1]))
        tasks = [
            (self.kernel, batch, self.theta, points, prior, self.robust)
            for batch in _batches(self.experts)
        ]
        for first in range(0, len(tasks), 16):
            for gained, pulled in run_tasks(_votes, tasks[first : first + 16], self.n_jobs):
                precision += gained
                pull += pulled
        return pull / precision[:, None], prior / precision

    def covariance(self, points: Array, /) -> Array:
        raise InputError(
            "a committee has no covariance between points, so no return_cov and no posterior "
            "samples; SparseGPRegressor has both"
        )


def _votes(
    kernel: Kernel, experts: Experts, theta: Array, points: Array, prior: Array, robust: bool
) -> tuple[Array, Array]:
    gained, pulled = np.zeros(len(points)), np.zeros((len(points), experts[0][1].shape[1]))
    for model in _models(kernel, experts):
        mean, variance = core.Posterior(model, theta).predict(points, True)
        precision = 1 / (variance / prior).clip(1e-16, 1)
        weight = 0.5 * np.log(precision) if robust else 1.0
        gained += weight * (precision - 1)
        pulled += (weight * precision)[:, None] * mean
    return gained, pulled
