import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import gpfin
from gpfin import InputError
from gpfin.kernels import Linear, Matern

# Short chains keep the checks quick, and rightly warn that they are short.
pytestmark = pytest.mark.filterwarnings("ignore:the draws may not represent")
MODELS = [
    gpfin.GPRegressor(),
    gpfin.GPRegressor(solver="neighbors", n_neighbors=6),
    gpfin.StudentTRegressor(),
    gpfin.CoregionalRegressor(),
    gpfin.SparseGPRegressor(n_inducing=30),
    gpfin.CommitteeRegressor(n_experts=2),
    gpfin.HMCRegressor(n_chains=1, n_draws=8, n_warmup=4),
    gpfin.GPClassifier(),
    gpfin.GPClassifier(inference="ep", optimize=False),
]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)


@every_model
def test_scikit_learn_checks(model):
    results = check_estimator(model, on_skip=None, on_fail=None)
    assert len(results) > 40
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


@every_model
def test_a_grid_search_over_a_pipeline_reaches_into_the_kernel(model):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    classifies = isinstance(model, gpfin.GPClassifier)
    y = x["a"] > 0 if classifies else np.sin(x["a"])
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), model)
    name = pipeline.steps[-1][0]
    grid = {
        f"{name}__kernel": [Matern() + Linear(columns=[0])],
        f"{name}__kernel__left__nu": [0.5, 2.5],
    }
    search = GridSearchCV(
        pipeline, grid, cv=2, scoring="neg_log_loss" if classifies else None, error_score="raise"
    ).fit(x, y)
    best = search.best_estimator_
    assert best[-1].kernel_.left.nu == search.best_params_[f"{name}__kernel__left__nu"]
    assert best.score(x, y) > 0.9
    assert_allclose(pickle.loads(pickle.dumps(best)).predict(x), best.predict(x))


def test_an_unknown_kernel_parameter_is_named():
    with pytest.raises(InputError, match="no parameter 'width'"):
        gpfin.GPRegressor(Matern()).set_params(kernel__width=1)
