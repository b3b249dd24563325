import dataclasses
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.linear_model import Ridge

from gpfin import (
    Categorical,
    InputError,
    Integer,
    Real,
    Strategy,
    TrendStrategy,
    load,
    walk_forward,
)
from support import markets, saved_models
from support.process import run_python

SPACE = {
    "ridge": Real(0.01, 2),
    "trend_months": Integer(2, 6),
    "shrinkage": Categorical([0, "ledoit-wolf"]),
}
QUICK = {"space": SPACE, "lookback_months": 6, "n_evals": 9, "start": "2014-03"}


class Counted:
    """An objective that counts its calls, and is interrupted at the limit."""

    def __init__(self, limit=np.inf, sign=1):
        self.calls, self.limit, self.sign = 0, limit, sign

    def __call__(self, returns):
        self.calls += 1
        if self.calls > self.limit:
            raise KeyboardInterrupt
        return self.sign * returns.sum()


def assert_same(one, other):
    for table in ("trials", "weights", "scores"):
        assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


def test_an_interrupted_study_goes_on_where_it_was(tmp_path):
    options = QUICK | {"checkpoint": tmp_path / "study"}
    with pytest.raises(KeyboardInterrupt):
        walk_forward(markets.prices(), objective=Counted(limit=40), **options)
    resumed = walk_forward(markets.prices(), objective=(rest := Counted()), **options)
    assert_same(resumed, walk_forward(markets.prices(), objective=(whole := Counted()), **QUICK))
    assert rest.calls == whole.calls - 4 * 9 + 1  # One old trial is scored again, as a check.


def test_a_killed_study_keeps_its_finished_dates(tmp_path):
    source = f"""
import os, time, gpfin, pandas
def objective(returns):
    if returns.index[-1].month == 5:
        time.sleep(0.4)
    if returns.index[-1].month == 6:
        os._exit(0)
    return returns.sum()
prices = pandas.read_pickle({str(tmp_path / "prices")!r})
gpfin.walk_forward(prices, objective=objective, n_evals=3, start="2014-03",
                   checkpoint={str(tmp_path / "study")!r})
"""
    markets.prices().to_pickle(tmp_path / "prices")
    run_python(source)
    months = set()

    def objective(returns):
        months.add(returns.index[-1].month)
        return returns.sum()

    walk_forward(
        markets.prices(),
        objective=objective,
        n_evals=3,
        start="2014-03",
        checkpoint=tmp_path / "study",
    )
    assert months == set(range(5, 13))


def test_later_prices_add_only_their_dates_and_the_seed_is_kept(tmp_path):
    options = QUICK | {"checkpoint": tmp_path / "study", "random_state": None}
    seed = walk_forward(markets.prices()[:"2014-08-20"], **options).settings["random_state"]
    longer = walk_forward(markets.prices(), top=2, **options)
    assert_same(longer, walk_forward(markets.prices(), top=2, random_state=seed, **QUICK))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost_bps": 1}, "cost_bps"),
        ({"random_state": 1}, "random_state"),
        ({"cash_rate": 0.01}, "its cash_rate is None, not 0.01"),
        ({"universe": markets.membership(markets.prices())}, "its universe is None"),
        ({"strategy": TrendStrategy(penalty_from="held")}, "penalty_from"),
        ({"allowed": lambda **_: True}, "allowed"),
        ({"strategy": TrendStrategy(max_vol=0.1)}, "max_vol"),
        ({"prices": markets.prices(seed=1)}, "prices up to 2014-03-03 differ"),
        ({"objective": Counted(sign=-1)}, "another objective or signal"),
    ],
)
def test_another_studys_checkpoint_is_refused_and_left_alone(tmp_path, change, message):
    path = tmp_path / "study"
    options = QUICK | {"prices": markets.prices(), "objective": Counted(), "end": "2014-04"}
    walk_forward(checkpoint=path, **options)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        walk_forward(checkpoint=path, **options | change)
    assert path.read_bytes() == before
    with pytest.raises(InputError, match="holds a saved Study"):
        load(path)


def test_a_path_that_cannot_serve_shows_before_any_search(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for path, message in (
        ("notes", "not a file that gpfin saved"),
        ("notes/a", "cannot be written"),
    ):
        with pytest.raises(InputError, match=message):
            walk_forward(
                markets.prices(), objective=Counted(0), checkpoint=tmp_path / path, **QUICK
            )
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize("saved", sorted(saved_models.FOLDER.glob("*/study.checkpoint")))
def test_the_checkpoints_of_every_format_are_used(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("gpfin.portfolio.study.plan.TuningPlan.run", lambda *_: 1 / 0)
    study = saved_models.study(shutil.copy(saved, tmp_path), saved_models.total_return)
    assert study.trials.groupby("date").size().tolist() == [4, 4, 4]


@pytest.mark.parametrize("name", ["cash_rate", "universe", "rebalance"])
def test_what_is_dated_may_grow_but_not_change(name, tmp_path):
    prices = markets.prices()
    whole = {
        "cash_rate": markets.cash_rates(),
        "universe": markets.membership(prices),
        "rebalance": pd.Series(prices.index[::20], prices.index[::20]),
    }[name]
    options = QUICK | {"checkpoint": tmp_path / "study"}
    walk_forward(prices[:"2014-08"], **options, **{name: whole[:"2014-08"]})
    longer = walk_forward(prices, benchmark=prices["A0"], **options, **{name: whole})
    assert_same(longer, walk_forward(prices, **QUICK, **{name: whole}))
    with pytest.raises(InputError, match=r"prices or .* up to 2014-0.* differ"):
        walk_forward(prices, **options, **{name: whole.iloc[::2]})


@dataclasses.dataclass
class Hidden:
    size: float = dataclasses.field(repr=False)


def with_one_changed(array):
    return np.where(np.arange(len(array)) == len(array) // 2, -1, array)


@pytest.mark.parametrize(
    ("saved", "same", "other"),
    [
        (np.arange(5000), np.arange(5000.0), with_one_changed(np.arange(5000))),
        (pd.Series(range(99)), pd.Series(np.arange(99)), pd.Series(with_one_changed(range(99)))),
        (Hidden(1), Hidden(1.0), Hidden(2)),
        (np.array([0.1]), np.array([0.1]), np.array([0.1 + 1e-12])),
        ({"a": {1, 9}, "b": np.nan}, {"b": np.nan, "a": {9, 1}}, {"a": {1, 9}, "b": None}),
        (Ridge(2), Ridge(2).fit([[0], [1]], [0, 1]), Ridge(3)),
        (partial(round, ndigits=1), partial(round, ndigits=1), partial(round, ndigits=2)),
        (pd.Timedelta(days=1), pd.Timedelta(hours=24), pd.Timedelta(days=2)),
    ],
)
def test_options_are_compared_by_value_and_not_as_they_print(saved, same, other, tmp_path):
    def study(unused):
        strategy = Strategy(lambda past, size=0.1, unused=0: [size] * 4, params={"unused": unused})
        options = {"space": {"size": Real(0, 0.2)}, "n_evals": 2, "start": "2014-12"}
        return walk_forward(markets.prices(), strategy, checkpoint=tmp_path / "study", **options)

    assert_same(study(saved), study(same))
    with pytest.raises(InputError, match="its params is another"):
        study(other)
