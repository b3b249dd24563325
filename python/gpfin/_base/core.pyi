# Points are the rows of a matrix.
import enum
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[np.float64]
# The fields of a Solution
_Allocation: TypeAlias = tuple[
    _Array,
    str,
    float,
    float,
    int,
    float,
    float,
    list[float],
    list[float],
    list[float],
    int,
    float,
    list[int],
]
# ridge, max_vol, risk_aversion, max_leverage, max_turnover, max_tracking_error
_Terms: TypeAlias = tuple[float, float, float, float, float, float]
_PerAsset: TypeAlias = float | _Array
# trade_penalty, impact, max_trade
_Trading: TypeAlias = tuple[_PerAsset, _PerAsset, _PerAsset]
_Bounds: TypeAlias = tuple[_PerAsset, _PerAsset] | None
# loadings, their limits, budget
_Groups: TypeAlias = tuple[_Array | None, list[tuple[float, float]], float | None]
_Estimate: TypeAlias = Callable[[int], _Array] | None
# numbers, table, expected_returns, covariance
_Optimized: TypeAlias = tuple[list[float], SignalTable | None, _Estimate, _Estimate]
# The first and last decisions of a trial, and the rows in a year
_Span: TypeAlias = tuple[int, int, float]
_Mask: TypeAlias = NDArray[np.bool_]

ISA: str

def sealed_view(array: NDArray[Any], /) -> NDArray[Any]: ...
def build_info() -> dict[str, str]: ...
def install_lapack(capsules: dict[str, object], /) -> None: ...

class Kernel: ...

def kernel_named(name: str, columns: Sequence[int], settings: dict[str, float], /) -> Kernel: ...
def convolved(base: Kernel, column: int, width: float, /) -> Kernel: ...
def custom(
    columns: Sequence[int],
    values: Callable[[_Array, _Array, _Array, bool], _Array],
    describe: Callable[[_Array], str],
    lower: ArrayLike,
    upper: ArrayLike,
    /,
) -> Kernel: ...
def kernel_power(base: Kernel, exponent: int, /) -> Kernel: ...
def kernel_sum(left: Kernel, right: Kernel, /) -> Kernel: ...
def kernel_product(left: Kernel, right: Kernel, /) -> Kernel: ...
def kernel_matrix(
    kernel: Kernel, parameters: ArrayLike, x: _Array, z: _Array | None, /
) -> _Array: ...
def kernel_diagonal(kernel: Kernel, parameters: ArrayLike, x: _Array, /) -> _Array: ...
def kernel_gradient(
    kernel: Kernel, parameters: ArrayLike, x: _Array, weights: _Array, /
) -> _Array: ...
def kernel_slope_variances(kernel: Kernel, parameters: ArrayLike, point: _Array, /) -> _Array: ...
def kernel_scales(kernel: Kernel, parameters: ArrayLike, limits: _Array, /) -> _Array: ...

class Trend:
    def __init__(self, centre: _Array, directions: _Array, /) -> None: ...

def kernel_with_slopes(base: Kernel, steps: _Array, /) -> Kernel: ...
def trend_with_slopes(trend: Trend, steps: _Array, /) -> Trend: ...

class Model:
    def __init__(
        self,
        kernel: Kernel,
        x: _Array,
        y: _Array,
        *,
        serial: bool,
        known_noise: _Array | None = None,
        trend: Trend | None = None,
    ) -> None: ...
    def student_t_likelihood(
        self, theta: _Array, dof: float, output_covariance: _Array, /
    ) -> tuple[float, _Array]: ...

