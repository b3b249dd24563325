"""gpfin and its peers behind one call: each spends a problem's budget with its own defaults."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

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


def with_optuna(problem: Problem, observe: Observe, seed: int) -> None:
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
        study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed))
        study.optimize(objective, n_trials=problem.budget)


def with_botorch(problem: Problem, observe: Observe, seed: int) -> None:
    """SingleTaskGP and log EI, after as many Sobol points as gpfin takes. Real axes only."""
    import torch
    from botorch.acquisition import LogExpectedImprovement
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
    with warnings.catch_warnings(action="ignore"):
        while len(x) < problem.budget:
            model = SingleTaskGP(x, y)
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            improvement = LogExpectedImprovement(model, y.max())
            point, _ = optimize_acqf(improvement, cube, q=1, num_restarts=10, raw_samples=512)
            x, y = torch.cat([x, point]), torch.cat([y, gains(point)])
