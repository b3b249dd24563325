"""One allocation."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, choice, integer, is_frame, is_series, number
from gpfin._base.memory import require_memory
from gpfin._base.per_asset import PerAsset
from gpfin.errors import GpfinWarning, InputError, InputTypeError
from gpfin.portfolio.allocation.factor_covariance import FactorCovariance
from gpfin.portfolio.allocation.faults import (
    Solution,
    name_bad_covariance,
    name_bad_vector,
    unsolved_error,
)
from gpfin.portfolio.allocation.labels import (
    asset_names,
    labelled_covariance,
    labelled_vector,
    rows_by_asset,
)
from gpfin.portfolio.allocation.limits import (
    DEFAULT_CEILING,
    LIMIT_NAMES,
    Bounds,
    Exposures,
    Groups,
    Limits,
    checked_bounds,
    checked_ceiling,
    checked_exposures,
    checked_groups,
    for_trades,
    require_benchmark,
)

if TYPE_CHECKING:
    import pandas as pd

_NO_LIMITS = Limits(None, None, [], None, [])
_FREE_TRADING = 0.0, 0.0, math.inf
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
        The second means that an iterative method stopped short of the optimum.
    ceiling : {"binding", "slack", None}
        Whether ``max_vol`` held the weights back; None if there was no ceiling.
    multiplier : float
        The risk aversion that the ceiling adds; zero if it is slack.
    iterations : int
        Newton steps for the exact and factor methods; sweeps and Newton steps for ADMM.
    primal_residual, dual_residual : float
        The relative errors in the constraints, and in the condition that the gradient vanishes.
    method : {"exact", "admm", "factor"}
        The one that was used.
    tracking_error : float or None
        The predicted volatility of the weights less ``benchmark_weights``, if those were given.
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
    tracking_error: float | None = field(default=None, repr=False)
    #: An allocation that an earlier release pickled has none of these.
    _solution: tuple[Any, ...] | None = field(default=None, repr=False)
    _limits: Limits = field(default=_NO_LIMITS, repr=False)
    _maxima: tuple[Any, ...] = field(default=(), repr=False)
    _max_vol: float | None = field(default=None, repr=False)
    _ridge: float = field(default=0.0, repr=False)

    @property
    def limits(self) -> "pd.DataFrame":
        """Which limits bind, and what each costs: a row for each one that was given.

        ``value`` is what it limits, between ``lower`` and ``upper``; for ``bounds`` and
        ``max_trade`` it is the number of assets that are held back. ``binds`` is whether it holds
        the weights back. ``shadow_price`` is what the objective would gain for each unit that the
        limit gave way, at the margin: 0.3 on ``max_turnover`` is 0.003 for another 0.01.
        """
        import pandas as pd

        values = [0.0] * 4 + [self.volatility, 0.0]
        prices = [0.0] * 4 + [self.multiplier * self.volatility, 0.0]
        if self._solution is not None and (solution := Solution(*self._solution)).values:
            values, prices = solution.values, solution.shadow_prices
        maxima = dict(zip(LIMIT_NAMES[1:], self._maxima, strict=False))
        maxima |= {"bounds": self._limits.bounds, "max_vol": self._max_vol}
        ranges = {
            limit: (math.nan, math.nan) if limit < 2 else (-math.inf, maxima[name])
            for limit, name in enumerate(LIMIT_NAMES)
            if maxima.get(name) is not None
        }
        groups = range(len(self._limits.labels))
        ranges |= {len(LIMIT_NAMES) + group: self._limits.range_of(group) for group in groups}
        names = [*LIMIT_NAMES, *(name for _, name in self._limits.labels)]
        rows = [
            (values[limit], *ends, prices[limit] > 0, prices[limit])
            for limit, ends in ranges.items()
        ]
        index = pd.Index([names[limit] for limit in ranges], name="limit", tupleize_cols=False)
        return pd.DataFrame(rows, index, ["value", "lower", "upper", "binds", "shadow_price"])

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
        shown = (
            f"{entry.name}={getattr(self, entry.name)!r}" for entry in fields(self) if entry.repr
        )
        return f"Allocation({', '.join(shown)})\n{self.remark}".rstrip()


def allocate(
    mu: ArrayLike,
    cov: ArrayLike | FactorCovariance,
    *,
    max_vol: float | None = DEFAULT_CEILING,
    risk_aversion: float | None = None,
    ridge: float = 0.1,
    trade_penalty: PerAsset = 0.0,
    previous: ArrayLike | None = None,
    bounds: Bounds | None = None,
    budget: float | None = None,
    max_leverage: float | None = None,
    groups: Groups | None = None,
    method: str = "auto",
    warm_start: Allocation | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 2000,
    impact: PerAsset = 0.0,
    exposures: Exposures | None = None,
    max_turnover: float | None = None,
    max_trade: PerAsset | None = None,
    benchmark_weights: ArrayLike | Mapping[Any, float] | None = None,
    max_tracking_error: float | None = None,
) -> Allocation:
    """Find the weights with the highest expected return, less penalties, within constraints.

    With p for ``previous``, they minimise ``-mu'x + risk_aversion x' cov x / 2 + ridge |x - p|^2 +
    sum trade_penalty |x - p| + sum impact |x - p|^1.5``. Labelled inputs are matched by label.

    Parameters
    ----------
    mu : array of shape (n,)
        Expected returns.
    cov : array of shape (n, n), or FactorCovariance
        Their covariance, in the squared units of ``max_vol``. It may be singular.
    max_vol : float or None
        The ceiling on ``sqrt(x' cov x)``; None for no ceiling.
    risk_aversion : float, optional
        It takes the place of the default ceiling. Give ``max_vol`` too to have both.
    ridge : float
        A penalty on moving from ``previous``; zero or more. The default can keep the weights well
        short of the ceiling, and the result's ``remark`` then says so.
    trade_penalty, impact : float, or one for each asset
        The other two such penalties, which stand for the spread and for market impact.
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
    exposures : dict of (loadings, lower, upper) by name, optional
        Limits on ``loadings'x``, such as a beta. A table of loadings by asset gives a limit for
        each of its columns, and a Series of categories, such as sectors, one for each category.
    max_turnover : float, optional
        The most that ``sum|x - previous|`` may be.
    max_trade : float, or one for each asset, optional
        The most that each ``|x - previous|`` may be.
    benchmark_weights : array of shape (n,), optional
        With these b, ``risk_aversion`` applies to ``x - b``, and there is no default ceiling. An
        asset that labelled weights leave out has zero. Every other limit stays on x.
    max_tracking_error : float, optional
        The ceiling on the volatility of ``x - b``.
    method : {"auto", "exact", "admm", "factor"}
        "auto" is "factor" for a `FactorCovariance`. Otherwise it is "exact" where a ceiling, a risk
        aversion and a ridge are all that there is, and else "admm".
    warm_start : Allocation, optional
        The answer to a nearby problem, from which an iterative method starts.
    tolerance, max_iterations
        When it stops. At the limit, the status is "not_converged" and a warning is given.

    Returns
    -------
    Allocation
        Its ``weights`` have the shape (n,), and are fractions of equity.

    Raises
    ------
    InfeasibleError
        If no weights meet the constraints. It names those that conflict.
    UnboundedError
        If ``ridge`` is zero and some position gains without limit.
    """
    max_vol = checked_ceiling(max_vol, risk_aversion, benchmark_weights)
    ridge = number("ridge", ridge, at_least=0)
    if risk_aversion is not None:
        risk_aversion = number("risk_aversion", risk_aversion, above=0)
    if max_leverage is not None:
        max_leverage = number("max_leverage", max_leverage, above=0)
    if max_turnover is not None:
        max_turnover = number("max_turnover", max_turnover, at_least=0)
    if max_tracking_error is not None:
        max_tracking_error = number("max_tracking_error", max_tracking_error, above=0)
        require_benchmark(max_tracking_error, benchmark_weights)

    assets = _labels(mu, cov, previous)
    covariance: Any
    if by_factors := isinstance(cov, FactorCovariance):
        covariance, size = cov._root_for(assets), len(cov.specific)
    else:
        covariance = labelled_covariance("cov", cov, assets)
        if (size := len(covariance)) > _FEW_ASSETS:
            cure = "use fewer, or a FactorCovariance"
            require_memory(f"an allocation of {size:,} assets", size, 6, cure)
    means = labelled_vector("mu", mu, assets, size)
    held = None if previous is None else labelled_vector("previous", previous, assets, size)
    benchmark = None if benchmark_weights is None else _benchmark(benchmark_weights, assets, size)
    limits = _NO_LIMITS
    if not (bounds is None and budget is None and groups is None and exposures is None):
        budget = None if budget is None else number("budget", budget)
        groups, exposures = checked_groups(groups), checked_exposures(exposures)
        limits = Limits.of(checked_bounds(bounds), budget, groups, exposures, assets, size)
    trading: Any = _FREE_TRADING
    if not (max_trade is None and _is_zero(trade_penalty) and _is_zero(impact)):
        trading = (
            for_trades("trade_penalty", trade_penalty, assets, size),
            for_trades("impact", impact, assets, size),
            for_trades("max_trade", max_trade, assets, size),
        )

    smooth = limits is _NO_LIMITS and trading is _FREE_TRADING and benchmark is None
    smooth = smooth and max_leverage is None and max_turnover is None
    method = _method_for(method, smooth, by_factors)
    terms = (
        ridge,
        max_vol or math.inf,
        risk_aversion or 0.0,
        max_leverage or math.inf,
        math.inf if max_turnover is None else max_turnover,
        max_tracking_error or math.inf,
    )
    try:
        if method == "exact":
            solution = core.allocate_exact(means, covariance, held, terms)
        else:
            solution = core.allocate(
                means,
                covariance,
                held,
                terms,
                trading,
                benchmark,
                limits.bounds,
                limits[1:4],
                method == "admm",
                number("tolerance", tolerance, above=0),
                integer("max_iterations", max_iterations, at_least=1),
                None if warm_start is None else _warm_state(warm_start, assets, size),
            )
    except InputError:
        # The core finds a fault at no cost; only then is it worth looking for its name.
        names = asset_names(assets, size)
        if not by_factors:
            name_bad_covariance("cov", covariance, names)
        for name, vector in {"mu": means, "previous": held, "benchmark_weights": benchmark}.items():
            if vector is not None:
                name_bad_vector(name, vector, names)
        raise

    weights, status, volatility, tracking_error, iterations, primal, dual, prices = solution[:8]
    maxima = max_trade is not None or None, max_leverage, max_turnover, max_vol, max_tracking_error
    if status != "optimal":
        named = dict(zip(LIMIT_NAMES[1:], maxima, strict=True), risk_aversion=risk_aversion)
        error = unsolved_error(Solution(*solution), asset_names(assets, size), limits, named)
        if status != "not_converged":
            raise error
        warnings.warn(f"{error}: these weights are not the optimum", GpfinWarning, stacklevel=2)
    answer = object.__new__(Allocation)  # A frozen class's own constructor is several times slower.
    vars(answer).update(
        weights=weights if assets is None else _as_series(weights, assets),
        volatility=volatility,
        status=status,
        ceiling=None if max_vol is None else "binding" if prices[0] > 0 else "slack",
        multiplier=prices[0],
        iterations=iterations,
        primal_residual=primal,
        dual_residual=dual,
        method=method,
        tracking_error=None if benchmark is None else tracking_error,
        _solution=solution,
        _limits=limits,
        _maxima=maxima,
        _max_vol=max_vol,
        _ridge=ridge,
    )
    return answer


def _as_series(weights: Array, assets: "pd.Index") -> "pd.Series":
    import pandas as pd

    return pd.Series(weights, index=assets, copy=False)


def _is_zero(penalty: Any) -> bool:
    return isinstance(penalty, (float, int, np.number)) and penalty == 0


def _method_for(method: str, smooth: bool, by_factors: bool) -> str:
    if method != "auto":
        choice("method", method, ("auto", "exact", "admm", "factor"))
    if method == "exact" and not smooth:
        raise InputError(
            "the exact method takes no bounds, budget, max_leverage, groups or trade_penalty, nor "
            "any other limit but max_vol; use method='auto'"
        )
    if method == "factor" and not by_factors:
        raise InputError("the factor method needs cov to be a FactorCovariance")
    if method == "admm":
        return method
    return "factor" if by_factors else "exact" if smooth else "admm"


def _labels(mu: object, cov: object, previous: object) -> "pd.Index | None":
    for value in (mu, cov, previous):
        if value is None or type(value) is np.ndarray:
            continue
        if is_series(value) or is_frame(value):
            return value.index
        if isinstance(value, FactorCovariance) and value._assets is not None:
            return value._assets
    return None


def _benchmark(weights: Any, assets: "pd.Index | None", size: int) -> Array:
    if assets is not None and (isinstance(weights, Mapping) or is_series(weights)):
        import pandas as pd

        by_asset = pd.Series(weights)
        for asset in by_asset.index[~by_asset.index.isin(assets) & (by_asset != 0)][:1]:
            raise InputError(
                f"benchmark_weights has {asset}, which is not one of the assets. To count it "
                "toward tracking error but not hold it, add it to mu and cov with the bounds (0, 0)"
            )
    rows = rows_by_asset("benchmark_weights", weights, assets, size, missing=0.0)
    return labelled_vector("benchmark_weights", rows, None, size)


def _warm_state(
    start: Allocation, assets: "pd.Index | None", size: int
) -> tuple[Array, list[float]]:
    if not isinstance(start, Allocation):
        raise InputTypeError("warm_start must be the result of an earlier allocate")
    weights = labelled_vector("warm_start", start.weights, assets, size)
    if start._solution is None:
        return weights, [start.multiplier, 0.0, 0.0, 0.0]
    return weights, Solution(*start._solution).multipliers