class Posterior:
    def __init__(self, model: Model, theta: _Array, /) -> None: ...
    @property
    def jitter(self) -> float: ...
    def log_likelihood(self) -> float: ...
    def log_determinant(self) -> float: ...
    def scatter(self) -> _Array: ...
    def coefficients(self) -> _Array: ...
    def leave_one_out(self) -> tuple[_Array, _Array]: ...
    def slopes(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def extended(self, x: _Array, y: _Array, known_noise: _Array | None = None) -> Posterior: ...
    def predict(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def covariance(self, points: _Array, /) -> _Array: ...

class Evidence:
    def __call__(self, theta: _Array, /) -> tuple[float, _Array]: ...

class CalledEvidence(Evidence):
    def __init__(
        self, function: Callable[[_Array], tuple[float, _Array]], size: int, /
    ) -> None: ...

class ExactEvidence(Evidence):
    # pooled: the covariance between outputs is fitted too.
    def __init__(self, parts: Sequence[Model], *, pooled: bool = False) -> None: ...

class MarkovForm:
    def __init__(
        self, terms: Sequence[tuple[int, list[int], int]], parameter_count: int, /
    ) -> None: ...

# Here and below, an empty known_noise is none.
class SeriesEvidence(Evidence):
    def __init__(
        self, form: MarkovForm, x: _Array, y: _Array, known_noise: _Array, trend: Trend | None, /
    ) -> None: ...

class SeriesPosterior:
    def __init__(
        self,
        form: MarkovForm,
        x: _Array,
        y: _Array,
        known_noise: _Array,
        trend: Trend | None,
        theta: _Array,
        /,
    ) -> None: ...
    @property
    def jitter(self) -> float: ...
    def coefficients(self) -> _Array: ...
    def append(self, x: _Array, y: _Array, known_noise: _Array, /) -> bool: ...
    def leave_one_out(self) -> tuple[_Array, _Array]: ...
    def slopes(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def predict(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def covariance(self, points: _Array, /) -> _Array: ...
    def deviations(self, points: _Array, count: int, seed: int, /) -> _Array: ...

class NoiseSurface(Evidence):
    def __init__(
        self,
        kernel: Kernel,
        x: _Array,
        centres: _Array,
        squares: _Array,
        explained: _Array,
        repeats: float,
        /,
    ) -> None: ...
    def settle(self, theta: _Array, dispersion: float, /) -> float: ...
    def dispersion(self) -> float: ...
    def weights(self) -> _Array: ...

class NeighborModel:
    def __init__(self, model: Model, metric: _Array, /) -> None: ...
    # The points, and the mean prior variance that they leave.
    def inducing_points(
        self, theta: _Array, most: int, enough: float, /
    ) -> tuple[_Array, float]: ...

class NeighborEvidence(Evidence):
    def __init__(self, model: NeighborModel, neighbors: int, whole: int, /) -> None: ...
    def information(self) -> _Array: ...

class NeighborPosterior:
    def __init__(
        self,
        model: NeighborModel,
        theta: _Array,
        neighbors: int,
        trend_neighbors: int,
        inducing: _Array,
        /,
    ) -> None: ...
    @property
    def jitter(self) -> float: ...
    def probe(self, count: int, /) -> tuple[_Array, _Array, _Array]: ...
    def predict(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def slopes(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def covariance(self, points: _Array, /) -> _Array: ...
    def deviations(self, points: _Array, count: int, seed: int, /) -> _Array: ...
    def leave_one_out(self) -> tuple[_Array, _Array]: ...
    def coefficients(self) -> _Array: ...

class HeavyNoiseEvidence(Evidence):
    def __init__(self, model: Model, dof: float, /) -> None: ...

class SparseModel(Evidence):
    def __init__(
        self,
        kernel: Kernel,
        x: _Array,
        y: _Array,
        inducing: _Array,
        variational: bool,
        known_noise: _Array | None = None,
    ) -> None: ...
    def condition(self, theta: _Array, /) -> float: ...
    def predict(self, points: _Array, with_variance: bool, /) -> tuple[_Array, _Array]: ...
    def covariance(self, points: _Array, /) -> _Array: ...

class Classification(Evidence):
    def site_targets(self) -> _Array: ...
    def site_variances(self) -> _Array: ...

class Laplace(Classification):
    def __init__(self, kernel: Kernel, x: _Array, signs: _Array, /) -> None: ...

class ExpectationPropagation(Classification):
    def __init__(self, kernel: Kernel, x: _Array, signs: _Array, /) -> None: ...

def class_probabilities(means: _Array, variances: _Array, probit: bool, /) -> _Array: ...

class Hyperprior:
    def __init__(
        self,
        lower: _Array,
        upper: _Array,
        mean: _Array,
        precision: _Array,
        shape: _Array,
        rate: _Array,
        knees: _Array,
        /,
    ) -> None: ...

class Fit:
    @property
    def theta(self) -> _Array: ...
    @property
    def value(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def curvature(self) -> _Array: ...

# curvature: that of the fit which ended at the first start.
def fit_hyperparameters(
    evidence: Evidence,
    starts: _Array,
    prior: Hyperprior,
    tolerance: float,
    *,
    curvature: _Array | None = None,
    curvature_guess: _Array | None = None,
    trust_curvature: bool = False,
    max_iterations: int = 200,
) -> Fit: ...

# It returns the draws and the number of divergences.
def sample_hyperparameters(
    evidence: Evidence,
    prior: Hyperprior,
    start: _Array,
    warmup: int,
    draws: int,
    target_acceptance: float,
    seed: int,
    /,
) -> tuple[_Array, int]: ...

class Warp:
    def __init__(self, losses: _Array, bend: float, /) -> None: ...
    def apply(self, loss: float, /) -> float: ...
    def invert(self, value: float, /) -> float: ...
    def values(self) -> _Array: ...

class Acquisition:
    def score(self, points: _Array, /) -> _Array: ...
    def score_with_gradient(self, point: _Array, /) -> tuple[float, _Array]: ...

class Support:
    def __init__(self, posterior: Posterior, points: _Array, /) -> None: ...

class LogExpectedImprovement(Acquisition):
    def __init__(self, posterior: Posterior, threshold: float, /) -> None: ...

class LogProbabilityOfImprovement(Acquisition):
    def __init__(self, posterior: Posterior, threshold: float, /) -> None: ...

class LogHypervolumeImprovement(Acquisition):
    def __init__(
        self, posteriors: Sequence[Posterior], values: _Array, reference: _Array, /
    ) -> None: ...

class ConfidenceBound(Acquisition):
    def __init__(self, posterior: Posterior, kappa: float, /) -> None: ...

class ThompsonSample(Acquisition):
    def __init__(self, support: Support, seed: int, /) -> None: ...

class MaxValueEntropy(Acquisition):
    def __init__(self, support: Support, draws: int, seed: int, /) -> None: ...

class KnowledgeGradient(Acquisition):
    def __init__(self, support: Support, /) -> None: ...

class EntropySearch(Acquisition):
    def __init__(self, support: Support, locations: int, draws: int, seed: int, /) -> None: ...

class PredictiveEntropySearch(Acquisition):
    def __init__(self, support: Support, locations: int, draws: int, seed: int, /) -> None: ...

class FeasibilityWeighted(Acquisition):
    def __init__(
        self,
        posterior: Posterior,
        base: Acquisition | None,
        best: float,
        constraints: Sequence[Acquisition],
        /,
    ) -> None: ...

def log_expected_improvement(
    mean: float, variance: float, threshold: float, /
) -> tuple[float, float, float]: ...

# An axis: its first and last codes, its step or 0, whether it is log or unordered, and conditions.
_Axis: TypeAlias = tuple[float, float, float, bool, bool, Sequence[tuple[int, Sequence[float]]]]
# A model's number, and where its next fit starts: theta, the curvature and the next restart.
_FitStart: TypeAlias = tuple[int, _Array, _Array, int]

class SearchDomain:
    def __init__(
        self,
        axes: Sequence[_Axis],
        coefficients: _Array,
        lower: _Array,
        upper: _Array,
        allowed: Callable[[list[float]], bool] | None,
        /,
    ) -> None: ...
    def codes_at(self, positions: _Array, /) -> _Array: ...
    def points_of(self, codes: _Array, /) -> _Array: ...
    def inputs_of(self, points: _Array, /) -> _Array: ...
    def spread_points(self, count: int, seed: int, /) -> _Array: ...

class LossModel:
    def __init__(
        self, kernel: Kernel, prior: Hyperprior, median: _Array, first: _Array, /
    ) -> None: ...

class SearchOptions:
    def __init__(
        self,
        acquisition: str,
        xi: float | None,
        kappa: float,
        noisy: bool,
        local_steps: bool,
        objectives: int,
        initial_points: int,
        seed: int,
        repeats_in_noise: bool,
        /,
    ) -> None: ...

class Searcher:
    def __init__(
        self,
        domain: SearchDomain,
        model: LossModel,
        options: SearchOptions,
        noisy_model: LossModel | None,
        /,
    ) -> None: ...
    def size(self) -> int: ...
    def pending(self) -> list[int]: ...
    def point(self, row: int, /) -> list[float]: ...
    def is_local(self, row: int, /) -> bool: ...
    def distinct_eligible(self) -> int: ...
    # Points, losses, constraints, which rows count, and which were local steps.
    def table(
        self, objectives: int, constraints: int, /
    ) -> tuple[_Array, _Array, _Array, _Mask, _Mask]: ...
    def exhausted(self) -> bool: ...
    def noisy(self) -> bool: ...
    def ask(self) -> int | None: ...
    def drop_pending(self) -> None: ...
    def open(self, point: Sequence[float], local: bool, /) -> int: ...
    def row_for(self, point: Sequence[float], /) -> int: ...
    def tell(self, row: int, losses: Sequence[float], constraints: Sequence[float], /) -> None: ...
    # A point, with the loss and its deviation there.
    def recommend(self) -> tuple[list[float], float, float] | None: ...
    # Columns: the median loss, the band's two edges, and the acquisition from 0 to 1.
    def picture(self, inputs: _Array, deviations: float, /) -> _Array | None: ...
    def memory(self) -> tuple[int, list[_FitStart]]: ...
    def remember(self, drawn: int, fits: Sequence[_FitStart], /) -> None: ...

MOST_OBJECTIVES: int

def acquisition_names() -> list[str]: ...
def sobol_points(dimensions: int, count: int, /) -> _Array: ...
def unbeaten(losses: _Array, /) -> list[int]: ...
def allocate_exact(
    mu: _Array, covariance: _Array, previous: _Array | None, terms: _Terms, /
) -> _Allocation: ...
def allocate(
    mu: _Array,
    covariance: CovarianceRoot | _Array,
    previous: _Array | None,
    terms: _Terms,
    trading: _Trading,
    benchmark: _Array | None,
    bounds: _Bounds,
    groups: _Groups,
    admm: bool,
    tolerance: float,
    max_iterations: int,
    warm_start: tuple[_Array, list[float]] | None,
    /,
) -> _Allocation: ...

class CovarianceRoot:
    @overload
    def __init__(self, covariance: _Array, /) -> None: ...
    @overload
    def __init__(self, factor: _Array, specific: _Array, /) -> None: ...
    # The dense matrix, the factor and the specific variances. The first or the last may be empty.
    def parts(self) -> tuple[_Array, _Array, _Array]: ...

def estimate_risk(
    market: Market, assets: list[int], months: int, factors: int, loadings: _Array | None, /
) -> CovarianceRoot: ...

class Market:
    def __init__(
        self,
        prices: _Array,
        quoted: _Mask,
        years: _Array,
        cash_returns: _Array,
        rows_back: NDArray[np.intp],
        periods_per_year: _Array,
        tradable: _Mask,
        ended: _Mask,
        history_starts: NDArray[np.intp],
        /,
    ) -> None: ...

class Policy:
    def decide(self, decision: int, previous: _Array, held: _Array, /) -> _Array: ...
    def unsolved(self) -> list[tuple[int, _Allocation, float, float]]: ...

class FunctionPolicy(Policy):
    def __init__(self, function: Callable[[int, _Array, _Array], _Array], /) -> None: ...

class TablePolicy(Policy):
    def __init__(self, targets: _Array, /) -> None: ...

class SignalTable:
    def __init__(self, expected_returns: _Array, /) -> None: ...

class OptimizedEngine:
    def __init__(
        self,
        simulator: Simulator,
        bounds: _Bounds,
        groups: _Groups,
        trading: _Trading,
        dated_groups: list[tuple[int, _Array]],
        benchmark: _Array | None,
        loadings: _Array | None,
        # less_cash, penalty_from_held, exponential, calibrate_risk
        switches: tuple[bool, bool, bool, bool],
        # risk models, decisions at a time, whether the shrinkage varies
        reuse: tuple[int, int, bool],
        /,
    ) -> None: ...

class OptimizedPolicy(Policy):
    def __init__(self, engine: OptimizedEngine, parameters: _Optimized, /) -> None: ...
    def fork(self) -> OptimizedPolicy: ...

class PolicyFamily: ...

class OptimizedFamily(PolicyFamily):
    def __init__(
        self,
        engine: OptimizedEngine,
        fixed: _Optimized,
        axes: Sequence[tuple[int, Sequence[float]]],
        /,
    ) -> None: ...

class CostModel:
    # size: volume, where it is known, capital, impact, max_participation
    def __init__(
        self,
        market: Market,
        spread: _Array,
        holding: _Array,
        size: tuple[_Array, _Mask, _Array, float, float] | None,
        /,
    ) -> None: ...
    # the coefficients of spread and of impact
    def expected(self, row: int, lag: int, /) -> tuple[_Array, _Array]: ...
    def expected_volume(self, row: int, lag: int, /) -> _Array: ...

class Simulator:
    def __init__(
        self,
        market: Market,
        lag: int,
        costs: CostModel,
        funded: bool,
        borrow_spread: float,
        short_fee: float,
        window_starts: NDArray[np.intp],
        /,
    ) -> None: ...
    def trial(self, policy: Policy, span: _Span, /) -> _Array: ...
    def score(self, equity: _Array, span: _Span, objective: str, /) -> float: ...
    def window_scores(
        self, policy: Policy, spans: Sequence[_Span], objective: str, /
    ) -> _Array: ...
    def scores(
        self, family: PolicyFamily, points: _Array, span: _Span, objective: str, /
    ) -> _Array: ...
    def search(
        self, family: PolicyFamily, searcher: Searcher, count: int, span: _Span, objective: str, /
    ) -> None: ...

# unfilled, first wait, last wait, last guess, median participation
_Execution: TypeAlias = tuple[_Array, NDArray[np.intp], NDArray[np.intp], NDArray[np.intp], float]

class Simulation:
    def __init__(
        self, simulator: Simulator, policy: Policy, first: int, last_row: int, detailed: bool, /
    ) -> None: ...
    def decide_until(self, last: int, /) -> None: ...
    # targets, equity, traded, ruined, contributions, exposure, drifted, cost parts, execution
    def finish(
        self,
    ) -> tuple[_Array, _Array, _Array, bool, _Array, _Array, _Array, _Array, _Execution]: ...

def weigh_variants(
    returns: _Array,
    known: _Mask,
    years: _Array,
    starts: NDArray[np.intp],
    ends: NDArray[np.intp],
    eligible: _Mask,
    first: int,
    prior_deviation: float,
    ramp_years: float,
    /,
) -> tuple[_Array, _Array, _Array]: ...
def measure_performance(
    equity: _Array, cash_returns: _Array, periods_per_year: float, /
) -> tuple[float, float, float]: ...

class PriceScan:
    jumps: list[list[int]]
    gaps: list[list[int]]
    stale_runs: list[list[int]]
    prices: list[int]
    not_positive: list[int]
    crossings: list[int]

def scan_prices(
    prices: _Array, days: _Array, jump_ratio: float, gap_days: float, stale_prices: int
) -> PriceScan: ...
def prices_around(prices: _Array, steps: Sequence[Sequence[int]], reach: int) -> _Array: ...
def centred_ranks(values: _Array, starts: Sequence[int]) -> _Array: ...
def score_ranks(
    forecasts: _Array, returns: _Array, return_ranks: _Array, starts: Sequence[int], buckets: int
) -> tuple[_Array, _Array]: ...

class Parsing(enum.Enum):
    skip = 0
    numbers = 1
    labels = 2

def parse_columns(
    raw: bytes,
    start: int,
    stop: int,
    rows: int,
    separator: str,
    mark: str,
    missing: Sequence[str],
    wanted: Sequence[Parsing],
    /,
) -> list[tuple[_Array, NDArray[np.int32], list[str]]] | None: ...

class RankBasis:
    def __init__(self, features: int, terms: Sequence[Sequence[int]]) -> None: ...
    def moments(
        self, ranks: _Array, returns: _Array, weights: _Array, starts: Sequence[int]
    ) -> tuple[_Array, _Array, _Array]: ...
    def forecast(
        self, ranks: _Array, starts: Sequence[int], mean: _Array, covariance: _Array
    ) -> tuple[_Array, _Array]: ...
