"""Arrays, pandas and polars, alone and inside scikit-learn's meta-estimators."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn import compose, ensemble, multioutput
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.inspection import DecisionBoundaryDisplay, partial_dependence, permutation_importance
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_predict
from sklearn.multiclass import OneVsOneClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import gpfin
from gpfin import GPClassifier, GpfinWarning, GPRegressor, InputError

X = np.random.default_rng(0).uniform(0, 3, (48, 2))
Y = np.sin(X[:, 0]) + 3 * X[:, 1] + 0.05 * np.random.default_rng(1).normal(size=48)
FRAMES = {
    "pandas": lambda x: pd.DataFrame(x, 7 * np.arange(len(x))[::-1], ["a", "b"]),
    "polars": lambda x: pl.DataFrame(x, ["a", "b"]),
}
COLUMNS = {"pandas": lambda y: pd.Series(y, 7 * np.arange(len(y))[::-1]), "polars": pl.Series}
every_library = pytest.mark.parametrize("library", FRAMES)
REGRESSORS = [
    GPRegressor(),
    gpfin.StudentTRegressor(),
    gpfin.SparseGPRegressor(n_inducing=12),
    gpfin.CommitteeRegressor(n_experts=2),
    gpfin.CoregionalRegressor(),
]
WRAPPERS = {
    "transformed": lambda regressor: compose.TransformedTargetRegressor(
        regressor, transformer=StandardScaler()
    ),
    "stacking": lambda regressor: ensemble.StackingRegressor(
        [("gp", regressor), ("line", Ridge())], cv=2
    ),
    "voting": lambda regressor: ensemble.VotingRegressor([("gp", regressor), ("line", Ridge())]),
    "bagging": lambda regressor: ensemble.BaggingRegressor(
        regressor, 2, bootstrap=False, random_state=0
    ),
    "pipeline": lambda regressor: make_pipeline(StandardScaler(), regressor),
}


@every_library
@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("model", REGRESSORS, ids=repr)
def test_meta_estimators_give_what_they_do_with_arrays(model, wrapper, library):
    x, y, whole = FRAMES[library](X), COLUMNS[library](Y), WRAPPERS[wrapper](clone(model))
    assert_allclose(whole.fit(x, y).predict(x), clone(whole).fit(X, Y).predict(X), atol=1e-2)
    assert whole.score(x, y) > 0.98


@every_library
@pytest.mark.parametrize(
    "whole",
    [
        multioutput.MultiOutputRegressor(GPRegressor()),
        multioutput.RegressorChain(GPRegressor()),
        WRAPPERS["transformed"](GPRegressor()),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_meta_estimators_of_several_outputs(whole, library):
    both = np.column_stack([Y, X[:, 0] ** 2])
    x, y = FRAMES[library](X), FRAMES[library](both)
    assert_allclose(whole.fit(x, y).predict(x), both, atol=0.2)


@every_library
@pytest.mark.parametrize(
    "whole",
    [
        CalibratedClassifierCV(GPClassifier(), cv=2),
        OneVsOneClassifier(GPClassifier()),
        ensemble.StackingClassifier([("gp", GPClassifier())], cv=2, stack_method="predict"),
        ensemble.VotingClassifier([("gp", GPClassifier())]),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_meta_classifiers(whole, library):
    x, y = FRAMES[library](X), COLUMNS[library]((Y > 5).astype(int))
    assert np.array_equal(whole.fit(x, y).predict(x), clone(whole).fit(X, Y > 5).predict(X))


def test_scikit_learns_inspection_takes_labelled_predictions():
    x, y = FRAMES["pandas"](X), COLUMNS["pandas"](Y)
    gp = GPRegressor().fit(x, y)
    assert type(gp.predict(x)) is pd.Series
    assert b"gpfin" not in pickle.dumps(gp.predict(x))
    for model in (gp, GPClassifier().fit(x, y > 5)):
        shown = DecisionBoundaryDisplay.from_estimator(
            model, x, grid_resolution=9, response_method="predict"
        )
        grid = FRAMES["pandas"](np.column_stack([shown.xx0.ravel(), shown.xx1.ravel()]))
        assert np.array_equal(shown.response.ravel(), model.predict(grid))
    curve = partial_dependence(gp, x, ["b"], grid_resolution=5)
    assert_allclose(np.diff(curve["average"][0]) / np.diff(curve["grid_values"][0]), 3, atol=0.2)
    assert permutation_importance(gp, x, y, random_state=0).importances_mean.argmax() == 1
    assert_allclose(cross_val_predict(gp, x, y, cv=3), Y, atol=0.3)


@pytest.mark.parametrize("numbered", ["y", "X"])
def test_rows_that_are_reordered_by_mere_numbers_get_a_warning(numbered):
    shuffled = np.random.default_rng(0).permutation(48)
    x = pd.DataFrame(X, shuffled if numbered == "y" else None)
    y = pd.Series(Y, shuffled if numbered == "X" else None)
    with pytest.warns(GpfinWarning, match=r"reordered .* by position, pass y\.to_numpy"):
        GPRegressor().fit(x, y)
    pipeline = make_pipeline(StandardScaler(), GPRegressor())
    assert pipeline.fit(x, y).score(x, y) == pytest.approx(clone(pipeline).fit(X, Y).score(X, Y))


@pytest.mark.parametrize("model", [*REGRESSORS, GPClassifier()], ids=repr)
def test_a_score_pairs_rows_as_the_fit_does(model):
    x = pd.DataFrame(X)
    y = pd.Series(Y > 5 if isinstance(model, GPClassifier) else Y).sample(frac=1, random_state=0)
    weights = pd.Series(X[:, 0])
    expected = model.fit(x, y).score(X, y.sort_index().to_numpy(), X[:, 0])
    assert expected > 0.95
    assert model.score(x, y, weights[::-1]) == pytest.approx(expected)
    assert model.score(x, y.sort_index().set_axis(range(100, 148)), X[:, 0]) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("fitted_on", FRAMES)
@every_library
def test_columns_are_matched_by_name_in_any_library(fitted_on, library):
    both = np.column_stack([Y, -Y])
    gp = GPRegressor().fit(FRAMES[fitted_on](X), FRAMES[fitted_on](both))
    x, y = (FRAMES[library](frame)[["b", "a"]] for frame in (X, both))
    assert_allclose(gp.predict(x), gp.predict(X))
    assert_allclose(gp.predict(pl.from_numpy(X)), gp.predict(X))
    assert gp.score(x, y) > 0.99
    assert gp.update(x, y).score(X, both) > 0.99
    assert_allclose(gp.kernel_(FRAMES[fitted_on](X), x), gp.kernel_(X))
    with pytest.raises(InputError, match="X has no entry for b"):
        gp.predict(x[["a"]])


def test_dates_from_polars_count_in_days():
    days = pd.date_range("2024-01-01", periods=48, freq="2D")
    expected, series = GPRegressor().fit(days, Y).predict(days), pl.Series("day", list(days.date))
    for form in (series, series.to_frame()):
        assert_allclose(GPRegressor().fit(form, Y).predict(form), expected)


def test_a_request_for_metadata_survives_pickling_and_does_not_stop_saving(tmp_path):
    with sklearn.config_context(enable_metadata_routing=True):
        gp = GPRegressor().set_fit_request(observation_variance="noise")
        pipeline = pickle.loads(pickle.dumps(make_pipeline(gp)))
        predictions = pipeline.fit(X, Y, noise=X[:, 0]).predict(X)
    assert np.array_equal(predictions, GPRegressor().fit(X, Y, X[:, 0]).predict(X))
    gpfin.save(pipeline[0], tmp_path / "gp")
    assert np.array_equal(predictions, gpfin.load(tmp_path / "gp").predict(X))


@pytest.mark.parametrize("model", [GPRegressor(), gpfin.CoregionalRegressor()], ids=repr)
def test_a_sample_takes_a_seed_or_a_generator(model):
    gp, generator = model.fit(X, Y), np.random.default_rng(0)
    assert np.array_equal(gp.sample(X, random_state=7), gp.sample(X, random_state=7))
    assert np.array_equal(gp.sample(X), gp.sample(X, random_state=0))
    assert len({gp.sample(X[:1], random_state=generator).item() for _ in range(200)}) == 200


@pytest.mark.parametrize(
    ("x", "name"),
    [
        (pd.DataFrame({"size": [1, 2], "sector": ["oil", "gas"]}), "sector"),
        (
            pd.DataFrame(
                {"day": pd.date_range("2020", periods=2), "s": pd.Categorical(["a", "b"])}
            ),
            "s",
        ),
        (pl.DataFrame({"size": [1, 2], "sector": ["oil", "gas"]}), "sector"),
        ([[1, "oil"], [2, "gas"]], "1"),
    ],
)
def test_a_column_of_text_is_named(x, name):
    with pytest.raises(InputError, match=f"column {name} holds text.*get_dummies"):
        GPRegressor().fit(x, [1, 2])
