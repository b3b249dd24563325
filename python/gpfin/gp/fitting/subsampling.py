"""A fit on ever more of the rows, so that few steps are taken over all of them.

A sample may miss a faint signal, and send a variance so near zero that no slope leads back. So its
optimum is built on only if it plainly beats mere noise. Until then each stage starts afresh.
"""

import dataclasses

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import NumericalError
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.fitting.starts import start_from_effects, start_with
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.state import Observations
from gpfin.kernels._main_effects import main_effects

# A gap in the log likelihood that settles which of two fits is better.
DECISIVE = 20.0
# However many the rows, a stage goes on while a step gains this share of the gain over noise.
_SHARE_OF_GAIN = 0.002
# A signal that n rows can just show has about this many times the noise variance, over n.
_JUST_VISIBLE = 30.0


class StagedOptimizer:
    """Call `run_stage` for each sample, then with all ``count`` rows until it is ``finished``."""

    fit: core.Fit

    def __init__(self, problem: FittingProblem, count: int, n_restarts: object) -> None:
        self._problem, self._count, self._starts = problem, count, problem.starts(n_restarts)
        #: The rows of the last stage, and how far its likelihood was above that of mere noise.
        self._size, self._gain = 0, 0.0
        self._searched_all = self._held = False
        #: Whether the first stage left it open that the given values beat the optimum.
        self.start_may_be_better = True

    @property
    def found_signal(self) -> bool:
        """Whether the last optimum is worth building on, or else no more rows are left to try."""
        return self._gain > DECISIVE or self._searched_all

    @property
    def finished(self) -> bool:
        return self._size == self._count and not self._held

    def run_stage(self, evidence: core.Evidence, rows: Observations, tolerance: float) -> core.Fit:
        """``evidence`` is that of ``rows``."""
        space, size, sampled = self._problem.space, len(rows), len(rows) < self._count
        evidence = _memoized(evidence, len(space.names))
        if self._size == 0:
            prior, self._held = space.prior(on_sample=sampled), sampled
            self.fit = core.fit_hyperparameters(evidence, self._starts, prior, tolerance)
            start = _log_posterior(evidence, self._starts[0], prior)
            self.start_may_be_better = start > self.fit.value - DECISIVE
        else:
            gain = max(self._gain * size / self._size, DECISIVE)
            tolerance, self._held = min(tolerance, _SHARE_OF_GAIN * gain), not self.found_signal
            if self._held:
                self.fit = self._searched_for_faint_signal(
                    evidence, rows, _SHARE_OF_GAIN * DECISIVE
                )
                self._searched_all = not sampled
            else:
                self.fit = self._refined(evidence, rows, tolerance)
                self._size, self._gain = size, gain
                return self.fit
        self._size, self._gain = size, evidence(self.fit.theta)[0] - _noise_only_fit(rows)[0]
        return self.fit

    def no_worse_than_start(self, evidence: core.Evidence, tolerance: float) -> core.Fit:
        """Return the optimum, or a fit from the given values if ``evidence`` puts them above it."""
        start, prior = self._starts[0], self._problem.space.prior()
        if _log_posterior(evidence, start, prior) <= self.fit.value:
            return self.fit
        return core.fit_hyperparameters(evidence, start[None], prior, tolerance)

    def _refined(self, evidence: core.Evidence, rows: Observations, tolerance: float) -> core.Fit:
        """Go on from the last optimum. A term that it lacks returns, too faint for it to show."""
        space, start, size = self._problem.space, self.fit.theta, len(rows)
        curvature = size / self._size * self.fit.curvature
        if self._searched_all:
            curvature = np.diag(self._faint_curvature(rows, 0.5))
        if size > self._size:
            floor = self._faint(LogParameters.of(start).noise_variance, self._size * _JUST_VISIBLE)
            lost = (space.roles == "variance") & (start < floor - 1)
            start = np.where(lost, floor, start)
            curvature = curvature + np.diag(lost) if curvature.size else curvature
        return core.fit_hyperparameters(
            evidence, start[None], space.prior(), tolerance, curvature=curvature
        )

    def _searched_for_faint_signal(
        self, evidence: core.Evidence, rows: Observations, tolerance: float
    ) -> core.Fit:
        """Fit from a faint signal, with its variances and lengths held near where they start."""
        problem, noise = self._problem, _noise_only_fit(rows)[1]
        space, variances = problem.space, problem.space.roles == "variance"
        weights = np.ones(len(rows)) if rows.noise is None else 1 / (noise + rows.noise)
        level = noise if rows.noise is None else 1 / weights.mean()
        faint = LogParameters.of(self._faint(level, len(rows))).with_noise(np.log(noise))
        starts = [faint, np.where(variances, np.maximum(faint, self.fit.theta), self.fit.theta)]
        for y in rows.targets.T[:3]:
            scores = (y - np.average(y, weights=weights)) * weights / weights.mean()
            effects = main_effects(rows.x, scores)
            starts += start_from_effects(problem.kernel, problem.scales, effects, noise)
        start = max(
            np.clip(starts, space.lower, space.upper),
            key=lambda theta: _log_posterior(evidence, theta, space.prior()),
        )
        densities = space.densities.copy()
        held = (variances | (space.roles == "length")) & ~densities.any(axis=0)
        densities[0, held], densities[1, held] = start[held], 1.0
        prior = dataclasses.replace(space, densities=densities).prior()
        guess = self._faint_curvature(rows, 2.0)
        return core.fit_hyperparameters(
            evidence, start[None], prior, tolerance, curvature_guess=guess
        )

    def _faint_curvature(self, rows: Observations, others: float) -> Array:
        """Every row tells of the noise. Unless told so, a fit takes as tiny steps in the rest."""
        return np.where(self._problem.space.roles == "noise", rows.targets.size / 2, others)

    def _faint(self, noise: float, rows: float) -> Array:
        """Return typical values for a signal that so many rows can just show."""
        problem = self._problem
        scales = problem.scales._replace(variance=max(_JUST_VISIBLE * noise / rows, 1e-300))
        return start_with(problem.kernel, scales, noise).clip(
            problem.space.lower, problem.space.upper
        )


