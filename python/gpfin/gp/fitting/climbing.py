"""The search for an exact model's hyperparameters: a climb from each start, and the best end."""

from collections.abc import Callable

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import NumericalError
from gpfin.gp.fitting.growth import can_grow, grown
from gpfin.gp.fitting.hyperparameters import TOLERANCE, checked_restarts, settled
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.fitting.stages import DECISIVE
from gpfin.gp.state import Observations

# A sample is so many runs of neighbouring rows, spread over the series.
_RUNS, _FEWEST_SAMPLED, _MOST_SAMPLED = 8, 400, 4000
# A gap in the log likelihood too small to tell two fits apart.
_ALIKE = 0.05


def climb(problem: Problem, evidence: core.Evidence, n_restarts: object) -> Array:
    box, starts = problem.box, problem.starts(n_restarts)
    if can_grow(problem.kernel, problem.scales):
        random = starts[len(starts) - checked_restarts(n_restarts) :]
        # The mixture has no values of the user's, but the other parts and the noise may.
        alone = len(problem.kernel._leaves()) == 1 and problem.given_noise is None
        given = starts[:0] if alone else starts[:1]
        starts = np.vstack([grown(evidence, problem.scales, box, box.starts[1]), given, random])
    return _best(_ends(problem, evidence, starts, box.prior(), TOLERANCE))


def climb_along_series(
    problem: Problem, evidence_of: Callable[[Observations], core.Evidence], n_restarts: object
) -> Array:
    """With one term in the kernel and a plain signal, a sample shows which peaks are worth a climb.

    A faint signal, or a faint second term, may show only in all the rows.
    """
    rows, box = problem.data.rows.informative(), problem.box
    size = int(np.clip(len(rows) // 20, _FEWEST_SAMPLED, _MOST_SAMPLED))
    if box.roles.tolist() != ["variance", "length", "noise"] or len(rows) < 3 * size:
        return climb(problem, evidence_of(rows), n_restarts)
    firsts = np.linspace(0, len(rows) - size // _RUNS, _RUNS).astype(int)
    places = np.add.outer(firsts, np.arange(size // _RUNS)).ravel()
    sample = evidence_of(rows.taken(np.argsort(rows.x[:, 0], kind="stable")[places]))
    # With a knee, a noise that the sample has put at zero can come back.
    step = problem.scales.step_variance()
    prior = box.prior(noise_knee=0.1 * step if step < np.inf and box.fits_noise else 0.0)
    ends = _ends(problem, sample, problem.starts(n_restarts), prior, 1e-3)
    ends.sort(key=lambda fit: -fit.value)
    best, variance, noise = ends[0].theta, box.roles == "variance", box.roles == "noise"
    mere_noise = np.where(noise, np.logaddexp(best[variance], best[noise]), best - 20 * variance)
    unsure = sample(best)[0] - sample(mere_noise)[0] < DECISIVE
    if unsure or (best < box.lower + 1)[box.free & ~noise].any():
        return climb(problem, evidence_of(rows), n_restarts)

    evidence, fits, above = evidence_of(rows), [], np.inf
    for end in ends:
        if ends[0].value - DECISIVE < end.value < above - _ALIKE:
            above = end.value
            fits.append(
                core.fit_hyperparameters(
                    evidence,
                    end.theta[None],
                    prior,
                    TOLERANCE,
                    curvature=end.curvature * len(rows) / size,
                )
            )
    return _best(fits)


def _ends(
    problem: Problem,
    evidence: core.Evidence,
    starts: Array,
    prior: core.Hyperprior,
    tolerance: float,
) -> list[core.Fit]:
    """A start that fails is passed over, unless all do."""
    fits, failure = [], None
    for start in starts:
        guess, steps = problem.box.stiffness(start, problem.scales), max(200, 20 * len(start))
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
    return settled(next(fit for fit in fits if fit.value >= best - 10 * TOLERANCE))
