"""The sampler reads only what is new, and chooses as if it had read the whole study."""

import copy
import gc
import pickle
import weakref

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from gpfin import OptunaSampler
from gpfin.integrations import optuna_search, optuna_space, optuna_trials

optuna.logging.set_verbosity(optuna.logging.ERROR)


def plain(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    return (1 - x) ** 2 + 10 * (y - x * x) ** 2


def awkward(trial):
    low = trial.suggest_int("low", 1, 20)
    value = plain(trial) + abs(trial.suggest_int("high", low, 40) - 25) + abs(low - 9)
    if trial.suggest_categorical("kind", ["a", "b", "c"]) == "a":
        value -= trial.suggest_float("bonus", 0, 1)
    if trial.params["x"] > 0.8:
        trial.set_constraint("x", trial.params["x"] - 0.8)
    if trial.number >= 40:
        value += trial.suggest_float("late", -1, 1) ** 2
    return value


def finite(trial):
    return trial.suggest_int("a", 1, 6) * trial.suggest_int("b", 1, 5)


def params(study):
    return [trial.params for trial in study.trials]


def played(objective, sampler_for, seed):
    """Run three workers, whose trials start, ask and end in a random order and in every state."""
    random, storage = np.random.default_rng(seed), optuna.storages.InMemoryStorage()
    name = optuna.create_study(storage=storage).study_name
    workers = [optuna.load_study(study_name=name, storage=storage) for _ in range(3)]
    started, asked = [], []
    for step in range(220):
        if step % 50 == 30:
            workers[0].enqueue_trial({"y": 0.5, "b": 2})
        if step == 60:  # It never ends.
            workers[0].sampler = sampler_for(0)
            objective(workers[0].ask())
        action = random.integers(3)
        if action == 0 and len(started) + len(asked) < 5:
            worker = random.integers(3)
            started.append((worker, workers[worker].ask()))
        elif action == 1 and started:
            worker, trial = started.pop(random.integers(len(started)))
            workers[worker].sampler = sampler_for(worker)
            asked.append((trial, objective(trial)))
        elif asked:
            trial, value = asked.pop(random.integers(len(asked)))
            state = [TrialState.PRUNED, TrialState.FAIL, None][min(random.integers(7), 2)]
            trial.study.tell(trial, None if state else value, state)
    return params(workers[0])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("objective", [plain, awkward, finite])
def test_samplers_that_follow_a_study_choose_as_new_ones_would(objective, seed):
    samplers = [OptunaSampler(seed=0) for _ in range(3)]
    followed = played(objective, samplers.__getitem__, seed)
    assert len(followed) > 45
    assert followed == played(objective, lambda _: OptunaSampler(seed=0), seed)


def test_one_sampler_serves_two_studies_and_keeps_neither_alive():
    sampler = OptunaSampler(seed=0)
    studies = {objective: optuna.create_study(sampler=sampler) for objective in (plain, awkward)}
    for _ in range(20):
        for objective in studies:
            studies[objective].optimize(objective, n_trials=1)
    for objective in studies:
        alone = optuna.create_study(sampler=OptunaSampler(seed=0))
        alone.optimize(objective, n_trials=20)
        assert params(studies[objective]) == params(alone)
    watched = weakref.ref(studies.pop(plain))
    gc.collect()
    assert watched() is None


def through_a_database(study, folder):
    storage = f"sqlite:///{folder / 'copy.db'}"
    optuna.copy_study(
        from_study_name=study.study_name, from_storage=study._storage, to_storage=storage
    )
    sampler = OptunaSampler(seed=0, noisy=study.sampler.__getstate__()["noisy"])
    return optuna.load_study(study_name=study.study_name, storage=storage, sampler=sampler)


@pytest.mark.parametrize(("objective", "noisy"), [(plain, False), (plain, True), (awkward, False)])
@pytest.mark.parametrize(
    "copied",
    [
        lambda study, _: pickle.loads(pickle.dumps(study)),
        lambda study, _: copy.deepcopy(study),
        through_a_database,
    ],
    ids=["pickle", "deepcopy", "copy_study"],
)
def test_a_copy_gives_the_same_next_trials(copied, objective, noisy, tmp_path):
    study = optuna.create_study(sampler=OptunaSampler(seed=0, noisy=noisy))
    study.optimize(objective, n_trials=20)
    other = copied(study, tmp_path)
    for copy_or_original in (study, other):
        copy_or_original.optimize(objective, n_trials=6)
    assert params(other) == params(study)


def test_a_sampler_pickled_by_release_0_2_0_loads():
    pickled = b"cgpfin\nOptunaSampler\n)\x81(dVseed\nI7\nsVnoisy\nI00\nsVn_initial\nI3\nsb."
    studies = [
        optuna.create_study(sampler=sampler)
        for sampler in (pickle.loads(pickled), OptunaSampler(seed=7, n_initial=3))
    ]
    for study in studies:
        study.optimize(plain, n_trials=6)
    assert params(studies[0]) == params(studies[1])


def test_stored_fits_that_are_damaged_are_done_without():
    study = optuna.create_study(sampler=OptunaSampler(seed=0))
    study.optimize(plain, n_trials=12)
    text = study._storage.get_study_system_attrs(study._study_id)["gpfin:fits:0"]
    study._storage.set_study_system_attr(study._study_id, "gpfin:fits:0", text[:-40])
    study.optimize(plain, n_trials=1)
    assert study.trials[-1].state == TrialState.COMPLETE


def test_a_step_of_a_long_study_reads_and_tells_only_a_few_trials(monkeypatch):
    def objective(trial):
        value = plain(trial)
        if trial.params["x"] > 1:
            trial.set_constraint("x", trial.params["x"] - 1)
        if trial.params["y"] > 1:
            raise optuna.TrialPruned
        return value

    def count(owner, name):
        def counted(*arguments, **options):
            calls[name] += 1
            return original(*arguments, **options)

        original, calls[name] = getattr(owner, name), 0
        monkeypatch.setattr(owner, name, counted)

    study, calls = optuna.create_study(sampler=OptunaSampler(seed=0, n_initial=10**6)), {}
    plain(study.ask())  # A worker that has died.
    study.optimize(objective, n_trials=1000)
    count(optuna_trials.Trial, "of")
    count(optuna_space.StudySpace, "point")
    count(optuna_search, "new_searcher")
    study.optimize(objective, n_trials=100)
    assert calls["of"] <= 6 * 100
    assert calls["point"] <= 6 * 100
    assert calls["new_searcher"] <= 10