def _memoized(evidence: core.Evidence, size: int) -> core.Evidence:
    """Return the same evidence, whose values at a stage's start and end then cost nothing."""
    known: dict[bytes, tuple[float, Array]] = {}

    def evaluate(theta: Array) -> tuple[float, Array]:
        if (key := theta.tobytes()) not in known:
            try:
                known[key] = evidence(theta)
            except NumericalError:
                known[key] = -np.inf, np.zeros(size)
        return known[key]

    return core.CalledEvidence(evaluate, size)


def _log_posterior(evidence: core.Evidence, theta: Array, prior: core.Hyperprior) -> float:
    """Return what a fit maximises: the log likelihood plus the log prior."""
    try:
        return core.fit_hyperparameters(evidence, theta[None], prior, 0.0, max_iterations=0).value
    except NumericalError:
        return -np.inf


def _noise_only_fit(rows: Observations) -> tuple[float, float]:
    """Return the log likelihood of a constant plus noise, and the noise variance that all share."""
    y, spread = rows.targets, max(float(rows.targets.var(axis=0).mean()), 1e-300)
    if rows.noise is None:
        return -0.5 * y.size * (np.log(2 * np.pi * spread) + 1), spread
    from scipy.optimize import minimize_scalar

    def loss(log_share: float) -> float:
        variances = spread * np.exp(log_share) + rows.noise
        gaps = y - np.average(y, axis=0, weights=variances.min() / variances)
        return 0.5 * float(np.sum(np.log(2 * np.pi * variances) + gaps.T**2 / variances))

    best = minimize_scalar(loss, bounds=(-18, 1), method="bounded", options={"xatol": 1e-3})
    return -float(best.fun), spread * float(np.exp(best.x))
