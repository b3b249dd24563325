"""Valleys, cliffs and narrow spaces."""

import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import gpfin
from gpfin import GpfinWarning, Integer, Optimizer, Real, minimize
from support.functions import BRANIN, CUBE, UNIT, advance, branin
from support.process import run_python


def valley(x, y, z):
    """A thousand times longer than it is wide, and along no axis."""
    return (x + y + z - 1.3) ** 2 + 1e3 * (x - y - 0.2) ** 2 + 1e6 * (x + y - 2 * z + 0.2) ** 2


def test_an_oblique_valley_is_followed_to_its_end():
    regrets = [minimize(valley, CUBE, random_state=seed).best_value for seed in range(5)]
    assert np.median(regrets) < 1e-3


def test_local_steps_are_resumed_and_extended_as_if_unbroken(tmp_path):
    unbroken = minimize(valley, CUBE, n_evals=40).trials
    for n_evals in (13, 14, 29, 40):
        resumed = minimize(valley, CUBE, n_evals=n_evals, checkpoint=tmp_path / "search")
    assert_frame_equal(resumed.trials, unbroken, check_exact=True)
    assert gpfin.load(tmp_path / "search").__getstate__()["state"]["local"]


@pytest.mark.parametrize(
    "penalty", [lambda x: math.nan, lambda x: 1e10, lambda x: 1e300, lambda x: 1e10 * x]
)
def test_a_huge_penalty_does_no_more_harm_than_a_failure(penalty):
    def bowl(x, y):
        return penalty(x) if x > 0.6 else (x - 0.3) ** 2 + (y - 0.6) ** 2

    space = dict.fromkeys("xy", Real(0, 1))
    results = [minimize(bowl, space, n_evals=40, random_state=seed) for seed in range(3)]
    assert np.median([result.best_value for result in results]) < 1e-7
    assert not results[0].trials["value"].max() < penalty(0.6)


@pytest.mark.parametrize("count", [8, 12])
def test_a_tiny_allowed_corner_gets_the_whole_budget(count):
    space = {f"w{at}": Real(0, 1) for at in range(count)}
    trials = minimize(
        lambda **w: sum((weight - 0.1) ** 2 for weight in w.values()),
        space,
        allowed=lambda **w: sum(w.values()) <= 1,
        n_evals=40,
    ).trials
    assert len(trials.drop_duplicates()) == 40
    assert trials[list(space)].sum(axis=1).max() <= 1 + 1e-15


def test_a_warm_start_from_a_wider_box_informs_and_is_never_the_answer():
    def bowl(x, n):
        return (x - 1.5) ** 2 + (n - 4) ** 2 / 10

    wide = minimize(bowl, {"x": Real(-3, 3), "n": Integer(-5, 20)}, n_evals=25)
    narrow = minimize(bowl, {"x": Real(0, 1), "n": Integer(0, 9)}, n_evals=3, warm_start=wide)
    assert len(narrow.trials) == 28
    assert narrow.trials["x"][25:].between(0, 1).all()
    assert narrow.best_params == narrow.predicted_params == {"x": 1.0, "n": 4}
    with pytest.warns(GpfinWarning, match="left out .* of warm_start"):
        minimize(bowl, {"x": Real(1, 2, log=True), "n": Integer(0, 9)}, n_evals=1, warm_start=wide)


class Tensor:
    shape = ()

    def item(self):
        return 0.25


@pytest.mark.parametrize(
    "value", [Decimal("0.25"), Fraction(1, 4), np.array(0.25), np.float32([0.25]), Tensor()]
)
def test_any_kind_of_single_number_is_taken_as_its_float(value):
    trials = minimize(lambda x: (value, {"limit": -x}), UNIT, n_evals=2).trials
    assert trials["value"].tolist() == [0.25, 0.25]


def test_a_log_integer_may_have_a_billion_values():
    space = {"n": Integer(1, 10**9, log=True)}
    result = minimize(lambda n: math.log(n / 31_000_000) ** 2, space, n_evals=25)
    assert result.best_params["n"] == pytest.approx(31_000_000, rel=0.01)


def test_threads_may_run_a_search_each_or_share_one():
    def search(seed):
        return minimize(branin, BRANIN, n_evals=25, random_state=seed).trials

    shared = Optimizer(BRANIN)
    with ThreadPoolExecutor(3) as pool:
        for seed, trials in enumerate(pool.map(search, range(3))):
            assert_frame_equal(trials, search(seed), check_exact=True)
        list(pool.map(lambda _: advance(shared, branin, 10), range(3)))
    assert len(shared.trials.drop_duplicates()) == 30


def test_a_search_does_not_import_scipys_statistics():
    loaded = run_python("""
        import sys, gpfin
        gpfin.minimize(lambda x, y: x * y, dict.fromkeys("xy", gpfin.Real(-1, 2)), n_evals=12)
        print("scipy.stats" in sys.modules)
    """)
    assert loaded == "False"
