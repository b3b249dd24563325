"""The Nelson-Siegel and Svensson curves through the prices of bonds."""

import numpy as np

from gpfin._base.checks import Array
from gpfin.rates.bonds.discounting import Discounting, NelsonSiegelBasis
from gpfin.rates.bonds.gaussian_process import BondFit
from gpfin.rates.bonds.linearisation import Linearisation
from gpfin.rates.bonds.noise import LeaveOneOut, QuoteNoise
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.curves.decays import (
    PENALTY,
    best_decays,
    loadings,
    named_parameters,
    regress,
    require_distinct,
)

_KNOTS, _ROUNDS = 96, 4
# A rigid curve's own misfit outweighs the noise of the quotes, but for those of the last months.
_NOISE = QuoteNoise(1.0, 0.25)


# Curves that 0.2.0 pickled name a function of the decay times here. It is never called.
_basis = NelsonSiegelBasis


def fit_parametric(
    payments: Payments, dirty: Array, gp_fit: BondFit, humps: int, decays: Array | None
) -> tuple[BondFit, dict[str, float]]:
    """Return the fit and its parameters, which are of continuous zero rates in per cent.

    The process gives the weights: a rigid curve cannot tell a misprint from its own misfit.
    """
    linear = Linearisation.at(payments, payments.by_payment(gp_fit.discounting(payments.years)))
    scales = np.sqrt(gp_fit.weights / _NOISE.shape(linear.durations))
    scales /= np.sqrt(np.mean(scales**2))
    spare = len(dirty) - 2 - humps * (2 if decays is None else 1)
    penalty = PENALTY if decays is None else 0.0
    if decays is None:
        decays = _decays(payments, linear, scales * linear.targets(dirty), scales, humps)
    else:
        require_distinct(
            linear.jacobian @ NelsonSiegelBasis(decays)(payments.years), decays, payments.maturities
        )

    basis = NelsonSiegelBasis(decays)(payments.years)
    for _ in range(_ROUNDS):
        rows, targets = linear.jacobian @ basis, linear.targets(dirty)
        mean, errors, gram = regress(scales[:, None] * rows, scales * targets, penalty)
        linear = Linearisation.at(payments, payments.by_payment(basis @ mean))
    variance = max(float((errors[: len(dirty)] ** 2).sum()) / max(spare, 1), gp_fit.noise.variance)
    root = np.sqrt(variance) * np.linalg.inv(np.linalg.cholesky(gram)).T
    variances = ((rows @ root) ** 2).sum(axis=1)
    left_out = LeaveOneOut.of(targets - rows @ mean, variances, variance / scales**2)
    noise = QuoteNoise.likeliest(left_out, linear.durations, variance)
    longest, roughness = gp_fit.discounting.longest, gp_fit.discounting.roughness
    discounting = Discounting(NelsonSiegelBasis(decays), mean, root, longest, roughness)
    fitted = BondFit(
        discounting, noise, gp_fit.weights, linear.durations, left_out, left_out.errors
    )
    return fitted, named_parameters(100 * mean, decays)


def _decays(
    payments: Payments, linear: Linearisation, values: Array, scales: Array, humps: int
) -> Array:
    """Search with zero rates read off a few knots, so that the size of the sheet costs nothing."""
    places, knots = np.sqrt(payments.years), np.linspace(0, np.sqrt(payments.years[-1]), _KNOTS)
    between = (1 - np.abs(places[:, None] - knots) / knots[1]).clip(min=0)
    weighted = scales[:, None] * (linear.jacobian @ (payments.years[:, None] * between))
    axes, small = np.linalg.qr(weighted)
    return best_decays(
        lambda decays: small @ loadings(knots**2, decays), values @ axes, payments.maturities, humps
    )
