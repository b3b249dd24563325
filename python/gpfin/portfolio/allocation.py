"""One allocation under a volatility ceiling."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpfin import _core
from gpfin._checks import Array, choice, float_array, integer, number, positions_of, require_finite
from gpfin.errors import GpfinWarning, InputError, InputTypeError, UnboundedError


@dataclass(frozen=True, eq=False)
class Allocation:
    """The answer of `allocate`.

    Attributes
    ----------
    weights : Series if an input was labelled, else ndarray
        Fractions of equity; negative for a short position.
    volatility : float
        The predicted volatility of the weights.
    status : {"optimal", "not_converged"}
    iterations : int
        Newton steps for the exact method, iterations for ADMM.
    multiplier : float
        The g in ``(2 ridge I + g cov) x = mu + 2 ridge previous``; zero if the ceiling is slack.
    primal_residual : float
        By what share the volatility exceeds the ceiling.
    dual_residual : float
        The relative error in the equation for g.
    method : {"exact", "admm"}
    """

    weights: Any
    volatility: float
    status: str
    iterations: int
    multiplier: float
    primal_residual: float
    dual_residual: float
    method: str


def allocate(
    mu: ArrayLike,
    cov: ArrayLike,
    *,
    max_vol: float = 0.05,
    ridge: float = 0.1,
    previous: ArrayLike | None = None,
    method: str = "auto",
    warm_start: Allocation | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 10_000,
) -> Allocation:
    """Minimise ``-mu'x + ridge |x - previous|^2`` subject to ``sqrt(x' cov x) <= max_vol``.

    Labelled inputs are matched by label.

    Parameters
    ----------
    mu : array of shape (n,)
        Expected returns.
    cov : array of shape (n, n)
        Their covariance, in the squared units of ``max_vol``. It may be singular.
    max_vol : float
    ridge : float
        The penalty on moving from ``previous``; zero or more.
    previous : array of shape (n,), optional
        Zero by default.
    method : {"auto", "exact", "admm"}
        "auto" is the exact method, which is the faster.
    warm_start : Allocation, optional
        The answer to a nearby problem, from which ADMM starts.
    tolerance, max_iterations
        When ADMM stops. At the limit, the status is "not_converged" and a warning is given.

    Raises
    ------
    UnboundedError
        If ``ridge`` is zero and some position has an expected return but no risk.
    """
    max_vol, ridge = number("max_vol", max_vol, above=0), number("ridge", ridge, at_least=0)
    method = "admm" if choice("method", method, ("auto", "exact", "admm")) == "admm" else "exact"
    assets = _labels(mu, cov, previous)
    covariance = float_array("cov", cov)
    if covariance.ndim != 2 or not covariance.shape[0] == covariance.shape[1] > 0:
        raise InputError(f"cov must be a square matrix, not of the shape {covariance.shape}")
    if isinstance(cov, pd.DataFrame):
        covariance = covariance[positions_of("cov", cov.index, assets)]
        covariance = covariance[:, positions_of("cov", cov.columns, assets)]
    size = len(covariance)
    means = _vector("mu", mu, assets, size)
    held = None if previous is None else _vector("previous", previous, assets, size)

    problem = (means, covariance, held, ridge, max_vol)
    try:
        if method == "exact":
            solution = _core.allocate_exact(*problem)
        else:
            solution = _core.allocate_admm(
                *problem,
                number("tolerance", tolerance, above=0),
                integer("max_iterations", max_iterations, at_least=1),
                _warm_state(warm_start, assets, size),
            )
    except InputError:
        # The core finds a fault at no cost; only then is it worth looking for its name.
        _name_the_fault(means, covariance, held, _names(assets, size))
        raise

    weights, volatility, status, iterations, multiplier, primal, dual, riskless = solution
    if status == "unbounded":
        raise unbounded_error(_names(assets, size)[riskless])
    if status != "optimal":
        warnings.warn(
            f"the {method} solver stopped after {iterations} iterations without converging, with "
            f"residuals {primal:.1e} and {dual:.1e}: these weights are not the optimum",
            GpfinWarning,
            stacklevel=2,
        )
    result = weights if assets is None else pd.Series(weights, index=assets, copy=False)
    return Allocation(result, volatility, status, iterations, multiplier, primal, dual, method)


def unbounded_error(asset: object, where: str = "") -> UnboundedError:
    return UnboundedError(
        f"the allocation{where} is unbounded: a position mostly in {asset} has an expected return "
        "but no risk; use a positive ridge, or a covariance that is not singular"
    )


def _labels(*inputs: object) -> pd.Index | None:
    for value in inputs:
        if isinstance(value, (pd.Series, pd.DataFrame)):
            return value.index
    return None


def _names(assets: pd.Index | None, size: int) -> list[Any]:
    return [f"asset {at}" for at in range(size)] if assets is None else list(assets)


def _vector(name: str, value: Any, assets: pd.Index | None, size: int) -> Array:
    vector = float_array(name, value)
    if assets is not None and isinstance(value, pd.Series):
        vector = vector[positions_of(name, value.index, assets)]
    if vector.shape != (size,):
        raise InputError(f"{name} has the shape {vector.shape}, but cov has {size} assets")
    return vector


def _warm_state(
    start: Allocation | None, assets: pd.Index | None, size: int
) -> tuple[Array, float] | None:
    if start is None:
        return None
    if not isinstance(start, Allocation):
        raise InputTypeError("warm_start must be the result of an earlier allocate")
    return _vector("warm_start", start.weights, assets, size), start.multiplier


def _name_the_fault(means: Array, covariance: Array, held: Array | None, names: list[Any]) -> None:
    for name, vector in (
        ("the variance in cov", covariance.diagonal()),
        ("mu", means),
        ("previous", held),
    ):
        if vector is not None and not np.isfinite(vector).all():
            at = int(np.isfinite(vector).argmin())
            kind = "NaN" if np.isnan(vector[at]) else "infinite"
            raise InputError(f"{name} is {kind} for {names[at]}") from None
    require_finite("cov", covariance, (names, names))

    tolerance = 1e-7 * np.abs(covariance.diagonal()).max()
    skew = np.abs(covariance - covariance.T)
    if skew.max() > tolerance:
        row, column = divmod(int(skew.argmax()), len(names))
        raise InputError(f"cov is not symmetric for {names[row]} and {names[column]}") from None
    variances, positions = np.linalg.eigh(covariance)
    if variances[0] < -tolerance:
        raise InputError(
            "cov is not positive semidefinite: a position mostly in "
            f"{names[np.abs(positions[:, 0]).argmax()]} has the variance {variances[0]:.3g}; "
            "estimate all its entries from the same rows"
        ) from None
