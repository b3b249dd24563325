"""gpfin and its peers behind one call: each spends a problem's budget with its own defaults."""

import contextlib
import itertools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import gpfin
from comparisons.problems import Problem

Observe = Callable[[list[Any]], float]


def regret(search: Callable[..., object], problem: Problem, seed: int, **options: Any) -> float:
    """Return how far above the minimum the best-looking evaluation truly lies."""
    noise, seen = np.random.default_rng(seed), []

    def observe(point: list[Any]) -> float:
        truth = problem.function(point)
        seen.append((truth + problem.noise * noise.standard_normal(), truth))
        return seen[-1][0]

    search(problem, observe, seed, **options)
    assert len(seen) == problem.budget
    return max(min(seen)[1] - problem.minimum, 0.0)


def recommended_regret(search: Callable[..., Any], problem: Problem, seed: int) -> float:
    """Return how far above the minimum the point that a search recommends truly lies."""
    noise = np.random.default_rng(seed)

    def observe(point: list[Any]) -> float:
        return problem.function(point) + problem.noise * noise.standard_normal()

    return max(problem.function(search(problem, observe, seed)) - problem.minimum, 0.0)


def with_gpfin(problem: Problem, observe: Observe, seed: int, **options: Any) -> Any:
    def dimension(axis: Any) -> Any:
        if isinstance(axis, range):
            return gpfin.Integer(axis[0], axis[-1])
        return gpfin.Real(*axis) if isinstance(axis, tuple) else gpfin.Categorical(axis)

    return gpfin.minimize(
        lambda **params: observe(list(params.values())),
        {f"x{at}": dimension(axis) for at, axis in enumerate(problem.axes)},
        n_evals=problem.budget,
        random_state=seed,
        **options,
    )


def with_noisy_gpfin(problem: Problem, observe: Observe, seed: int) -> list[Any]:
    return list(with_gpfin(problem, observe, seed, noisy=True).predicted_params.values())


def with_optuna(problem: Problem, observe: Observe, seed: int, sampler: Any = None) -> None:
    import optuna

    def suggest(trial: Any, name: str, axis: Any) -> Any:
        if isinstance(axis, range):
            return trial.suggest_int(name, axis[0], axis[-1])
        if isinstance(axis, tuple):
            return trial.suggest_float(name, *axis)
        return trial.suggest_categorical(name, axis)

    def objective(trial: Any) -> float:
        return observe([suggest(trial, f"x{at}", axis) for at, axis in enumerate(problem.axes)])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        study = optuna.create_study(sampler=(sampler or optuna.samplers.GPSampler)(seed=seed))
        study.optimize(objective, n_trials=problem.budget)


class SpentError(Exception):
    """Stops a peer that would go over its budget."""


def restarted(local: Callable[..., object], problem: Problem, observe: Observe, seed: int) -> None:
    """Run a search of the unit cube from its centre, then from random points. Real axes only."""
    generator, count = np.random.default_rng(seed), itertools.count()
    low, high = np.array(problem.axes).T

    def loss(position: Any) -> float:
        if next(count) == problem.budget:
            raise SpentError
        return observe(list(low + np.clip(position, 0, 1) * (high - low)))

    start = np.full(len(low), 0.5)
    with contextlib.suppress(SpentError), warnings.catch_warnings(action="ignore"):
        while True:
            local(loss, start)
            start = generator.random(len(low))


def with_cobyqa(problem: Problem, observe: Observe, seed: int) -> None:
    def local(loss: Callable[[Any], float], start: Any) -> None:
        options = {"initial_tr_radius": 0.2, "final_tr_radius": 1e-6}
        optimize.minimize(
            loss, start, method="COBYQA", bounds=[(0, 1)] * len(start), options=options
        )

    restarted(local, problem, observe, seed)


def with_cma(problem: Problem, observe: Observe, seed: int) -> None:
    """CMA-ES with its linear-quadratic surrogate."""
    import cma

    def local(loss: Callable[[Any], float], start: Any) -> None:
        cma.fmin_lq_surr2(loss, start, 0.2, {"bounds": [0, 1], "seed": seed + 1, "verbose": -9})

    restarted(local, problem, observe, seed)


def with_botorch(problem: Problem, observe: Observe, seed: int, noisy: bool = False) -> list[float]:
    """SingleTaskGP and log EI, after as many Sobol points as gpfin takes. Real axes only.

    If ``noisy``, improvement is on the best posterior mean. The point of best mean is returned.
    """
    import torch
    from botorch.acquisition import LogExpectedImprovement, PosteriorMean
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    low, high = np.array(problem.axes).T
    width = len(low)
    cube = torch.tensor([[0.0] * width, [1.0] * width], dtype=torch.double)

    def gains(points: Any) -> Any:
        values = [[-observe(list(low + at * (high - low)))] for at in points.numpy()]
        return torch.tensor(values, dtype=torch.double)

    sobol = torch.quasirandom.SobolEngine(width, scramble=True, seed=seed)
    x = sobol.draw(max(2 * width + 2, 5), dtype=torch.double)
    y = gains(x)

    def peak(acquisition: Any) -> Any:
        return optimize_acqf(acquisition, cube, q=1, num_restarts=10, raw_samples=512)[0]

    with warnings.catch_warnings(action="ignore"):
        while True:
            model = SingleTaskGP(x, y)
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            if len(x) == problem.budget:
                return list(low + peak(PosteriorMean(model))[0].numpy() * (high - low))
            best = model.posterior(x).mean.detach().max() if noisy else y.max()
            point = peak(LogExpectedImprovement(model, best))
            x, y = torch.cat([x, point]), torch.cat([y, gains(point)])
