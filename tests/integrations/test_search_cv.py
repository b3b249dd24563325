import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    RandomizedSearchCV,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from gpfin import BayesSearchCV, Categorical, InputError, Real

GENERATOR = np.random.default_rng(0)
X = GENERATOR.normal(size=(60, 12))
Y = X[:, :4].sum(axis=1) + 2 * GENERATOR.normal(size=60)
ALPHA = {"alpha": Real(1e-2, 1e4, log=True)}


class Level(RegressorMixin, BaseEstimator):
    """Predicts `level`, whatever `idle` is, and fails to fit above `limit`."""

    def __init__(self, level=0.0, idle=None, limit=np.inf):
        self.level, self.idle, self.limit = level, idle, limit

    def fit(self, x, y):
        if self.level > self.limit:
            raise ValueError("the level is too high")
        self.fitted_ = True
        return self

    def predict(self, x):
        return np.full(len(x), self.level)


def test_it_finds_the_best_of_a_fine_grid_with_scikit_learns_scores():
    folds = TimeSeriesSplit(3)
    search = BayesSearchCV(Ridge(), ALPHA, n_evals=14, cv=folds).fit(X, Y)
    grid = GridSearchCV(Ridge(), {"alpha": np.geomspace(1e-2, 1e4, 40)}, cv=folds).fit(X, Y)
    assert search.best_score_ > grid.best_score_ - 1e-4
    same = [{"alpha": [params["alpha"]]} for params in search.cv_results_["params"]]
    peer = GridSearchCV(Ridge(), same, cv=folds).fit(X, Y)
    assert search.cv_results_.keys() == peer.cv_results_.keys()
    for name in ("split2_test_score", "mean_test_score", "std_test_score", "rank_test_score"):
        assert_allclose(search.cv_results_[name], peer.cv_results_[name])
    assert_allclose(pickle.loads(pickle.dumps(search)).predict(X), peer.predict(X))
    assert clone(search).fit(X, Y).cv_results_["params"] == search.cv_results_["params"]


@pytest.mark.parametrize("cv", [lambda: KFold(3, shuffle=True), lambda: KFold(3).split(X)])
def test_every_candidate_gets_the_same_folds(cv):
    search = BayesSearchCV(Level(), {"idle": Real(0, 1)}, n_evals=5, cv=cv()).fit(X, Y)
    assert len(search.cv_results_["params"]) == 5
    assert np.ptp(search.cv_results_["split0_test_score"]) == 0


@pytest.mark.parametrize("choices", [[2, 12], [(8,), (4, 4), (2, 2, 2)], [1, 1.0, None], [5, 1, 3]])
def test_lists_are_choices_that_arrive_unchanged(choices):
    search = BayesSearchCV(Level(), {"idle": choices}, cv=2).fit(X, Y)
    tried = [params["idle"] for params in search.cv_results_["params"]]
    assert sorted(map(repr, tried)) == sorted(map(repr, choices))


def test_scipys_flat_distributions_are_ranges():
    space = {
        "level": stats.uniform(2, 3),
        "idle": stats.randint(0, 2),
        "limit": stats.loguniform(9, 99),
    }
    table = pd.DataFrame(BayesSearchCV(Level(), space, n_evals=14, cv=2).fit(X, Y).cv_results_)
    assert table["param_level"].min() == 2
    assert 4 < table["param_level"].max() <= 5
    assert set(table["param_idle"]) == {0, 1}
    assert table["param_limit"].between(9, 99).all()


@pytest.mark.parametrize("error_score", [np.nan, 0])
@pytest.mark.filterwarnings("ignore:One or more of the test scores")
def test_candidates_that_fail_score_error_score_and_rank_last(error_score):
    search = BayesSearchCV(
        Level(limit=0.8), {"level": Real(-2, 6)}, n_evals=12, cv=2, error_score=error_score
    )
    with pytest.warns(FitFailedWarning, match="failed to fit.*the level is too high"):
        table = pd.DataFrame(search.fit(X, Y).cv_results_)
    failed = table["param_level"] > 0.8
    assert failed[0]
    assert_allclose(table["mean_test_score"][failed], error_score)
    assert table["rank_test_score"][failed].min() > table["rank_test_score"][~failed].max()
    assert search.best_params_["level"] <= 0.8


@pytest.mark.parametrize(("error_score", "message"), [(0, "fits failed"), ("raise", "^the level")])
def test_it_raises_if_asked_to_or_if_all_fail(error_score, message):
    search = BayesSearchCV(
        Level(limit=-1), {"level": Real(0, 1)}, n_evals=3, error_score=error_score
    )
    with pytest.raises(ValueError, match=message):
        search.fit(X, Y)


@pytest.mark.parametrize("routing", [False, True])
def test_a_pipeline_with_groups_and_several_scorers(routing):
    groups, model = np.arange(60) % 6, make_pipeline(StandardScaler(), Ridge())
    scoring = {"r2": "r2", "error": "neg_median_absolute_error"}
    options = {
        "cv": GroupKFold(3),
        "scoring": scoring,
        "refit": "error",
        "return_train_score": True,
    }
    with sklearn.config_context(enable_metadata_routing=routing):
        search = BayesSearchCV(model, {"ridge__alpha": ALPHA["alpha"]}, n_evals=7, **options)
        search.fit(X, Y, groups=groups)
    peer = RandomizedSearchCV(model, {"ridge__alpha": [1]}, n_iter=1, **options)
    assert search.cv_results_.keys() == peer.fit(X, Y, groups=groups).cv_results_.keys()
    scores = cross_val_score(
        search.best_estimator_, X, Y, groups=groups, cv=GroupKFold(3), scoring=scoring["error"]
    )
    assert search.best_score_ == pytest.approx(scores.mean())


def test_a_classifier_with_conditional_parameters_and_a_choice_of_step():
    space = {
        "kernel": ["linear", "rbf"],
        "gamma": Real(1e-3, 1, log=True, when={"kernel": "rbf"}),
    }
    search = BayesSearchCV(SVC(), space, n_evals=6, cv=3).fit(X, Y > 0)
    assert [params for params in search.cv_results_["params"] if len(params) == 1] == [
        {"kernel": "linear"}
    ]
    assert search.best_score_ == cross_val_score(search.best_estimator_, X, Y > 0, cv=3).mean()
    steps = {"svc": Categorical([SVC(), LogisticRegression()])}
    search = BayesSearchCV(make_pipeline(SVC()), steps, cv=2, refit=False).fit(X, Y > 0)
    assert len(search.cv_results_["params"]) == 2
    assert not hasattr(search, "best_estimator_")


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"alpha": stats.expon()}, "the range of alpha: .* not expon"),
        ({"alpha": 1.0}, "the range of alpha: choices must be a list"),
        ([ALPHA, ALPHA], "one dict"),
    ],
)
def test_bad_spaces_are_named(space, message):
    with pytest.raises(InputError, match=message):
        BayesSearchCV(Ridge(), space).fit(X, Y)
