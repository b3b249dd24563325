"""Why an allocation has no answer, in the user's terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpfin._base.checks import Array, require_finite
from gpfin.errors import GpfinError, InfeasibleError, InputError, NumericalError, UnboundedError
from gpfin.portfolio.allocation.limits import Limits


def unsolved_error(
    solution: tuple[Any, ...],
    names: Sequence[Any],
    limits: Limits,
    max_vol: float | None,
    max_leverage: float | None,
    where: str = "",
) -> GpfinError:
    """Return the error for one of the core's solutions that is not optimal."""
    _, volatility, status, iterations, _, primal, dual, _, culprit, nearest = solution
    if status == "unbounded":
        return UnboundedError(
            f"the allocation{where} is unbounded: a position mostly in {names[culprit]} has an "
            "expected return, and neither risk nor a limit holds it back; use a positive ridge, "
            "bounds or max_leverage"
        )
    if status == "not_converged":
        residuals = f", with residuals {primal:.1e} and {dual:.1e}" if primal or dual else ""
        return NumericalError(
            f"the allocation{where} stopped after {iterations} iterations without converging"
            f"{residuals}"
        )
    if status == "ceiling_too_low":
        reason = (
            f"the lowest volatility within the other constraints is {volatility:.2%}, "
            f"above max_vol, {max_vol:.2%}"
        )
    elif status == "leverage_too_low":
        reason = f"the bounds need a leverage of {nearest:g}, above max_leverage, {max_leverage:g}"
    elif status == "group_out_of_reach":
        assert limits.groups is not None
        low, high = limits.groups[1][culprit], limits.groups[2][culprit]
        needs, allowed = ("least", "most") if nearest < low else ("most", "least")
        reason = (
            f"{limits.group_names[culprit]} needs a sum of at {needs} "
            f"{low if nearest < low else high:g}, but its assets can add up to at {allowed} "
            f"{nearest:g}"
        )
    else:
        parts = ["the bounds"] * (limits.bounds is not None) + limits.group_names
        parts += ["max_leverage"] * (max_leverage is not None)
        reason = f"no weights meet all of these together: {', '.join(parts)}"
    return InfeasibleError(f"the allocation{where} is infeasible: {reason}")


def name_bad_vector(name: str, vector: Array, names: Sequence[Any]) -> None:
    if not np.isfinite(vector).all():
        at = int(np.isfinite(vector).argmin())
        kind = "NaN" if np.isnan(vector[at]) else "infinite"
        raise InputError(f"{name} is {kind} for {names[at]}") from None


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
