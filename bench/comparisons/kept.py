"""The peers' answers on the test problems. They take hours, so they are kept in build/regrets.

Delete that folder after editing a problem.
"""

import functools
import importlib.metadata
import warnings
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from comparisons import optimisers
from comparisons.hard_problems import NOISY, NOISY_HELD_OUT, PAIRS, turned

SEEDS, FLOOR, PAIR_BUDGET = 15, 1e-4, 50
keep = joblib.Memory(Path(__file__).parents[2] / "build" / "regrets", verbose=0).cache


def version(peer: str) -> str:
    return importlib.metadata.version("scipy" if peer == "cobyqa" else peer)


@keep
def turned_regret(peer: str, version: str, name: str, size: int, budget: int, seed: int) -> float:
    search = getattr(optimisers, f"with_{peer}")
    return optimisers.regret(search, turned(name, size, budget, seed), seed)


@keep
def botorch_noisy_regret(version: str, name: str, seed: int) -> float:
    search = functools.partial(optimisers.with_botorch, noisy=True)
    return optimisers.recommended_regret(search, (NOISY | NOISY_HELD_OUT)[name](seed), seed)


def optuna_pairs(name: str, seed: int) -> Any:
    import optuna

    function, size, _ = PAIRS[name]
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.GPSampler(seed=seed)
        study = optuna.create_study(sampler=sampler, directions=["minimize"] * 2)
        study.optimize(
            lambda trial: function([trial.suggest_float(f"x{at}", 0, 1) for at in range(size)]),
            n_trials=PAIR_BUDGET,
        )
    return np.array([trial.values for trial in study.trials])


@keep
def kept_pairs(version: str, name: str, seed: int) -> Any:
    return optuna_pairs(name, seed)
