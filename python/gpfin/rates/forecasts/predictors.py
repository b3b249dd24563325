"""Models that forecast a change from one window."""

import functools
import itertools
import math
from typing import NamedTuple, Protocol

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.models import matrix_t
from gpfin.kernels import Kernel
from gpfin.kernels._scales import Scales
from gpfin.rates.forecasts.windows import Window, standardised

# A refit ends when a step gains less log likelihood than this.
_TOLERANCE = 1e-3
# Warm starts follow one peak of the likelihood. After this many forecasts, a rough fit from a fresh
# start looks for a higher one.
_CHALLENGE_AFTER, _ROUGH_TOLERANCE = 4, 0.03
# A part of the kernel often explains nothing for a while. See `HyperparameterSpace.prior`.
_KNEE = 0.02
_KERNEL_CURVATURE = 3.0


class Prediction(NamedTuple):
    """For each series, the change's mean, and its deviation if volatility is constant."""

    change: Array
    std: Array
    #: The error for each of the window's changes, when it and those that overlap it are left out.
    left_out: Array
    dof: float = math.inf
    #: What a process fitted: its hyperparameters, then their log likelihood.
    fitted: tuple[float, ...] = ()


class Predictor(Protocol):
    """Called with one window after another, in the order of their dates."""

    def __call__(self, window: Window, refit: bool) -> Prediction: ...


def _root_mean_squares(changes: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(changes**2, axis=0)))


def persistence(window: Window, refit: bool) -> Prediction:
    """No change, give or take the size of past changes."""
    return Prediction(
        np.zeros(window.changes.shape[1]), _root_mean_squares(window.changes), window.changes
    )


def arx(window: Window, refit: bool) -> Prediction:
    """Least squares with an intercept, and its Student-t prediction interval."""
    inputs, latest = standardised(window.inputs, window.latest)
    rows, drift = len(inputs), window.changes.mean(axis=0)
    basis, singular_values, axes = np.linalg.svd(inputs, full_matrices=False)
    kept = singular_values > 1e-10 * singular_values[0]
    basis, position = basis[:, kept], axes[kept] @ latest[0] / singular_values[kept]
    slopes = basis.T @ window.changes
    dof = rows - int(kept.sum()) - 1
    errors = window.changes - drift - basis @ slopes
    # Overlapping changes hold about a horizon's share of the information of separate ones.
    leverage = window.horizon * (1 / rows + position @ position)
    row_leverages = window.horizon * (1 / rows + (basis**2).sum(axis=1, keepdims=True))
    std = np.sqrt((errors**2).sum(axis=0) * (1 + leverage) / (dof - 2))
    return Prediction(
        drift + position @ slopes, std, errors / (1 - row_leverages).clip(min=0.1), dof
    )


class ProcessPredictor:
    """A Gaussian process for one series, or if ``pooled`` a Student-t process for several.

    It works on standardised inputs and on changes of unit size, with a prior mean of no change.
    """

    def __init__(self, kernel: Kernel, n_inputs: int, pooled: bool) -> None:
        self._kernel, self._pooled = kernel._compile(n_inputs), pooled
        space = HyperparameterSpace.of(kernel, Scales.standard(n_inputs))
        self.names = [*space.names, "log_likelihood"]
        self._start, self._prior = space.initial.clip(space.lower, space.upper), space.prior(_KNEE)
        # Changes are mostly noise, so the fresh starts give it half of their variance.
        self._fresh = space.starts + math.log(0.5) * space.overall_scale
        self._fresh[:, -1] = math.log(0.5)
        self._next_fresh = itertools.cycle(self._fresh)
        self._fit: core.Fit | None = None
        self._unchallenged = 0

    def __call__(self, window: Window, refit: bool) -> Prediction:
        inputs, latest = standardised(window.inputs, window.latest)
        sizes = _root_mean_squares(window.changes)
        if not sizes.any():
            return Prediction(sizes, sizes, window.changes, fitted=(math.nan,) * len(self.names))
        targets = window.changes / np.where(sizes > 0, sizes, 1.0)
        self._unchallenged += 1
        if refit or self._fit is None:
            learned = matrix_t.independent_part(targets) if self._pooled else targets
            self._fit = self._refit(inputs, learned, window.horizon)

        # Changes over h rows overlap, so each counts for 1 / h: its noise is h times as large.
        logs = LogParameters.of(self._fit.theta)
        fitted = (*np.exp(self._fit.theta).tolist(), self._fit.value)
        theta = logs.with_noise(logs.noise + math.log(window.horizon))
        posterior = core.Posterior(self._parts(inputs, targets, 1)[0], theta)
        mean, variance = posterior.predict(latest, True)
        variance, dof = variance + fitted[-2], math.inf
        subsets = [posterior]
        if window.horizon > 1:
            parts = self._parts(inputs, targets, window.horizon)
            subsets = [core.Posterior(part, self._fit.theta) for part in parts]
        left_out = targets.copy()
        for first, subset in enumerate(subsets):
            left_out[first :: window.horizon] -= subset.leave_one_out()[0]
        if self._pooled:
            rows, prior_dof = len(inputs) / window.horizon, matrix_t.DEFAULT_DOF
            scatter = np.mean([subset.scatter() for subset in subsets], axis=0)
            best = matrix_t.best_output_covariance(scatter, rows, prior_dof)
            updated = matrix_t.updated_output_covariance(best, scatter, rows, prior_dof)
            variance, dof = variance * updated.diagonal(), prior_dof + rows
        return Prediction(sizes * mean[0], sizes * np.sqrt(variance), sizes * left_out, dof, fitted)

    def _parts(self, inputs: Array, targets: Array, horizon: int) -> list[core.Model]:
        """Return a model for each set of changes that do not overlap."""
        rows = (slice(first, None, horizon) for first in range(horizon))
        return [core.Model(self._kernel, inputs[at], targets[at], serial=True) for at in rows]

    def _refit(self, inputs: Array, targets: Array, horizon: int) -> core.Fit:
        evidence = core.ExactEvidence(self._parts(inputs, targets, horizon), pooled=self._pooled)
        # Every change tells of the noise, but a kernel's parameters are only loosely held.
        guess = np.append(np.full(len(self._start) - 1, _KERNEL_CURVATURE), targets.size / 3)
        optimise = functools.partial(
            core.fit_hyperparameters, evidence, curvature_guess=guess, trust_curvature=True
        )
        if self._fit is None:
            return optimise(np.vstack([self._start, self._fresh]), self._prior, _TOLERANCE)
        fit = optimise(
            self._fit.theta[None], self._prior, _TOLERANCE, curvature=self._fit.curvature
        )
        if self._unchallenged >= _CHALLENGE_AFTER:
            self._unchallenged = 0
            rival = optimise(next(self._next_fresh)[None], self._prior, _ROUGH_TOLERANCE)
            if rival.value > fit.value:
                fit = optimise(
                    rival.theta[None], self._prior, _TOLERANCE, curvature=rival.curvature
                )
        return fit
