"""Searches of more trials than a model holds."""

import pickle

import numpy as np
import optuna
import pytest
from pandas.testing import assert_frame_equal

import gpfin
from gpfin import Integer, Optimizer, Real, minimize
from support.functions import CUBE, QUARTER_AREA, advance, dominated_area, quarter_circle


def egg_crate(**params):
    """Its many valleys have depths of about 0, 1, 2 and so on."""
    z = 10 * (np.array(list(params.values())) - 0.37)
    return float((z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum())


def test_restarts_find_deeper_valleys():
    runs = [minimize(egg_crate, CUBE, n_evals=900, random_state=s).trials for s in range(4)]
    early, late = (np.mean([run["value"][:end].min() for run in runs]) for end in (200, 900))
    assert late < min(early / 2, 1.1)


def test_a_long_search_resumes_as_if_unbroken_and_keeps_its_limits():
    options = {"linear": [({"x": 1, "y": 1}, None, 0.9)], "allowed": below_ceiling}
    unbroken, broken = Optimizer(CUBE, **options), Optimizer(CUBE, **options)
    advance(unbroken, egg_crate, 330)
    for _ in range(10):
        advance(broken := pickle.loads(pickle.dumps(broken)), egg_crate, 33)
    trials = unbroken.trials
    assert_frame_equal(broken.trials, trials, check_exact=True)
    assert (trials["x"] + trials["y"]).max() <= 0.9 + 1e-12
    assert trials["z"].max() < 0.8
    assert not trials.duplicated(list(CUBE)).any()
    assert unbroken.result().best_value == trials["value"].min()


def below_ceiling(x, y, z):
    return z < 0.8


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_model_of_thousands_of_told_trials_still_finds_the_best(noise):
    generator, optimizer = np.random.default_rng(0), Optimizer(CUBE, noisy=noise > 0)

    def objective(x, y, z):
        return (x - 0.2) ** 2 + (y - 0.7) ** 2 + (z - 0.5) ** 2 + noise * generator.normal()

    for point in generator.random((3000, 3)):
        params = dict(zip(CUBE, point, strict=True))
        optimizer.tell(params, np.nan if point[0] > 0.6 else objective(**params))
    advance(optimizer, objective, 20)
    recommended = list(optimizer.result().predicted_params.values())
    assert recommended == pytest.approx([0.2, 0.7, 0.5], abs=0.15 if noise else 1e-3)


def test_a_large_grid_is_gone_through_without_a_repeat():
    result = minimize(
        lambda a, b: (a - 3) ** 2 + abs(b - 9), dict.fromkeys("ab", Integer(0, 17)), n_evals=400
    )
    assert len(result.trials.drop_duplicates()) == len(result.trials) == 18**2


def test_a_front_goes_on_filling():
    result = minimize(quarter_circle, CUBE, n_objectives=2, n_evals=400)
    values = result.trials[["value_0", "value_1"]].to_numpy()
    early, late = (QUARTER_AREA - dominated_area(values[:end], (1.1, 1.1)) for end in (256, 400))
    assert late < 0.9 * early


def test_constraints_that_every_trial_breaks_alike_leave_the_search_spreading_out():
    def objective(x, y):
        return x + y, {"outside": float(min(x, y) < 0.8) - 0.5}

    space = dict.fromkeys("xy", Real(0, 1))
    assert all(minimize(objective, space, random_state=seed).best_value < 2 for seed in range(5))


def test_optuna_takes_four_objectives_in_any_directions():
    def objective(trial):
        x, y = (trial.suggest_float(name, 0, 1) for name in "xy")
        excess = (trial.suggest_float("z", 0, 1) - 0.3) ** 2
        return x + excess, y + excess, x + y - excess, (x - y) ** 2 + excess

    directions = ["minimize", "minimize", "maximize", "minimize"]
    study = optuna.create_study(directions=directions, sampler=gpfin.OptunaSampler(seed=0))
    study.optimize(objective, 40)
    assert np.median([abs(trial.params["z"] - 0.3) for trial in study.trials[20:]]) < 0.05
    result = study.sampler.result(study)
    assert result.pareto.index.tolist() == [trial.number for trial in study.best_trials]
    assert result.plot().axes[1].get_ylabel() == "value_2 (higher is better)"
