"""Conditions keep matching their choices, however a search is copied."""

import copy
import io
import pickle
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeRegressor

from gpfin import BayesSearchCV, Categorical, InputError, Integer, Optimizer, Real

X = np.random.default_rng(0).normal(size=(40, 3))
Y = X.sum(axis=1)


class Holder(DummyRegressor):
    def __init__(self, choice=None, detail=None):
        super().__init__()
        self.choice, self.detail = choice, detail


def through_joblib(search):
    joblib.dump(search, file := io.BytesIO())
    file.seek(0)
    return joblib.load(file)


COPIES = {
    "clone": lambda search: clone(clone(search)),
    "deepcopy": copy.deepcopy,
    "pickle": lambda search: clone(pickle.loads(pickle.dumps(search))),
    "joblib": through_joblib,
}
CHOICES = {
    "estimators": [Ridge(), DecisionTreeRegressor()],
    "twins": [Ridge(), Ridge()],
    "arrays": [np.zeros(3), np.ones(3)],
    "rows": np.eye(2),
    "tables": [pd.Series([1, 2]), pd.Series([1, 3])],
    "dicts": [{"a": np.zeros(2)}, {"a": np.ones(2)}],
    "steps": [[("a", Ridge())], [("a", Ridge(2))]],
    "nan": [0.0, np.nan],
    "sentinels": [object(), object()],
}


def places_tried(search):
    """Return each candidate's place among the choices, and whether it had the conditional one."""
    given = search.space["choice"]
    choices = Categorical(getattr(given, "choices", given))
    tried = search.fit(X, Y).cv_results_["params"]
    return sorted(
        (choices._code("choice", params["choice"]), "detail" in params) for params in tried
    )


@pytest.mark.parametrize("copied", COPIES.values(), ids=COPIES)
@pytest.mark.parametrize("choices", CHOICES.values(), ids=CHOICES)
@pytest.mark.parametrize("wrapped", [False, True])
def test_a_copy_keeps_its_conditions(copied, choices, wrapped):
    space = {
        "choice": Categorical(choices) if wrapped else choices,
        "detail": Integer(0, 1, when={"choice": [choices[1]] if wrapped else choices[1]}),
    }
    search = copied(BayesSearchCV(Holder(), space, cv=2, refit=False))
    assert places_tried(search) == [(0, False), (1, True), (1, True)]


def test_a_clone_has_choices_apart_from_the_originals_unless_they_are_frozen():
    fitted = Ridge().fit(X, Y)
    fitted.lock = threading.Lock()
    choices = [FunctionTransformer(lambda x: x), FrozenEstimator(fitted), fitted]
    space = {"choice": choices, "detail": Integer(0, 1, when={"choice": choices[0]})}
    search = clone(BayesSearchCV(Holder(), space, cv=2))
    kept = [new is old for new, old in zip(search.space["choice"], choices, strict=True)]
    assert kept == [False, True, False]
    assert places_tried(search) == [(0, True), (0, True), (1, False), (2, False)]


def choice_of_models():
    ridge, tree = Ridge(), DecisionTreeRegressor(random_state=0)
    space = {
        "model": [ridge, tree],
        "model__alpha": Real(0.01, 10, log=True, when={"model": ridge}),
        "model__max_depth": Integer(1, 3, when={"model": tree}),
    }
    return BayesSearchCV(Pipeline([("model", Ridge())]), space, n_evals=4, cv=2)


def test_a_choice_of_models_is_cross_validated_on_any_number_of_processes():
    scores = cross_val_score(choice_of_models(), X, Y, cv=2, error_score="raise")
    assert scores.min() > 0.9
    assert_array_equal(cross_val_score(choice_of_models(), X, Y, cv=2, n_jobs=2), scores)


def test_a_space_may_itself_be_a_candidate_of_an_outer_search():
    search = choice_of_models()
    outer = GridSearchCV(search, {"space": [search.space]}, cv=2, error_score="raise").fit(X, Y)
    assert outer.best_score_ == cross_val_score(search, X, Y, cv=2).mean()


@pytest.mark.parametrize(
    ("wanted", "message"),
    [(Ridge(), "2 choices that look like Ridge"), (Ridge(2), "must be one of")],
)
def test_a_condition_must_single_out_a_choice(wanted, message):
    space = {"model": Categorical([Ridge(), Ridge()]), "x": Real(0, 1, when={"model": wanted})}
    with pytest.raises(InputError, match=f"the condition of x: model .*{message}"):
        Optimizer(space)
