"""Whether Markov chains have mixed, after Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).

Each function takes the draws of one quantity as (chains, draws).
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from gpfin._base.checks import Array


def _normal_halves(draws: Array) -> Array:
    """Split each chain, so that a drift shows, and replace values by their ranks' normal scores."""
    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    return np.asarray(ndtri((rankdata(halves) - 0.375) / (halves.size + 0.25))).reshape(
        halves.shape
    )


def _variances(chains: Array) -> tuple[float, float]:
    """Return the variance within chains, and the estimate of the whole that adds that between."""
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))


def r_hat(draws: Array) -> float:
    """Return the larger of the ratios for location and for spread; near 1 if the chains agree."""
    folded = np.abs(draws - np.median(draws))
    pairs = [_variances(_normal_halves(quantity)) for quantity in (draws, folded)]
    return max(
        float(np.sqrt(whole / within)) if within > 1e-20 else np.inf for within, whole in pairs
    )


def effective_size(draws: Array) -> float:
    """Return how many independent draws would locate the centre as well."""
    chains = _normal_halves(draws)
    within, whole = _variances(chains)
    if within <= 1e-20:
        return 1.0
    length = chains.shape[1]
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    correlations = np.append(1.0, 1 - (within - covariances[1:]) / whole)
    # Geyer's rule: sums of neighbouring pairs are positive and falling until noise takes over.
    pairs = np.minimum.accumulate(correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1))
    return float(chains.size / max(2 * pairs[pairs > 0].sum() - 1, 1 / np.log10(chains.size)))
