"""The search for an exact model's hyperparameters: the best of the optima from several starts."""

from collections.abc import Callable

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import NumericalError
from gpfin.gp.fitting.hyperparameters import TOLERANCE, checked_restarts, optimum_of
from gpfin.gp.fitting.mixture_start import greedy_mixture_start, has_unset_mixture
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.fitting.subsampling import DECISIVE
from gpfin.gp.state import Observations

# A sample is so many runs of neighbouring rows, spread over the series.
_RUNS, _FEWEST_SAMPLED, _MOST_SAMPLED = 8, 400, 4000
# A gap in the log likelihood too small to tell two fits apart.
_ALIKE = 0.05


def maximize_evidence(
    problem: FittingProblem, evidence: core.Evidence, n_restarts: object
) -> Array:
    space, starts = problem.space, problem.starts(n_restarts)
    if has_unset_mixture(problem.kernel, problem.scales):
        random = starts[len(starts) - checked_restarts(n_restarts) :]
        # The mixture has no values of the user's, but the other parts and the noise may.
        alone = len(problem.kernel._leaves()) == 1 and problem.specified_noise is None
        initial = starts[:0] if alone else starts[:1]
        starts = np.vstack(
            [
                greedy_mixture_start(evidence, problem.scales, space, space.starts[1]),
                initial,
                random,
            ]
        )
    return _best(local_optima(problem, evidence, starts, space.prior(), TOLERANCE))


def maximize_series_evidence(
    problem: FittingProblem,
    evidence_of: Callable[[Observations], core.Evidence],
    n_restarts: object,
) -> Array:
    """With one term in the kernel and a plain signal, a sample shows which peaks to refine.

    A faint signal, or a faint second term, may show only in all the rows.
    """
    rows, space = problem.data.rows.informative(), problem.space
    size = int(np.clip(len(rows) // 20, _FEWEST_SAMPLED, _MOST_SAMPLED))
    if space.roles.tolist() != ["variance", "length", "noise"] or len(rows) < 3 * size:
        return maximize_evidence(problem, evidence_of(rows), n_restarts)
    firsts = np.linspace(0, len(rows) - size // _RUNS, _RUNS).astype(int)
    places = np.add.outer(firsts, np.arange(size // _RUNS)).ravel()
    sample = evidence_of(rows.subset(np.argsort(rows.x[:, 0], kind="stable")[places]))
    # With a knee, a noise that the sample has put at zero can come back.
    step = problem.scales.step_variance()
    prior = space.prior(noise_knee=0.1 * step if step < np.inf and space.fits_noise else 0.0)
    optima = local_optima(problem, sample, problem.starts(n_restarts), prior, 1e-3)
    optima.sort(key=lambda fit: -fit.value)
    best, variance, noise = optima[0].theta, space.roles == "variance", space.roles == "noise"
    noise_only = np.where(noise, np.logaddexp(best[variance], best[noise]), best - 20 * variance)
    unsure = sample(best)[0] - sample(noise_only)[0] < DECISIVE
    if unsure or (best < space.lower + 1)[space.free & ~noise].any():
        return maximize_evidence(problem, evidence_of(rows), n_restarts)

    evidence, fits, above = evidence_of(rows), [], np.inf
    for optimum in optima:
        if optima[0].value - DECISIVE < optimum.value < above - _ALIKE:
            above = optimum.value
            fits.append(
                core.fit_hyperparameters(
                    evidence,
                    optimum.theta[None],
                    prior,
                    TOLERANCE,
                    curvature=optimum.curvature * len(rows) / size,
                )
            )
    return _best(fits)


def local_optima(
    problem: FittingProblem,
    evidence: core.Evidence,
    starts: Array,
    prior: core.Hyperprior,
    tolerance: float,
) -> list[core.Fit]:
    """A start that fails is passed over, unless all do."""
    fits, failure = [], None
    for start in starts:
        guess, steps = problem.space.stiffness(start, problem.scales), max(200, 20 * len(start))
        try:
            fits.append(
                core.fit_hyperparameters(
                    evidence,
                    start[None],
                    prior,
                    tolerance,
                    curvature_guess=guess,
                    max_iterations=steps,
                )
            )
        except NumericalError as error:
            failure = error
    if failure is not None and not fits:
        raise failure
    return fits


def _best(fits: list[core.Fit]) -> Array:
    """A tie goes to the earlier, so that rounding does not choose between equal fits."""
    best = max(fit.value for fit in fits)
    return optimum_of(next(fit for fit in fits if fit.value >= best - 10 * TOLERANCE))
