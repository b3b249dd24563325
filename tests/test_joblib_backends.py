"""The settings of joblib other than Dask."""

import os

import joblib
import pytest

import gpfin
from support import markets

SEARCH = {"space": {"x": gpfin.Real(0, 1)}, "n_evals": 4, "batch_size": 2, "n_jobs": 2}


def rule(prices, days=20):
    return prices.pct_change(days).clip(-0.2, 0.2)


@pytest.mark.parametrize(
    "job",
    [
        lambda: gpfin.minimize(lambda x: x, **SEARCH),
        lambda: gpfin.walk_forward(markets.prices(), start="2014-10", n_evals=4, n_jobs=2),
        lambda: gpfin.blend(
            markets.prices(),
            gpfin.Strategy(rule, whole_history=True),
            space={"days": gpfin.Integer(2, 200)},
            n_sets=4,
            n_jobs=2,
        ),
        lambda: gpfin.forecast(gpfin.sample_yields()[["2Y", "10Y"]][:60], window=40, n_jobs=2),
    ],
)
def test_the_refusal_of_multiprocessing_names_loky(job):
    with (
        joblib.parallel_config(backend="multiprocessing"),
        pytest.raises(gpfin.InputError, match=r"MultiprocessingBackend .*loky"),
    ):
        job()


@pytest.mark.parametrize("config", [{"backend": "sequential"}, {"require": "sharedmem"}])
def test_a_search_stays_in_this_process_if_asked_to(config):
    with joblib.parallel_config(**config):
        trials = gpfin.minimize(lambda x: os.getpid(), **SEARCH).trials
    assert trials["value"].tolist() == [os.getpid()] * 4
