import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers as shipped

from gpfin import InputError, OptunaSampler
from support.functions import BRANIN_MINIMUM, QUARTER_AREA, branin, dominated_area, quarter_circle
from support.process import run_python

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestOptunasOwnChecks(
    shipped.BasicSamplerTestCase,
    shipped.RelativeSamplerTestCase,
    shipped.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: OptunaSampler(n_initial=2)


def searched(objective, n_trials, seed=0, n_jobs=1, catch=(), **options):
    study = optuna.create_study(sampler=OptunaSampler(seed=seed), **options)
    study.optimize(objective, n_trials=n_trials, n_jobs=n_jobs, catch=catch)
    return study


def on_branin(trial):
    return branin(trial.suggest_float("x", -5, 10), trial.suggest_float("y", 0, 15))


def points(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def test_it_solves_branin_alike_in_both_directions():
    study = searched(on_branin, 35)
    assert study.best_value < BRANIN_MINIMUM + 0.01
    mirrored = searched(lambda trial: -on_branin(trial), 35, direction="maximize")
    assert points(mirrored) == points(study)
    assert points(searched(on_branin, 3, seed=1)) != points(study)[:3]


def test_constraints_set_on_the_trial_are_honoured():
    def objective(trial):
        x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
        trial.set_constraint("circle", x * x + y * y - 1)
        return x + y

    assert searched(objective, 35).best_value == pytest.approx(-math.sqrt(2), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("as_flag", "tolerance"), [(False, 0.05), (True, 0.3)])
def test_a_constraint_that_is_not_set_is_met(seed, as_flag, tolerance):
    def objective(trial):
        x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
        if (excess := x * x + y * y - 1) > 0:
            trial.set_constraint("circle", 1 if as_flag else excess)
        return x + y

    assert searched(objective, 45, seed).best_value < tolerance - math.sqrt(2)


def test_flags_that_every_trial_has_raised_send_the_search_elsewhere():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if x < 0.9:
            trial.set_constraint("too low", 1)
        return x

    study = optuna.create_study(sampler=OptunaSampler(seed=0, n_initial=2))
    for x in (0.1, 0.5):
        study.enqueue_trial({"x": x})
    study.optimize(objective, n_trials=35)
    assert 0.9 <= study.best_value < 0.95


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
@pytest.mark.parametrize(
    "choices",
    [
        [(8,), (8, 8), (8, 8, 8)],
        list(np.arange(3)),
        list(np.float32([0.1, 0.2, 0.3])),
        [[1], {(1, 2): 3}, math.nan],
        [min, max, object()],
        [1, True, 1.0],
    ],
)
def test_choices_of_any_kind_are_searched_as_plain_ones(choices):
    def places(choices):
        def objective(trial):
            choice = trial.suggest_categorical("choice", choices)
            place = [repr(candidate) for candidate in choices].index(repr(choice))
            tried.append((place, trial.suggest_float("x", 0, 1)))
            return (tried[-1][1] - 0.3 * place) ** 2 + (place != 2)

        tried = []
        study = optuna.create_study(sampler=OptunaSampler(seed=0))
        study.enqueue_trial({"choice": choices[0]})
        study.optimize(objective, n_trials=20)
        return tried

    assert places(choices) == places(["a", "b", "c"])


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
@pytest.mark.parametrize(
    ("choices", "written"), [([(1,), (1, 2)], [1, 2]), (list(np.arange(2)), repr(np.int64(1)))]
)
def test_a_choice_that_only_an_older_releases_proposal_has_is_read(choices, written):
    def continued(entry):
        study = optuna.create_study(sampler=OptunaSampler(seed=0))
        study.optimize(objective, n_trials=8)
        text = json.dumps([{"choice": entry, "x": 0.35}, False])
        study.add_trial(
            optuna.trial.create_trial(
                state=optuna.trial.TrialState.FAIL,
                params={"x": 0.35},
                distributions={"x": optuna.distributions.FloatDistribution(0, 1)},
                system_attrs={"gpfin:proposal:0": text},
            )
        )
        study.optimize(objective, n_trials=4)
        return points(study)

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return (x - 0.3) ** 2 - choices.index(trial.suggest_categorical("choice", choices))

    assert continued(written) == continued({"choice": 1}) != continued({"choice": 0})


@pytest.mark.parametrize("high", [2**53 + 1, 2**60, 2**63 - 1, 10**30])
@pytest.mark.parametrize("best", [3, 10**6, 10**15])
def test_huge_integers_on_a_log_scale(high, best):
    def objective(trial):
        asked.append(trial.suggest_int("n", 1, high, log=True))
        return math.log(asked[-1] / best) ** 2

    asked = []
    assert searched(objective, 30).best_params["n"] == pytest.approx(best, rel=0.1)
    assert len(set(asked)) == 30
    assert all(type(n) is int and 1 <= n <= high for n in asked)


@pytest.mark.parametrize(
    ("kind", "low", "high", "options"),
    [
        ("int", 0, 2**64 - 1, {}),
        ("int", -(2**63), 2**63, {"step": 2**10}),
        ("int", 0, 2**60, {"step": 2**55}),
        ("int", 2**60, 2**60 + 1000, {}),
        ("int", 2**55, 2**70, {"log": True}),
        ("float", 0, 1, {"step": 1e-20}),
        ("float", -1e308, 1e308, {}),
        ("float", 1e-200, 1e200, {"log": True}),
    ],
)
def test_ranges_too_wide_for_a_dimension_are_searched(kind, low, high, options):
    def objective(trial):
        value = getattr(trial, f"suggest_{kind}")("x", low, high, **options)
        assert low <= value <= high
        assert kind == "float" or (value - low) % options.get("step", 1) == 0
        along = math.log if options.get("log") else Fraction
        return float((along(value) - along(low)) / (along(high) - along(low)) - 0.3125) ** 2

    assert searched(objective, 20).best_value < 1e-5


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_ends_of_log_and_stepped_ranges_are_reached(direction):
    ranges = {"rate": (3e-5, 0.7), "share": (0.1, 0.7), "size": (3, 999), "days": (5, 65)}

    def objective(trial):
        rate = trial.suggest_float("rate", *ranges["rate"], log=True)
        share = trial.suggest_float("share", *ranges["share"], step=0.1)
        size = trial.suggest_int("size", *ranges["size"], log=True)
        return math.log(rate * size) + 9 * share + trial.suggest_int("days", 5, 65, step=5) / 9

    best = searched(objective, 20, direction=direction).best_params
    assert best == {name: ends[direction == "maximize"] for name, ends in ranges.items()}


def test_a_widened_range_uses_the_old_trials():
    study = searched(lambda trial: (trial.suggest_float("x", 0, 1) - 3) ** 2, 15)
    study.optimize(lambda trial: (trial.suggest_float("x", 0, 5) - 3) ** 2, n_trials=20)
    assert study.best_value < 1e-4
    assert sum(trial.params["x"] < 1 for trial in study.trials[15:]) <= 1


def test_a_range_may_depend_on_another_parameter():
    def objective(trial):
        fast = trial.suggest_int("fast", 2, 50)
        return abs(fast - 20) + abs(trial.suggest_int("slow", fast + 1, 200) - 90) / 4

    assert searched(objective, 40).best_value <= 1


def test_parameters_that_only_some_trials_have():
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["a", "b", None])
        if kind is None:
            return 0.5
        part = (trial.suggest_float(f"{kind} value", 0, 1) - 0.7) ** 2
        return part + (trial.suggest_float("x", 0, 1) - 0.2) ** 2 + 0.2 * (kind == "a")

    study = searched(objective, 45)
    assert study.best_value < 1e-3
    assert points(study).count((None,)) <= 3


def test_a_pruned_trials_report_is_not_its_result_and_failures_are_avoided():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if x > 0.7:
            trial.report(-99, 0)
            raise optuna.TrialPruned
        return (x - 0.4) ** 2 / (x > 0.15)

    studies = [searched(objective, 25, seed, catch=ZeroDivisionError) for seed in range(10)]
    assert max(study.best_value for study in studies) < 1e-4
    lost = [trial.state.name != "COMPLETE" for study in studies for trial in study.trials[5:]]
    assert np.mean(lost) < 0.45 * 2 / 3  # Random points would lose 45%.


@pytest.mark.parametrize("pruner", ["MedianPruner", "HyperbandPruner"])
def test_it_works_under_a_pruner(pruner):
    def objective(trial):
        value = on_branin(trial)
        for step in range(9):
            trial.report(value + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = searched(objective, 50, pruner=getattr(optuna.pruners, pruner)(), study_name="named")
    assert study.best_value < BRANIN_MINIMUM + 0.3
    assert any(trial.state.name == "PRUNED" for trial in study.trials)


def test_running_trials_are_kept_clear_of():
    study = searched(on_branin, 12)
    running = [study.ask() for _ in range(4)]
    for trial in running:
        on_branin(trial)
    asked = np.array(points(study)[12:])
    gaps = np.linalg.norm(asked[:, None] - asked, axis=2) + np.eye(4)
    assert gaps.min() > 0.02


def test_two_workers_with_one_seed_never_repeat_a_point(tmp_path):
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    optuna.create_study(storage=storage, study_name="shared")

    def work(_):
        study = optuna.load_study(
            study_name="shared", storage=storage, sampler=OptunaSampler(seed=0)
        )
        study.optimize(on_branin, n_trials=12)
        return study

    with ThreadPoolExecutor(2) as pool:
        study, _ = pool.map(work, range(2))
    assert len(set(points(study))) == 24
    assert len(set(points(searched(on_branin, 24, n_jobs=3)))) == 24


def test_it_goes_on_from_another_samplers_trials_and_a_pickle():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.enqueue_trial({"x": 0.0})
    study.optimize(on_branin, n_trials=30)
    study.sampler = OptunaSampler(seed=0)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(on_branin, n_trials=10)
    assert study.best_value < BRANIN_MINIMUM + 0.02


def test_a_finite_space_is_gone_through_before_any_repeat():
    study = searched(lambda trial: trial.suggest_int("a", 1, 4) * trial.suggest_int("b", 1, 3), 15)
    assert len(set(points(study)[:12])) == 12


def test_two_objectives_may_go_in_opposite_directions():
    def objective(trial):
        first, second = quarter_circle(*(trial.suggest_float(name, 0, 1) for name in "xyz"))
        return first, -second

    study = searched(objective, 40, directions=["minimize", "maximize"])
    front = [(trial.values[0], -trial.values[1]) for trial in study.best_trials]
    assert dominated_area(front, (1.1, 1.1)) > 0.92 * QUARTER_AREA


def test_too_many_objectives_are_refused_before_the_objective_runs():
    study = optuna.create_study(sampler=OptunaSampler(), directions=["minimize"] * 5)
    ran = []
    with pytest.raises(InputError, match="up to 4 objectives, not 5"):
        study.optimize(ran.append, n_trials=1)
    with pytest.raises(InputError, match="up to 4 objectives, not 5"):
        study.ask()
    assert not ran
    assert [trial.state.name for trial in study.trials] == ["FAIL", "FAIL"]


def test_optuna_is_needed_only_to_make_a_sampler():
    printed = run_python("""
        import sys
        sys.modules["optuna"] = None
        from gpfin import *
        try:
            OptunaSampler()
        except ImportError as error:
            print(error)
    """)
    assert "needs Optuna" in printed
