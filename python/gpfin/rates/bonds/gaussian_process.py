"""The Gaussian process on the logarithm of the discount function.

Its forward rate is a random walk in maturity from an unknown level. Prices are nearly linear in
that logarithm, so the fit goes in rounds that linearise them and weigh the bonds afresh.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin.rates.bonds.discounting import Discounting, ForwardRateBasis
from gpfin.rates.bonds.leave_one_out import reweighed_errors
from gpfin.rates.bonds.linearisation import Linearisation
from gpfin.rates.bonds.noise import LeaveOneOut, QuoteNoise
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.curves.interpolation import normalised

_STEPS, _ROUNDS = 48, 6
# The error of a linearisation is squared each time, so it needs fewer rounds than the weights do.
_LINEARISING = (0, 2, 4)
# The ratios of the forward rate's roughness to the quotes' error that are averaged over.
_RATIOS = np.geomspace(1e-1, 1e5, 49)
# Weak priors, which matter only for a few bonds: an error of 2 bp that counts as one more bond,
# and a roughness within a factor of 3 of 50 bp.
_USUAL_ERROR, _USUAL_ROUGHNESS = 2e-4, 5e-3
# A yield this far from its neighbours' starts with less weight.
_SUSPECT = 1e-3


@dataclass(frozen=True)
class BondFit:
    discounting: Discounting
    noise: QuoteNoise
    #: For each bond: its weight, its duration, and its error against the curve of the others.
    weights: Array
    durations: Array
    left_out: LeaveOneOut
    #: That error once the others' weights have settled without the bond.
    refitted_errors: Array

    @property
    def scaled_errors(self) -> Array:
        return self.noise.scaled_errors(self.left_out, self.durations)


class _Posterior(NamedTuple):
    mean: Array
    root: Array
    noise_variance: float
    roughness: float


def fit_process(payments: Payments, dirty: Array, ytm: Array) -> BondFit:
    """``ytm`` are the bonds' own yields, in per cent."""
    longest, periods = float(payments.years[-1]), payments.terms.frequency
    steps = ForwardRateBasis(np.linspace(0, np.sqrt(longest), _STEPS + 1) ** 2)
    basis = steps(payments.years)
    yields = periods * np.log1p((ytm / 100 / periods).clip(min=-0.99))
    usual = _neighbours_median(payments.maturities, yields)
    weights = _SUSPECT**2 / np.maximum((yields - usual) ** 2, _SUSPECT**2)
    exponents, noise = (
        usual[payments.bond_of] * payments.by_payment(payments.years),
        QuoteNoise(1.0, 0.5),
    )
    deviations = steps.deviations()
    for turn in range(_ROUNDS):
        if turn in _LINEARISING:
            linear = Linearisation.at(payments, exponents)
            rows, targets, durations = (
                linear.jacobian @ basis,
                linear.targets(dirty),
                linear.durations,
            )
        shares = weights / weights.max()
        precisions = shares / noise.shape(durations)
        posterior = _posterior(rows, targets, precisions, deviations)
        residuals, factors = targets - rows @ posterior.mean, rows @ posterior.root
        noises = posterior.noise_variance / precisions
        left_out = LeaveOneOut.of(residuals, (factors**2).sum(axis=1), noises)
        noise = QuoteNoise.likeliest(left_out, durations, posterior.noise_variance)
        weights = noise.weights(left_out, durations)
        exponents = payments.by_payment(basis @ posterior.mean)
    discounting = Discounting(steps, posterior.mean, posterior.root, longest, posterior.roughness)
    refitted = reweighed_errors(residuals, factors, noises, shares, noise, durations)
    return BondFit(discounting, noise, weights, durations, left_out, refitted)


def _neighbours_median(maturities: Array, yields: Array) -> Array:
    """Return the median yield of the five bonds that are next to each in maturity."""
    order, size = np.lexsort((yields, maturities)), min(5, len(yields))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(yields[order], size), axis=1)
    return np.asarray(medians[(np.argsort(order) - size // 2).clip(0, len(medians) - 1)])


def _posterior(rows: Array, targets: Array, precisions: Array, deviations: Array) -> _Posterior:
    """Return the posterior of the level and the steps. ``precisions`` are right up to a factor."""
    # The level's row is 1 for every bond, and its prior is flat, so it centres the others.
    count, shares = len(targets), precisions / precisions.sum()
    centres, level = shares @ rows[:, 1:], shares @ targets
    whitened = (rows[:, 1:] - centres) * deviations * np.sqrt(precisions)[:, None]
    values = (targets - level) * np.sqrt(precisions)
    eigenvalues, axes = np.linalg.eigh(whitened.T @ whitened)
    eigenvalues, projections = eigenvalues.clip(min=0), values @ whitened @ axes

    # For each ratio, the steps' variances along the axes, over the noise variance.
    step_variances = 1 / (_RATIOS[:, None] ** -2 + eigenvalues)
    noises = (
        (values @ values - step_variances @ projections**2).clip(min=0) + _USUAL_ERROR**2
    ) / count
    roughness = _RATIOS * np.sqrt(noises)
    costs = np.log1p(_RATIOS[:, None] ** 2 * eigenvalues).sum(axis=1) + count * np.log(noises)
    probabilities = normalised(-0.5 * (costs + np.log(roughness / _USUAL_ROUGHNESS) ** 2))

    noise, directions = float(probabilities @ noises), deviations[:, None] * axes
    mean = directions @ (probabilities @ step_variances * projections)
    root = np.zeros((len(mean) + 1,) * 2)
    root[1:, 1:] = directions * np.sqrt((probabilities * noises) @ step_variances)
    root[0] = np.append(np.sqrt(noise / precisions.sum()), -centres @ root[1:, 1:])
    return _Posterior(
        np.append(level - centres @ mean, mean), root, noise, probabilities @ roughness
    )
