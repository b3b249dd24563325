# Points are the rows of a matrix.
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[np.float64]
_Status: TypeAlias = Literal["optimal", "not_converged", "unbounded"]
# weights, volatility, status, iterations, multiplier, primal and dual residuals, riskless asset
_Allocation: TypeAlias = tuple[_Array, float, _Status, int, float, float, float, int]
# trend_months, risk_months, ridge, max_vol, shrinkage
_Trend: TypeAlias = tuple[int, int, float, float, float]

ISA: str

def cpu_has_avx2() -> bool: ...
def build_info() -> dict[str, str]: ...
def install_lapack(potrf: object, potri: object, trsm: object, /) -> None: ...

class Kernel: ...

def squared_exponential(columns: Sequence[int], scale_per_input: bool, /) -> Kernel: ...
def matern(nu: float, columns: Sequence[int], scale_per_input: bool, /) -> Kernel: ...
def rational_quadratic(columns: Sequence[int], scale_per_input: bool, /) -> Kernel: ...
def linear(columns: Sequence[int], /) -> Kernel: ...
def kernel_sum(left: Kernel, right: Kernel, /) -> Kernel: ...
def kernel_product(left: Kernel, right: Kernel, /) -> Kernel: ...
def kernel_matrix(
    kernel: Kernel, parameters: ArrayLike, x: _Array, z: _Array | None, /
) -> _Array: ...

class Hyperprior:
    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        mean: ArrayLike,
        precision: ArrayLike,
        knees: ArrayLike,
        /,
    ) -> None: ...

class Posterior:
    def __init__(
        self, kernel: Kernel, x: _Array, y: _Array, theta: _Array, serial: bool, /
    ) -> None: ...
    @property
    def theta(self) -> _Array: ...
    @property
    def jitter(self) -> float: ...
    def log_likelihood(self) -> float: ...
    def log_determinant(self) -> float: ...
    def scatter(self) -> _Array: ...
    def extended(self, x: _Array, y: _Array, /) -> Posterior: ...
    def predict(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def covariance(self, points: _Array, /) -> _Array: ...
    def likelihood_at(self, theta: _Array, with_gradient: bool, /) -> tuple[float, _Array]: ...
    def student_t_likelihood_at(
        self, theta: _Array, dof: float, output_covariance: _Array, /
    ) -> tuple[float, _Array]: ...

class Fit:
    @property
    def theta(self) -> _Array: ...
    @property
    def value(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def evaluations(self) -> int: ...

# pooled: fit the outputs' covariance too. interleave: take every so many rows as one independent
# part. earlier: the fit that ended at the first start, whose curvature is used again.
def fit_hyperparameters(
    kernel: Kernel,
    x: _Array,
    y: _Array,
    starts: _Array,
    prior: Hyperprior,
    tolerance: float,
    /,
    *,
    serial: bool,
    pooled: bool = False,
    interleave: int = 1,
    earlier: Fit | None = None,
) -> Fit: ...

class SearchDomain:
    def __init__(
        self, levels: Sequence[int], candidates: _Array, local_searches: int, /
    ) -> None: ...

class Acquisition:
    def score(self, points: _Array, /) -> _Array: ...
    def score_with_gradient(self, point: _Array, /) -> tuple[float, _Array]: ...
    def maximize(self, domain: SearchDomain, incumbent: int, seed: int, /) -> _Array | None: ...

class LogExpectedImprovement(Acquisition):
    def __init__(self, posterior: Posterior, best: float, /) -> None: ...

def log_expected_improvement(
    mean: float, variance: float, best: float, /
) -> tuple[float, float, float]: ...
def allocate_exact(
    mu: _Array, covariance: _Array, previous: _Array | None, ridge: float, max_vol: float, /
) -> _Allocation: ...
def allocate_admm(
    mu: _Array,
    covariance: _Array,
    previous: _Array | None,
    ridge: float,
    max_vol: float,
    tolerance: float,
    max_iterations: int,
    warm_start: tuple[_Array, float] | None,
    /,
) -> _Allocation: ...

class TrendEngine:
    def __init__(
        self,
        prices: _Array,
        rows_back: NDArray[np.intp],
        tradable: NDArray[np.bool_],
        periods_per_year: _Array,
        window_starts: NDArray[np.intp],
        lag: int,
        cost: float,
        cache_capacity: int,
        /,
    ) -> None: ...
    def targets(
        self, parameters: _Trend, first: int, last: int, previous: _Array, /
    ) -> tuple[_Array, _Status, int, int]: ...
    def simulate(
        self, weights: _Array, first: int, last_row: int, /
    ) -> tuple[_Array, _Array, bool]: ...
    def trial_equity(self, parameters: _Trend, first: int, last: int, /) -> _Array: ...
    def scores(
        self, trials: Sequence[_Trend], first: int, last: int, objective: str, /
    ) -> list[float]: ...

def measure_performance(
    equity: _Array, periods_per_year: float, /
) -> tuple[float, float, float]: ...
