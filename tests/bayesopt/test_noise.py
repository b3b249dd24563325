"""Noise that nobody declared, and objectives that only resemble it."""

import pickle

import numpy as np
import optuna
import pytest
from pandas.testing import assert_frame_equal
from sklearn.datasets import load_diabetes
from sklearn.ensemble import ExtraTreesRegressor

import gpfin
from gpfin import Categorical, Integer, Optimizer, Real, minimize
from support.functions import CUBE, advance

GRID = dict.fromkeys("xyz", Integer(0, 12))


def bowl(x, y, z):
    return (x - 0.3) ** 2 + 2 * (y - 0.6) ** 2 + (z - x) ** 2


def with_noise(function, deviation, seed):
    generator = np.random.default_rng(seed)
    return lambda **params: function(**params) + generator.normal(0, deviation)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e6, 1e9)])
def test_noise_is_noticed_in_any_units_and_the_result_says_so(scale, shift):
    for seed in range(3):
        objective = with_noise(lambda **x: scale * bowl(**x) + shift, 0.05 * scale, seed)
        result = minimize(objective, CUBE, random_state=seed)
        assert result.noisy
        assert result.best_value < result.predicted_value
        assert bowl(**result.predicted_params) < 0.03
        assert "flatters" in result.caveats[0]
        assert result.caveats[0] in repr(result)
        assert len(result.trials.drop_duplicates(list(CUBE))) == 50


EXACT = {
    "smooth": bowl,
    "rugged": lambda x, y, z: bowl(x, y, z) + 0.1 * np.sin(300 * x) * np.cos(200 * y * z),
    "stairs": lambda x, y, z: round(20 * bowl(x, y, z)),
    "cliff at the best": lambda x, y, z: bowl(x, y, z) + (x > 0.2),
    "cusp": lambda x, y, z: bowl(x, y, z) ** 0.25,
    "single precision": lambda x, y, z: float(np.float32(1 + bowl(x, y, z))),
    "idle": lambda x, y, z: (x - 0.3) ** 2,
    "flat": lambda x, y, z: 1.0,
}


@pytest.mark.parametrize("name", EXACT)
def test_an_exact_objective_is_not_called_noisy(name):
    for seed in range(4):
        result = minimize(EXACT[name], CUBE, n_evals=90, random_state=seed)
        assert (result.noisy, result.caveats) == (False, ())


def test_undeclared_noise_costs_little():
    def regret(noisy):
        results = (
            minimize(with_noise(bowl, 0.05, seed), CUBE, n_evals=40, random_state=seed, noisy=noisy)
            for seed in range(360)  # With 30, rounding alone moves the ratio by 0.2.
        )
        return np.mean([bowl(**result.best_params) for result in results])

    assert regret(False) < 1.4 * regret(True)


def test_noise_is_noticed_in_counts_under_a_linear_limit_and_under_a_condition():
    generator = np.random.default_rng(0)

    def errors(x, y, z=0.5, **_):
        return generator.binomial(200, min(0.05 + bowl(x, y, z) / 4, 1)) / 200

    assert minimize(errors, CUBE, linear=[(dict.fromkeys("xyz", 1), 1.0, 1.0)]).noisy
    space = CUBE | {"kind": Categorical(["a", "b"]), "z": Real(0, 1, when={"kind": "a"})}
    assert minimize(errors, space).noisy


def test_on_a_grid_the_models_decide_and_no_point_is_repeated():
    def exact(**steps):
        return bowl(*(step / 12 for step in steps.values()))

    for seed in range(3):
        assert not minimize(exact, GRID, random_state=seed).noisy
        result = minimize(with_noise(exact, 0.1, seed), GRID, n_evals=70, random_state=seed)
        assert result.noisy
        assert len(result.trials.drop_duplicates(list(GRID))) == 70


def test_a_point_that_is_told_twice_settles_it():
    optimizer = Optimizer(GRID)
    for x, value in [(1, 3.0), (5, 2.0), (5, 2.5)]:
        optimizer.tell({"x": x, "y": 0, "z": 0}, value)
    assert optimizer.result().noisy


@pytest.mark.parametrize("space", [CUBE, GRID])
def test_a_search_that_noticed_noise_resumes_as_if_unbroken(space):
    def objective(x, y, z):
        error = np.random.default_rng(np.array([x, y, z], float).view(np.uint64)).normal()
        return bowl(*np.divide([x, y, z], space["x"].high)) + 0.1 * error

    unbroken, broken = Optimizer(space), Optimizer(space)
    advance(unbroken, objective, 60)
    for _ in range(12):
        advance(broken := pickle.loads(pickle.dumps(broken)), objective, 5)
    assert_frame_equal(broken.trials, unbroken.trials, check_exact=True)
    assert broken.result().noisy


def test_a_few_dreadful_values_do_not_mislead_a_noisy_search():
    regrets = []
    for seed in range(5):
        usual, generator = with_noise(bowl, 0.02, seed), np.random.default_rng(seed + 9)

        def objective(usual=usual, generator=generator, **params):
            return usual(**params) + 1e3 * (generator.random() < 0.06)

        regrets.append(bowl(**minimize(objective, CUBE, n_evals=80).best_params))
    assert np.median(regrets) < 0.02


def test_optuna_repeats_good_points_of_a_noisy_grid():
    noisy = with_noise(bowl, 0.1, 0)
    study = optuna.create_study(sampler=gpfin.OptunaSampler(seed=0))
    study.optimize(lambda trial: noisy(**{n: trial.suggest_int(n, 0, 12) / 12 for n in "xyz"}), 90)
    result = study.sampler.result(study)
    assert result.noisy
    assert result.trials.duplicated(list("xyz")).sum() > 5
    assert bowl(**{name: step / 12 for name, step in result.predicted_params.items()}) < 0.05


@pytest.mark.parametrize("seeded", [False, True])
def test_a_cross_validated_search_notices_an_estimator_with_no_fixed_seed(seeded):
    class Trees(ExtraTreesRegressor):
        seeds = iter(range(1000))

        def fit(self, x, y):
            self.random_state = 0 if seeded else next(self.seeds)
            return super().fit(x, y)

    space = {"max_features": Real(0.1, 1), "min_samples_leaf": [1, 3, 10, 30]}
    search = gpfin.BayesSearchCV(Trees(2), space, n_evals=30, cv=2)
    search.fit(*load_diabetes(return_X_y=True))
    assert search.noisy_ != seeded
    assert search.predicted_params_["min_samples_leaf"] in space["min_samples_leaf"]
    assert search.predicted_score_ == pytest.approx(search.best_score_, abs=0.1)
