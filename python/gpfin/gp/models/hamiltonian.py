"""Regression that averages over its hyperparameters, by Hamiltonian Monte Carlo."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice, integer, number
from gpfin._base.parallel import checked_jobs, run_tasks
from gpfin._base.public import public
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.models.base_regressor import PosteriorProcess, Regressor
from gpfin.gp.models.diagnostics import effective_size, r_hat
from gpfin.gp.solvers.dense import require_room, serial_model
from gpfin.gp.solvers.draws import Shape, require_room_to_draw, root_of
from gpfin.gp.state import Chains, Observations
from gpfin.kernels import Kernel, LogNormal

# The limit on the logarithm of an observation's own noise factor.
_FACTOR_REACH = 40.0
_WORST_R_HAT = 1.05
# By role, for hyperparameters that have no prior of their own.
_PRIORS = dict.fromkeys(("variance", "length", "shape", "cycle", "angle"), LogNormal(1, 1.5)) | {
    "noise": LogNormal(0.05, 2.5)
}


@public("gpfin")
class HMCRegressor(Regressor[Chains]):
    """Gaussian-process regression, averaged over the posterior of its hyperparameters.

    Parameters
    ----------
    kernel, noise_variance, normalize, random_state
        As for `GPRegressor`. A hyperparameter without a prior of its own gets a wide log-normal
        one around the value that the data's scale suggests.
    noise : {"gaussian", "student-t"}
        Student-t noise keeps outliers from dragging the fit. ``noise_variance`` is then the square
        of its scale.
    dof : float
        The degrees of freedom of that noise, above 2.
    n_chains, n_draws, n_warmup : int
        The last two are for each chain. The warm-up adapts the step size, and is discarded.
    target_acceptance : float
        Raise it toward 1 if there are divergences.
    n_jobs : int
        How many chains run at once; -1 for one on each core. It changes no result.

    Attributes
    ----------
    draws_ : DataFrame
        The free hyperparameters, in their own units, by chain and draw.
    diagnostics_ : DataFrame
        For each: ``median``, the 95% interval's ``lower`` and ``upper``, ``r_hat``, and the
        effective sample size ``ess``.
    divergences_ : int
        Trajectories that failed after the warm-up. Any, or an R-hat above 1.05, gives a warning.
    kernel_, noise_variance_, theta_, theta_names_
        At the posterior medians.
    """

    _MODEL_SPECIFIC = Chains

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        noise_variance: float | None = None,
        noise: str = "gaussian",
        dof: float = 4.0,
        n_chains: int = 4,
        n_draws: int = 250,
        n_warmup: int = 250,
        target_acceptance: float = 0.85,
        normalize: bool = True,
        n_jobs: int = 1,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.noise_variance = noise_variance
        self.noise = noise
        self.dof = dof
        self.n_chains = n_chains
        self.n_draws = n_draws
        self.n_warmup = n_warmup
        self.target_acceptance = target_acceptance
        self.normalize = normalize
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self, X: ArrayLike, y: ArrayLike, observation_variance: ArrayLike | None = None
    ) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs).

        A column of dates counts in days. ``observation_variance``, of shape (n,), is each row's
        own known noise, beyond the ``noise_variance`` that all share. It is Gaussian, even
        where the shared noise is Student-t.
        """
        problem = self._problem(X, y, observation_variance, priors=_PRIORS)
        chains = self._run(problem)
        theta = np.median(chains.draws[:, :, : len(problem.theta)], axis=(0, 1))
        self._store_fit(problem, problem.fitted(theta), chains)
        worst = self.diagnostics_["r_hat"].max()
        if self.divergences_ or worst > _WORST_R_HAT:
            warnings.warn(
                f"the draws may not represent the posterior: R-hat is up to {worst:.2f}, with "
                f"{self.divergences_} divergences; raise n_warmup, n_draws or target_acceptance",
                GpfinWarning,
                stacklevel=2,
            )
        return self

    def _run(self, problem: FittingProblem) -> Chains:
        heavy = choice("noise", self.noise, ("gaussian", "student-t")) == "student-t"
        rows = problem.data.rows.informative()
        space = problem.space
        n_jobs = checked_jobs(self.n_jobs)
        require_room(len(rows), rows.x.shape[1], 4)
        sampler = _Sampler(
            problem.kernel,
            rows,
            space,
            number("dof", self.dof, above=2) if heavy else None,
            integer("n_warmup", self.n_warmup, at_least=0, at_most=10**7),
            integer("n_draws", self.n_draws, at_least=8, at_most=10**7),
            number("target_acceptance", self.target_acceptance, above=0, at_most=0.999),
        )
        if heavy and self.noise_variance == 0 and not space.fits_noise:
            raise InputError("Student-t noise needs a noise_variance above zero")
        evidence = core.ExactEvidence([serial_model(problem.compiled, rows)])
        mode = core.fit_hyperparameters(evidence, problem.starts(), space.prior(), 1e-3)
        seeds = np.random.SeedSequence(problem.seed).generate_state(
            integer("n_chains", self.n_chains, at_least=1, at_most=1000)
        )
        chains, divergences = zip(
            *run_tasks(sampler.run, [(mode.theta, int(seed)) for seed in seeds], n_jobs),
            strict=True,
        )
        return Chains(np.array(chains), sum(divergences), sampler.dof)

    def _build_posterior(self) -> PosteriorProcess:
        state, parameters = self._state, self._state.parameters
        draws, shared = state.model_specific.draws, len(parameters.names)
        free = np.exp(draws[:, :, :shared][:, :, parameters.free])
        index = pd.MultiIndex.from_product([*map(range, free.shape[:2])], names=["chain", "draw"])
        self.draws_ = pd.DataFrame(free.reshape(len(index), -1), index, self.theta_names_)
        rows = [
            [*np.quantile(chains, [0.5, 0.025, 0.975]), r_hat(chains), effective_size(chains)]
            for chains in np.moveaxis(free, 2, 0)
        ]
        columns = ["median", "lower", "upper", "r_hat", "ess"]
        self.diagnostics_ = pd.DataFrame(rows, self.theta_names_, columns, dtype=float)
        self.divergences_ = state.model_specific.divergences
        kernel = parameters.kernel._compile(self.n_features_in_)
        observed = state.observations.joined()
        flat = draws.reshape(len(index), -1)
        self._mixture = _Mixture(kernel, observed, flat, shared)
        return self._mixture

    def _noise(self) -> float:
        dof, draws = self._state.model_specific.dof, self._state.model_specific.draws
        mean = float(np.exp(draws[:, :, len(self._state.parameters.names) - 1]).mean())
        return mean if dof is None else mean * float(dof / (dof - 2))

    def _draws(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        """Each function has its own draw of the hyperparameters. The prior's use the medians."""
        require_room_to_draw(len(points))
        latent = generator.standard_normal(shape)
        picks = generator.integers(len(self._mixture.draws), size=shape[2])
        for pick in np.unique(picks):
            posterior = self._mixture.posterior(self._mixture.draws[pick])
            deviations = np.tensordot(
                root_of(posterior.covariance(points)), latent[:, :, picks == pick], 1
            )
            latent[:, :, picks == pick] = (
                deviations + posterior.predict(points, False)[0][:, :, None]
            )
        return latent


@dataclass(frozen=True)
class _Sampler:
    kernel: Kernel
    rows: Observations
    space: HyperparameterSpace
    dof: float | None
    warmup: int
    draws: int
    target_acceptance: float

    def run(self, mode: Array, seed: int) -> tuple[Array, int]:
        """Return a chain's draws and divergences. It starts a little way off the mode."""
        model = serial_model(self.kernel._compile(self.rows.x.shape[1]), self.rows)
        evidence = (
            core.ExactEvidence([model])
            if self.dof is None
            else core.HeavyNoiseEvidence(model, self.dof)
        )
        factors = 0 if self.dof is None else len(self.rows)

        def longer(values: Array, fill: float = 0.0) -> Array:
            return np.append(values, np.full(factors, fill))

        space = self.space
        lower, upper = longer(space.lower, -_FACTOR_REACH), longer(space.upper, _FACTOR_REACH)
        mean, precision, shape, rate = map(longer, space.densities)
        prior = core.Hyperprior(lower, upper, mean, precision, shape, rate, 0 * lower)
        # A period's peak is far too narrow to be left and found again.
        offsets = np.where(
            space.roles == "cycle", 0.0, np.random.default_rng(seed).normal(0, 0.5, len(mode))
        )
        draws, divergences = core.sample_hyperparameters(
            evidence,
            prior,
            longer(mode + offsets),
            self.warmup,
            self.draws,
            self.target_acceptance,
            seed,
        )
        return draws, divergences


@dataclass(frozen=True)
class _Mixture:
    """The equal mixture of the posteriors at some draws. ``shared`` entries precede any factors."""

    kernel: core.Kernel
    rows: Observations
    draws: Array
    shared: int

    def posterior(self, draw: Array) -> core.Posterior:
        theta, rows, noise = draw[: self.shared], self.rows, self.rows.noise
        if len(draw) > self.shared:
            parts = LogParameters.of(theta)
            heavy, theta = np.exp(parts.noise + draw[self.shared :]), parts.with_noise(-np.inf)
            noise = heavy if noise is None else heavy + noise
        model = core.Model(self.kernel, rows.x, rows.targets, serial=False, known_noise=noise)
        return core.Posterior(model, theta)

    def _running(
        self, points: Array, with_variance: bool
    ) -> Iterator[tuple[Any, Array, Array, Array]]:
        """Yield each posterior, its variance, the mean so far, and Welford's term of spread."""
        mean = np.zeros((len(points), self.rows.targets.shape[1]))
        for seen, draw in enumerate(self.draws):
            posterior = self.posterior(draw)
            draw_mean, variance = posterior.predict(points, with_variance)
            gap = draw_mean - mean
            mean = mean + gap / (seen + 1)
            yield posterior, variance, mean, gap * np.sqrt(seen / (seen + 1))

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        mean = total = np.zeros((len(points), self.rows.targets.shape[1]))
        for _, variance, mean, gap in self._running(points, with_variance):  # noqa: B007
            if with_variance:
                total = total + variance[:, None] + gap**2
        return mean, total / len(self.draws)

    def covariance(self, points: Array, /) -> Array:
        total = np.zeros((len(points), len(points), self.rows.targets.shape[1]))
        for posterior, _, _, gap in self._running(points, False):
            total += posterior.covariance(points)[:, :, None] + gap[:, None] * gap
        return total / len(self.draws)
