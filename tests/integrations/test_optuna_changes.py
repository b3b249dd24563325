"""Studies whose objective changes midway: a parameter is held, released, gained or lost."""

import math

import numpy as np
import optuna
import pytest

from gpfin import OptunaSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

# How y is asked for, the value that it is held at, and the number that a value stands for.
KINDS = {
    "float": (lambda trial, ends=(-4, 4): trial.suggest_float("y", *ends), 2.0, float),
    "int": (lambda trial, ends=(-4, 4): trial.suggest_int("y", *ends), 2, float),
    "step": (lambda trial, ends=(-4, 4): trial.suggest_float("y", *ends, step=0.5), 2.0, float),
    "log": (
        lambda trial, ends=(1e-4, 1e4): trial.suggest_float("y", *ends, log=True),
        100.0,
        math.log10,
    ),
    "choice": (lambda trial: trial.suggest_categorical("y", ["-3", "0", "2"]), "2", float),
    "switch": (lambda trial: trial.suggest_categorical("y", ["0", "2"]), "2", float),
}
WAYS = [
    (kind, way)
    for kind in KINDS
    for way in ("sampler", "enqueue", "ends")
    if way != "ends" or kind not in ("choice", "switch")
]


def new_study(seed=0):
    return optuna.create_study(sampler=OptunaSampler(seed=seed))


def best_of(trials):
    return min(trials, key=lambda trial: trial.value)


def hold(study, objective, values, n_trials):
    sampler = study.sampler
    study.sampler = optuna.samplers.PartialFixedSampler(values, sampler)
    study.optimize(objective, n_trials=n_trials)
    study.sampler = sampler


@pytest.mark.parametrize(("kind", "way"), WAYS)
def test_the_others_suit_a_held_parameter_until_it_is_released(kind, way):
    suggest, held, number = KINDS[kind]

    def objective(trial, *ends):
        x, y = trial.suggest_float("x", -5, 5), number(suggest(trial, *ends))
        return (x - y) ** 2 + y**2

    study = new_study()
    study.optimize(objective, n_trials=20)
    if way == "sampler":
        hold(study, objective, {"y": held}, 10)
    elif way == "enqueue":
        for _ in range(10):
            study.enqueue_trial({"y": held})
        study.optimize(objective, n_trials=10)
    else:
        study.optimize(lambda trial: objective(trial, (held, held)), n_trials=10)
    assert {trial.params["y"] for trial in study.trials[20:]} == {held}
    assert best_of(study.trials[20:]).params["x"] == pytest.approx(2, abs=0.1)
    study.optimize(objective, n_trials=10)
    assert best_of(study.trials[30:]).value < 0.1


def test_the_first_trial_with_a_held_value_uses_the_earlier_ones():
    def objective(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -4, 4)
        return (x - y) ** 2 + y**2

    misses = []
    for seed in range(5):
        study = new_study(seed)
        study.optimize(objective, n_trials=25)
        hold(study, objective, {"y": 2.0}, 1)
        misses.append(abs(study.trials[-1].params["x"] - 2))
    assert np.median(misses) < 1  # Nearer to 2 than to 0, which suits a free y.


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_a_value_may_be_held_outside_the_range_and_every_parameter_may_be_held():
    def objective(trial):
        return (trial.suggest_float("x", -5, 5) - trial.suggest_float("y", 0, 1)) ** 2

    study = new_study()
    study.optimize(objective, n_trials=10)
    hold(study, objective, {"y": 3.0}, 12)
    assert best_of(study.trials[10:]).params["x"] == pytest.approx(3, abs=0.1)
    hold(study, objective, {"x": 1.0, "y": 0.5}, 2)
    assert study.trials[-1].value == 0.25


def branches(trial):
    kind, x = trial.suggest_categorical("kind", ["a", "b", "c"]), trial.suggest_float("x", 0, 1)
    if kind == "c":
        return 1 + x
    depth = trial.suggest_float(f"depth of {kind}", 0, 1)
    return (depth - 0.7) ** 2 + (x - (0.2 if kind == "a" else 0.8)) ** 2 + 0.5 * (kind == "b")


@pytest.mark.parametrize(("held", "lowest"), [({"kind": "b"}, 0.5), ({"depth of a": 0.2}, 0.25)])
def test_a_parent_or_its_child_may_be_held(held, lowest):
    study = new_study()
    study.optimize(branches, n_trials=25)
    hold(study, branches, held, 25)
    assert best_of(study.trials[25:]).value == pytest.approx(lowest, abs=0.005)


def two(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def with_a_term(trial):
    return two(trial) + (trial.suggest_float("z", -5, 5) - 3) ** 2


def with_a_choice(trial):
    return two(trial) + {"a": 3, "b": 0, "c": 1}[trial.suggest_categorical("z", ["a", "b", "c"])]


def moved(trial):
    x, y, z = (trial.suggest_float(name, -5, 5) for name in "xyz")
    return (x - z) ** 2 + (y - 3) ** 2 + (z + 3) ** 2


@pytest.mark.parametrize("three", [with_a_term, with_a_choice, moved])
@pytest.mark.parametrize("gains", [True, False])
def test_an_objective_that_gains_or_loses_a_parameter_does_as_well_as_a_new_study(three, gains):
    before, after = (two, three) if gains else (three, two)
    changed, fresh = [], []
    for seed in range(3):
        study, other = new_study(seed), new_study(seed)
        # The old objective is lower everywhere, so its best trial would never be beaten.
        study.optimize(lambda trial: before(trial) - 10, n_trials=15)
        study.optimize(after, n_trials=25)
        other.optimize(after, n_trials=25)
        changed.append(best_of(study.trials[15:]).value)
        fresh.append(other.best_value)
    assert np.median(changed) < np.median(fresh) + 1e-3


def test_a_branch_may_gain_a_parameter():
    def deeper(trial):
        value = branches(trial)
        if trial.params["kind"] == "a":
            value += 0.1 + (trial.suggest_float("width", 0, 1) - 0.9) ** 2
        return value

    study = new_study()
    study.optimize(branches, n_trials=25)
    study.optimize(deeper, n_trials=35)
    assert best_of(study.trials[25:]).value < 0.102


def test_a_finite_space_that_loses_a_parameter_is_gone_through_again():
    study = new_study()
    study.optimize(lambda t: t.suggest_int("a", 1, 8) * t.suggest_float("b", 1, 2), n_trials=10)
    study.optimize(lambda t: t.suggest_int("a", 1, 8), n_trials=8)
    assert sorted(trial.params["a"] for trial in study.trials[10:]) == list(range(1, 9))


@pytest.mark.parametrize("applies", [lambda x, y: x > 0.7, lambda x, y: x + y > 1.2])
def test_a_parameter_that_depends_on_floats_is_no_change_of_the_objective(applies):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        extra = (trial.suggest_float("z", 0, 1) - 0.2) ** 2 if applies(x, y) else 0.3
        return (x - 0.85) ** 2 + (y - 0.7) ** 2 + extra

    study = new_study()
    study.optimize(objective, n_trials=50)
    assert study.best_value < 1e-3
    assert len(study.sampler.result(study).trials) == 50
