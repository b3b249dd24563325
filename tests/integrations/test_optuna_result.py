import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import optuna
import pytest

from gpfin import InputTypeError, OptunaSampler, SearchError, SearchResult

optuna.logging.set_verbosity(optuna.logging.ERROR)


def searched(objective, n_trials, noisy=False, **options):
    study = optuna.create_study(sampler=OptunaSampler(seed=0, noisy=noisy), **options)
    study.optimize(objective, n_trials=n_trials)
    return study


def mixed(trial):
    value = trial.suggest_float("value", 0, 1, step=0.1) + trial.suggest_int("days", 5, 5)
    if trial.suggest_categorical("average", ["plain", None, "fading"]) == "fading":
        value += 1 - math.log10(trial.suggest_float("half-life", 1, 100, log=True) / 20) ** 2
    if trial.params["value"] > 0.75:
        trial.set_constraint("value", 1)
    if trial.params["value"] < 0.25:
        raise optuna.TrialPruned
    return value


def test_the_result_has_the_studys_names_and_values():
    study = searched(mixed, 35, direction="maximize")
    study.ask()
    result = study.sampler.result(study)
    assert isinstance(result, SearchResult)
    assert (result.best_params, result.best_value) == (study.best_params, study.best_value)
    assert result.predicted_params.keys() == study.best_params.keys()
    table, trials = pickle.loads(pickle.dumps(result)).trials, study.trials[:-1]
    assert list(table["average"]) == [trial.params["average"] for trial in trials]
    assert list(table["params_value"]) == [trial.params["value"] for trial in trials]
    assert list(table["half-life"].notna()) == ["half-life" in trial.params for trial in trials]
    np.testing.assert_array_equal(table["value"], [trial.value or math.nan for trial in trials])
    figure = result.plot_effects()
    assert [axes.get_xlabel() for axes in figure.axes] == ["value", "average", "half-life"]
    assert [tick.get_text() for tick in figure.axes[1].get_xticklabels()][2] == "fading"
    plt.close(figure)


def test_with_noise_the_prediction_is_near_the_optimum_and_asking_changes_nothing():
    def objective(trial):
        noise = np.random.default_rng(trial.number).normal(0, 0.05)
        return (trial.suggest_float("x", -1, 1) - 0.3) ** 2 + noise

    study = searched(objective, 40, noisy=True)
    result = study.sampler.result(study)
    assert result.predicted_params["x"] == pytest.approx(0.3, abs=0.12)
    assert result.best_value < result.predicted_value
    study.optimize(objective, n_trials=3)
    assert study.trials[-1].params == searched(objective, 43, noisy=True).trials[-1].params


def test_only_the_present_objectives_trials_are_in_the_result():
    study = searched(lambda t: t.suggest_float("x", 0, 1) - t.suggest_int("old", 1, 9), 10)
    study.optimize(lambda t: t.suggest_float("x", 0, 1) + t.suggest_float("new", 0, 1), 10)
    result = study.sampler.result(study)
    assert len(result.trials) == 10
    assert result.best_params == min(study.trials[10:], key=lambda trial: trial.value).params
    assert list(result.predicted_params) == ["x", "new"]
    figure = result.plot_effects()
    assert [axes.get_xlabel() for axes in figure.axes] == ["x", "new"]
    plt.close(figure)


def test_each_objective_keeps_its_direction():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        return x + y, math.sqrt(x) - y

    study = searched(objective, 15, directions=["minimize", "maximize"])
    front = study.sampler.result(study).pareto[["value_0", "value_1"]]
    assert front.to_numpy().tolist() == [trial.values for trial in study.best_trials]


def test_there_is_no_result_of_nothing():
    sampler, study = OptunaSampler(), optuna.create_study()
    with pytest.raises(SearchError, match="nothing succeeded"):
        sampler.result(study)
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1) * math.nan, n_trials=2)
    with pytest.raises(SearchError, match="all 2 evaluations failed"):
        sampler.result(study)
    with pytest.raises(InputTypeError, match="must be an Optuna study, not list"):
        sampler.result(study.trials)
