"""A prior mean that is the user's function."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gpfin
from gpfin import GPRegressor, InputError, kernels

X = np.linspace(0.1, 10, 40)[:, None]
WIGGLE = 2 + np.sin(X[:, 0]) + 0.1 * np.random.default_rng(0).normal(size=40)
NEW = np.array([[7.7], [0.5], [1e4]])


def curve(x):
    return 50 + 3 * np.log(np.abs(x[:, 0]))


def carry(table):
    return 0.1 * (table["date"] - pd.Timestamp("2024-01-01")).dt.days + table["size"] ** 2


@pytest.mark.parametrize("solver", ["dense", "state-space", "neighbors"])
def test_it_is_the_model_of_what_the_function_leaves(solver):
    model = GPRegressor(mean=curve, solver=solver).fit(X[:30], WIGGLE[:30] + curve(X[:30]))
    plain = GPRegressor(normalize=False, solver=solver).fit(X[:30], WIGGLE[:30])
    model.update(X[30:], WIGGLE[30:] + curve(X[30:]))
    plain.update(X[30:], WIGGLE[30:])
    model, level = pickle.loads(pickle.dumps(model)), curve(NEW)
    close = {"atol": 1e-5, "rtol": 0}
    assert_allclose(model.predict(NEW)[-1], level[-1], rtol=1e-12)
    for option in ("return_std", "return_cov"):
        actual, expected = (gp.predict(NEW, **{option: True}) for gp in (model, plain))
        assert_allclose(actual[0], expected[0] + level, **close)
        assert_allclose(actual[1], expected[1], **close)
    for prior in (False, True):
        actual, expected = (gp.sample(NEW, n_samples=2, prior=prior) for gp in (model, plain))
        assert_allclose(actual, expected + level[:, None], **close)
    assert_allclose(model.leave_one_out()[0], plain.leave_one_out()[0] + curve(X), **close)
    assert_allclose(model.predict_gradient(NEW), plain.predict_gradient(NEW) + 3 / NEW, **close)
    assert_allclose(model.log_marginal_likelihood(), plain.log_marginal_likelihood(), **close)
    dots, line = model.plot().axes[0].lines
    assert_allclose(dots.get_ydata(), WIGGLE + curve(X))
    assert_allclose(line.get_ydata(), model.predict(line.get_xdata()[:, None]))
    assert_allclose(GPRegressor(mean=curve).sample(NEW), GPRegressor().sample(NEW) + level[:, None])


def test_it_gets_the_users_labels_and_dates():
    dates = pd.date_range("2024-01-01", periods=40, tz=None)
    table = pd.DataFrame({"date": dates, "size": np.arange(40) % 7}, index=np.arange(40) + 100)
    kernel = kernels.Matern(length_scale=[5.0, 5.0])
    model = GPRegressor(kernel, mean=carry, optimize=False, noise_variance=0.01)
    model.fit(table, WIGGLE + carry(table))
    far = pd.DataFrame(
        {"size": [3, 0], "date": pd.to_datetime(["2030-05-05"] * 2)}, index=["a", "b"]
    )
    pd.testing.assert_series_equal(model.predict(far), carry(far))
    assert_allclose(model.predict_gradient(far), [[0.1, 6], [0.1, 0]], atol=1e-6)


@pytest.mark.parametrize("form", [pd.Index, pd.Series, np.asarray, pd.DataFrame])
def test_dates_keep_their_form_where_the_model_makes_them_up(form):
    dates, seen = pd.date_range("2024-01-01", periods=40), set()

    def season(given):
        seen.add((type(given), np.ndim(given)))
        return np.sin((np.ravel(given) - np.datetime64("2024-01-01")) / np.timedelta64(1, "D"))

    model = GPRegressor(kernels.Matern(), mean=season, optimize=False).fit(form(dates), WIGGLE)
    model.plot()
    slope = model.predict_gradient(pd.to_datetime(["2025-01-01"]))
    assert_allclose(slope, [[np.cos(366)]], atol=1e-6)
    assert seen == {(type(form(dates)), np.ndim(form(dates)))}


def test_several_outputs_are_matched_by_label():
    def levels(x):
        return pd.DataFrame({"b": -curve(x), "a": curve(x)})

    y = pd.DataFrame({"a": WIGGLE, "b": 100 * WIGGLE}) + levels(X)
    model = GPRegressor(mean=levels).fit(X, y)
    assert_allclose(model.predict(NEW)[-1], levels(NEW)[["a", "b"]].iloc[-1])
    assert_allclose(model.predict(X) - levels(X)[["a", "b"]], np.outer(WIGGLE, [1, 100]), rtol=0.3)
    assert_allclose(GPRegressor(mean=lambda x: 7.0).fit(X, y).predict([[1e12]]), [[7, 7]])


@pytest.mark.parametrize(
    "wrong", [None, np.nan, np.ones(3), np.ones((40, 2)), np.ones((40, 1, 1)), "text"]
)
def test_a_wrong_answer_is_refused(wrong):
    with pytest.raises(InputError, match="mean"):
        GPRegressor(mean=lambda x: wrong).fit(X, WIGGLE)


def test_save_says_to_pickle(tmp_path):
    fitted = GPRegressor(mean=curve).fit(X, WIGGLE).set_params(mean=None)
    for model in (GPRegressor(mean=curve), fitted):
        with pytest.raises(InputError, match="pickle"):
            gpfin.save(model, tmp_path / "model")
    assert not list(tmp_path.iterdir())
