"""One allocation."""

import warnings
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, choice, float_array, integer, number, positions_of
from gpfin._base.memory import require_memory
from gpfin.errors import GpfinWarning, InputError, InputTypeError
from gpfin.portfolio.allocation.faults import name_bad_covariance, name_bad_vector, unsolved_error
from gpfin.portfolio.allocation.limits import (
    DEFAULT_CEILING,
    Bounds,
    Groups,
    Limits,
    checked_bounds,
    checked_ceiling,
    checked_groups,
    core_terms,
)

_NO_LIMITS = Limits(None, None, [])
_FEW_ASSETS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The answer of `allocate`.

    Attributes
    ----------
    weights : Series if an input was labelled, else ndarray
        Fractions of equity; negative for a short position.
    volatility : float
        The predicted volatility of the weights.
    status : {"optimal", "not_converged"}
        The second means that ADMM, the iterative method, stopped short of the optimum.
    ceiling : {"binding", "slack", None}
        Whether ``max_vol`` held the weights back; None if there was no ceiling.
    multiplier : float
        The risk aversion that the ceiling adds; zero if it is slack.
    iterations : int
        Newton steps for the exact method; sweeps and Newton steps for ADMM.
    primal_residual, dual_residual : float
        The relative errors in the constraints, and in the condition that the gradient vanishes.
    method : {"exact", "admm"}
        The one that was used.
    """

    weights: Any
    volatility: float
    status: str
    ceiling: str | None
    multiplier: float
    iterations: int
    primal_residual: float
    dual_residual: float
    method: str
    _group_multipliers: list[float] = field(repr=False)
    _max_vol: float | None = field(default=None, repr=False)
    _ridge: float = field(default=0.0, repr=False)

    @property
    def remark(self) -> str:
        """A sentence if the weights stop short of the ceiling under a ridge, and else empty."""
        if self.ceiling != "slack" or self._ridge == 0:
            return ""
        return (
            f"The volatility of {self.volatility:.2%} is short of the ceiling of "
            f"{self._max_vol:.2%}, and ridge={self._ridge:g} holds the weights back. For the "
            "highest expected return within the limits, give ridge=0."
        )

    def __repr__(self) -> str:
        shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
        return f"Allocation({', '.join(shown)})\n{self.remark}".rstrip()


def allocate(
    mu: ArrayLike,
    cov: ArrayLike,
    *,
    max_vol: float | None = DEFAULT_CEILING,
    risk_aversion: float | None = None,
    ridge: float = 0.1,
    trade_penalty: float = 0.0,
    previous: ArrayLike | None = None,
    bounds: Bounds | None = None,
    budget: float | None = None,
    max_leverage: float | None = None,
    groups: Groups | None = None,
    method: str = "auto",
    warm_start: Allocation | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 2000,
) -> Allocation:
    """Find the weights with the highest expected return, less penalties, within constraints.

    They minimise ``-mu'x + risk_aversion x' cov x / 2 + ridge |x - previous|^2 + trade_penalty
    sum|x - previous|``. Labelled inputs are matched by label.

    Parameters
    ----------
    mu : array of shape (n,)
        Expected returns.
    cov : array of shape (n, n)
        Their covariance, in the squared units of ``max_vol``. It may be singular.
    max_vol : float or None
        The ceiling on ``sqrt(x' cov x)``; None for no ceiling.
    risk_aversion : float, optional
        It takes the place of the default ceiling. Give ``max_vol`` too to have both.
    ridge, trade_penalty : float
        The penalties on moving from ``previous``; zero or more. The default ridge can keep the
        weights well short of the ceiling, and the result's ``remark`` then says so.
    previous : array of shape (n,), optional
        Zero by default.
    bounds : (lower, upper), or a dict of such pairs by asset, optional
        Each is None, a number, or a number for each asset. ``(0, None)`` is long only.
    budget : float, optional
        The sum of the weights.
    max_leverage : float, optional
        The most that their absolute values may add up to.
    groups : dict of (assets, lower, upper) by name, optional
        Limits on the sum of some assets' weights. Either limit may be None.
    method : {"auto", "exact", "admm"}
        "auto" is the exact method, unless there are limits or a trade penalty.
    warm_start : Allocation, optional
        The answer to a nearby problem, from which ADMM starts.
    tolerance, max_iterations
        When ADMM stops. At the limit, the status is "not_converged" and a warning is given.

    Returns
    -------
    Allocation
        Its ``weights`` have the shape (n,), and are fractions of equity.

    Raises
    ------
    InfeasibleError
        If no weights meet the constraints.
    UnboundedError
        If ``ridge`` is zero and some position gains without limit.
    """
    max_vol, ridge = checked_ceiling(max_vol, risk_aversion), number("ridge", ridge, at_least=0)
    trade_penalty = number("trade_penalty", trade_penalty, at_least=0)
    if risk_aversion is not None:
        risk_aversion = number("risk_aversion", risk_aversion, above=0)
    if max_leverage is not None:
        max_leverage = number("max_leverage", max_leverage, above=0)
    assets = _labels(mu, cov, previous)
    covariance = labelled_covariance("cov", cov, assets)
    size = len(covariance)
    if size > _FEW_ASSETS:
        require_memory(f"an allocation of {size:,} assets", size, 6, "use fewer")
    means = labelled_vector("mu", mu, assets, size)
    held = None if previous is None else labelled_vector("previous", previous, assets, size)
    limits = _NO_LIMITS
    if not (bounds is None and budget is None and groups is None):
        budget = None if budget is None else number("budget", budget)
        limits = Limits.of(checked_bounds(bounds), budget, checked_groups(groups), assets, size)

    smooth = limits is _NO_LIMITS and max_leverage is None and trade_penalty == 0
    if choice("method", method, ("auto", "exact", "admm")) == "auto":
        method = "exact" if smooth else "admm"
    elif method == "exact" and not smooth:
        raise InputError(
            "the exact method takes no bounds, budget, max_leverage, groups or trade_penalty; "
            "use method='auto'"
        )
    terms = core_terms(ridge, max_vol, risk_aversion, trade_penalty, max_leverage)
    try:
        if method == "exact":
            solution = core.allocate_exact(means, covariance, held, terms)
        else:
            solution = core.allocate_admm(
                means,
                covariance,
                held,
                terms,
                limits.bounds,
                limits.groups,
                number("tolerance", tolerance, above=0),
                integer("max_iterations", max_iterations, at_least=1),
                _warm_state(warm_start, assets, size),
            )
    except InputError:
        # The core finds a fault at no cost; only then is it worth looking for its name.
        names = _names(assets, size)
        name_bad_covariance("cov", covariance, names)
        name_bad_vector("mu", means, names)
        if held is not None:
            name_bad_vector("previous", held, names)
        raise

    weights, volatility, status, iterations, multiplier, primal, dual, prices, _, _ = solution
    if status != "optimal":
        error = unsolved_error(solution, _names(assets, size), limits, max_vol, max_leverage)
        if status != "not_converged":
            raise error
        warnings.warn(f"{error}: these weights are not the optimum", GpfinWarning, stacklevel=2)
    ceiling = None
    if max_vol is not None:
        ceiling = "binding" if multiplier > 0 else "slack"
    result = weights if assets is None else pd.Series(weights, index=assets, copy=False)
    answer = object.__new__(Allocation)  # A frozen class's own constructor is several times slower.
    vars(answer).update(
        weights=result,
        volatility=volatility,
        status=status,
        ceiling=ceiling,
        multiplier=multiplier,
        iterations=iterations,
        primal_residual=primal,
        dual_residual=dual,
        method=method,
        _group_multipliers=prices,
        _max_vol=max_vol,
        _ridge=ridge,
    )
    return answer


def labelled_vector(name: str, value: Any, assets: pd.Index | None, size: int) -> Array:
    """Return a number for each asset, in the order of ``assets`` if both have labels."""
    vector = float_array(name, value)
    if assets is not None and isinstance(value, pd.Series) and not value.index.is_(assets):
        vector = vector[positions_of(name, value.index, assets)]
    if vector.shape != (size,):
        raise InputError(f"{name} has the shape {vector.shape}, but there are {size} assets")
    return vector


def labelled_covariance(name: str, value: Any, assets: pd.Index | None) -> Array:
    matrix = float_array(name, value)
    if matrix.ndim != 2 or not matrix.shape[0] == matrix.shape[1] > 0:
        raise InputError(f"{name} must be a square matrix, not of the shape {matrix.shape}")
    if isinstance(value, pd.DataFrame):
        index, columns = value.index, value.columns
        if not index.is_(assets):
            matrix = matrix[positions_of(name, index, assets)]
        if not columns.is_(assets):
            matrix = matrix[:, positions_of(name, columns, assets)]
    return matrix


def _labels(*inputs: object) -> pd.Index | None:
    for value in inputs:
        if isinstance(value, (pd.Series, pd.DataFrame)):
            return value.index
    return None


def _names(assets: pd.Index | None, size: int) -> list[Any]:
    return [f"asset {at}" for at in range(size)] if assets is None else list(assets)


def _warm_state(
    start: Allocation | None, assets: pd.Index | None, size: int
) -> tuple[Array, float, list[float]] | None:
    if start is None:
        return None
    if not isinstance(start, Allocation):
        raise InputTypeError("warm_start must be the result of an earlier allocate")
    weights = labelled_vector("warm_start", start.weights, assets, size)
    return weights, start.multiplier, start._group_multipliers
