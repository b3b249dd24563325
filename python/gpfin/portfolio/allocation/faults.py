"""Why an allocation has no answer, in the user's terms."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpfin._base.checks import Array, require_finite
from gpfin._base.text import listed
from gpfin.errors import GpfinError, InfeasibleError, InputError, NumericalError, UnboundedError
from gpfin.portfolio.allocation.limits import LIMIT_NAMES, Limits


class Solution(NamedTuple):
    """What the core answers."""

    weights: Array
    status: str
    volatility: float
    tracking_error: float
    iterations: int
    primal_residual: float
    dual_residual: float
    #: Of the ceiling, tracking error, leverage, turnover, and each of the groups.
    multipliers: list[float]
    #: These two are by the limits' numbers, or empty.
    values: list[float]
    shadow_prices: list[float]
    culprit: int
    nearest: float
    #: The numbers of limits that conflict, if they were looked for.
    conflict: list[int]


def unsolved_error(
    solution: Solution,
    names: Sequence[Any],
    limits: Limits,
    maxima: Mapping[str, Any],
    where: str = "",
) -> GpfinError:
    """Return the error for a solution that is not optimal. ``maxima`` has the other limits."""
    status, culprit = solution.status, solution.culprit
    if status == "unbounded":
        cures = "use a positive ridge, bounds or max_leverage"
        on_risk = (maxima.get(name) for name in ("max_vol", "max_tracking_error", "risk_aversion"))
        if all(limit in (None, np.inf) for limit in on_risk):
            cures += ", or limit risk by max_vol, max_tracking_error or risk_aversion"
        return UnboundedError(
            f"the allocation{where} is unbounded: a position mostly in {names[culprit]} has an "
            f"expected return, and neither risk nor a limit holds it back; {cures}"
        )
    if status == "not_converged":
        primal, dual = solution.primal_residual, solution.dual_residual
        residuals = f", with residuals {primal:.1e} and {dual:.1e}" if primal or dual else ""
        return NumericalError(
            f"the allocation{where} stopped after {solution.iterations} iterations without "
            f"converging{residuals}"
        )
    reason = _why_infeasible(solution, names, limits, maxima)
    return InfeasibleError(f"the allocation{where} is infeasible: {reason}")


def _why_infeasible(
    solution: Solution, names: Sequence[Any], limits: Limits, maxima: Mapping[str, Any]
) -> str:
    status, culprit, nearest = solution.status, solution.culprit, solution.nearest
    if status in ("ceiling_too_low", "tracking_too_low"):
        what, name, least = "volatility", "max_vol", solution.volatility
        if status == "tracking_too_low":
            what, name, least = "tracking error", "max_tracking_error", solution.tracking_error
        binding = [
            limits.described(limit) for limit, price in enumerate(solution.shadow_prices) if price
        ]
        return (
            f"the lowest {what} within the other constraints is {least:.2%}, above {name}, "
            f"{maxima[name]:.2%}{f'; it is held up by {listed(binding, 12)}' * bool(binding)}"
        )
    if status == "leverage_too_low":
        return (
            f"the bounds need a leverage of {nearest:g}, above max_leverage, "
            f"{maxima['max_leverage']:g}"
        )
    if status == "group_out_of_reach":
        low, high = limits.range_of(culprit)
        needs, allowed = ("least", "most") if nearest < low else ("most", "least")
        return (
            f"{limits.described(len(LIMIT_NAMES) + culprit)} needs a sum of at {needs} "
            f"{low if nearest < low else high:g}, but its assets can add up to at {allowed} "
            f"{nearest:g}{' within the bounds' * (limits.bounds is not None)}"
        )
    trading_limits = [
        name for name in ("max_turnover", "max_trade") if maxima.get(name) is not None
    ]
    if status == "trading_too_slow":
        return f"the other limits are out of reach within {' and '.join(trading_limits)}"
    if culprit >= 0:
        return f"the bounds of {names[culprit]} are further from its previous weight than max_trade"
    ordered = sorted(solution.conflict, key=lambda number: 0 < number < len(LIMIT_NAMES))
    parts = [limits.described(number) for number in ordered]
    if not parts:
        parts = ["the bounds"] * (limits.bounds is not None)
        parts += [limits.described(len(LIMIT_NAMES) + group) for group in range(len(limits.labels))]
        parts += ["max_leverage"] * (maxima["max_leverage"] is not None)
    return f"no weights meet all of these together: {listed(parts, 30)}"


def name_bad_vector(name: str, vector: Array, names: Sequence[Any]) -> None:
    if not np.isfinite(vector).all():
        asset = int(np.isfinite(vector).argmin())
        kind = "NaN" if np.isnan(vector[asset]) else "infinite"
        raise InputError(f"{name} is {kind} for {names[asset]}") from None


def name_bad_covariance(name: str, covariance: Array, names: Sequence[Any]) -> None:
    """Raise the error for a matrix that is no covariance. Call it once the core has refused one."""
    name_bad_vector(f"the variance in {name}", covariance.diagonal(), names)
    require_finite(name, covariance, (names, names))
    tolerance = 1e-7 * np.abs(covariance.diagonal()).max()
    skew = np.abs(covariance - covariance.T)
    if skew.max() > tolerance:
        row, column = divmod(int(skew.argmax()), len(names))
        raise InputError(f"{name} is not symmetric for {names[row]} and {names[column]}") from None
    variances, positions = np.linalg.eigh(covariance)
    if variances[0] < -tolerance:
        raise InputError(
            f"{name} is not positive semidefinite: a position mostly in "
            f"{names[np.abs(positions[:, 0]).argmax()]} has the variance {variances[0]:.3g}; "
            "estimate all its entries from the same rows"
        ) from None
