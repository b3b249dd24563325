import itertools
import math
import os
import time

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from gpfin import InputError, Integer, Optimizer, Real, maximize, minimize
from support.functions import BRANIN, BRANIN_MINIMUM, UNIT, advance, branin, forrester


def test_batches_spread_out_and_still_converge():
    result = minimize(branin, BRANIN, n_evals=42, batch_size=4)
    assert len(result.trials) == 42
    assert not result.trials.duplicated().any()
    assert result.best_value < BRANIN_MINIMUM + 0.05


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_n_jobs_never_changes_the_history(backend):
    def uneven(x):
        time.sleep(0.02 * x)
        return (x - 0.3) ** 2 / (x < 0.9)

    options = {"n_evals": 14, "batch_size": 4, "catch": ZeroDivisionError}
    with joblib.parallel_config(backend=backend):
        parallel = minimize(uneven, UNIT, n_jobs=2, **options).trials
    assert_frame_equal(parallel, minimize(uneven, UNIT, **options).trials, check_exact=True)


def test_a_batch_runs_in_other_processes_and_an_error_spares_the_rest_of_it():
    def objective(n):
        return os.getpid() / (n != 1)

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(objective, {"n": Integer(0, 3)}, batch_size=4, n_jobs=2)
    assert sorted(caught.value.trials["n"]) == [0, 2, 3]
    assert os.getpid() not in caught.value.trials["value"].tolist()


def test_the_order_of_the_answers_does_not_matter():
    histories = []
    for order in (1, -1):
        optimizer = Optimizer(BRANIN)
        for _ in range(4):
            batch = optimizer.ask_batch(3)
            assert optimizer.pending == batch
            for params in batch[::order]:
                optimizer.tell(params, branin(**params))
        histories.append(optimizer.trials)
    assert_frame_equal(*histories, check_exact=True)


def test_a_warm_start_is_used_in_any_form_and_is_outside_the_budget():
    first = minimize(branin, BRANIN, n_evals=20)
    pairs = [({"x": x, "y": y}, value) for x, y, value in first.trials.to_numpy()]
    runs = [
        minimize(branin, BRANIN, n_evals=12, warm_start=earlier).trials
        for earlier in (first, first.trials.assign(note="mine"), iter(pairs))
    ]
    assert all(run.equals(runs[0]) for run in runs)
    assert len(runs[0]) == 32
    assert runs[0][:20].equals(first.trials)
    assert runs[0]["value"][20:].min() < BRANIN_MINIMUM + 0.01


def test_a_warm_start_keeps_its_constraints():
    def objective(x):
        return x, {"floor": 0.4 - x}

    first = minimize(objective, UNIT, n_evals=6)
    assert minimize(objective, UNIT, n_evals=2, warm_start=first).trials[:6].equals(first.trials)


def test_the_time_limit_stops_between_evaluations(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("gpfin.bayesopt.loop.monotonic", lambda: clock[0])

    def slow(x):
        clock[0] += 10
        return x

    result = minimize(slow, UNIT, max_seconds=25)
    assert (len(result.trials), result.stop_reason) == (3, "reached the time limit of 25 seconds")


def test_patience_counts_from_the_best_evaluation():
    values = itertools.chain([5, 6, 7, 8, 9, 9, 4], itertools.repeat(6))
    result = minimize(lambda x: next(values), UNIT, patience=4)
    assert len(result.trials) == 11
    assert result.stop_reason == "no improvement in the last 4 evaluations"


def test_a_callback_sees_each_step_and_can_stop_without_changing_the_history(capsys):
    def enough(optimizer):
        return optimizer.result().best_value < -6

    result = minimize(forrester, UNIT, callback=enough, progress=True)
    assert "callback" in result.stop_reason
    assert (result.trials["value"] < -6).tolist() == [False] * (len(result.trials) - 1) + [True]
    assert result.trials.equals(minimize(forrester, UNIT, n_evals=len(result.trials)).trials)
    printed = capsys.readouterr()
    assert "searching" in printed.err
    assert not printed.out


@pytest.mark.parametrize("noisy", [False, True])
def test_with_noise_the_prediction_beats_the_luckiest_value_and_knows_its_error(noisy):
    def truth(x):
        return 100 - 4 * (x - 0.3) ** 2

    errors, luck, deviations = [], [], []
    for seed in range(20):
        noise = iter(np.random.default_rng(seed).normal(0, 0.2, 40))
        result = maximize(
            lambda x, noise=noise: truth(x) + next(noise), UNIT, n_evals=40, noisy=noisy
        )
        errors.append(result.predicted_value - truth(**result.predicted_params))
        luck.append(result.best_value - truth(**result.best_params))
        deviations.append(result.predicted_std)
        assert result.predicted_params["x"] == pytest.approx(0.3, abs=0.25)
    assert np.mean(np.abs(errors)) < np.mean(luck) / 3
    assert 0.5 < math.sqrt(np.mean(np.square(errors) / np.square(deviations))) < 2


def test_a_noisy_search_tries_points_again():
    noise = np.random.default_rng(0)
    result = minimize(
        lambda n: abs(n - 3) + noise.normal(0, 0.7), {"n": Integer(1, 5)}, n_evals=40, noisy=True
    )
    assert len(result.trials) == 40
    assert result.predicted_params == {"n": 3}


def test_a_long_history_is_thinned_without_losing_the_best_region():
    optimizer = Optimizer(BRANIN)
    for x, y in np.random.default_rng(0).uniform([-5, 0], [10, 15], (1100, 2)):
        optimizer.tell({"x": x, "y": y}, branin(x, y))
    assert advance(optimizer, branin, 3).trials["value"][-3:].min() < BRANIN_MINIMUM + 0.005


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"warm_start": [({"x": 0.5}, 1), ({"x": "7"}, 1)]},
            "row 1 of warm_start: x must be a",
        ),
        ({"warm_start": [0.5]}, "list of .params, value., but it holds 0.5"),
        ({"batch_size": 0}, "batch_size must be at least 1"),
        ({"max_seconds": -1}, "max_seconds must be above 0"),
        ({"callback": 3}, "callback must be a function"),
        ({"xi": 0.1, "acquisition": "kg"}, "xi is a setting of"),
        ({"kappa": 1}, "kappa is a setting of"),
        ({"noisy": "yes"}, "noisy must be True or False"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        minimize(forrester, {"x": Real(0, 1)}, **options)
