import itertools
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import gpfin
from gpfin import Categorical, InputError, Integer, Optimizer, Real, load, minimize, save
from gpfin.bayesopt.options import ACQUISITIONS
from support.functions import BRANIN, UNIT, advance, branin, forrester
from support.saved_models import FOLDER, optimizer_allows, optimizer_midway

SPACE = BRANIN | {"kind": Categorical(["a", None, (1, 2)]), "n": Integer(2, 20, step=3)}


def mixed(x, y, kind, n):
    return branin(x, y) + n * (kind == "a"), {"height": y - 10}


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_eight_trials_a_save_and_twelve_more_are_twenty_trials(tmp_path, acquisition):
    save(advance(Optimizer(BRANIN, acquisition=acquisition), branin, 8), tmp_path / "search")
    resumed = advance(load(tmp_path / "search"), branin, 12)
    unbroken = minimize(branin, BRANIN, n_evals=20, acquisition=acquisition)
    assert_frame_equal(resumed.trials, unbroken.trials, check_exact=True)


def test_pending_points_and_constraints_are_saved_and_functions_passed_again(tmp_path):
    optimizer = optimizer_midway()
    save(optimizer, tmp_path / "search")
    with pytest.raises(InputError, match="pass it again, as allowed="):
        load(tmp_path / "search")
    loaded = load(tmp_path / "search", allowed=optimizer_allows)
    assert loaded.pending == optimizer.pending != []
    assert_frame_equal(loaded.trials, optimizer.trials, check_exact=True)
    assert loaded.ask_batch(2) == optimizer.ask_batch(2)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*/optimizer.search")))
def test_optimisers_of_every_released_format_open(path):
    loaded, expected = load(path, allowed=optimizer_allows), optimizer_midway()
    assert_frame_equal(loaded.trials, expected.trials)
    assert len(loaded.pending) == 2
    assert optimizer_allows(**loaded.ask())


@pytest.mark.parametrize("batch_size", [1, 4])
@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_the_same_call_goes_on_after_every_break(tmp_path, error, batch_size):
    calls, finished = itertools.count(1), []

    def fragile(**params):
        if next(calls) % 6 == 0:
            raise error
        finished.append(params)
        return mixed(**params)

    earlier = minimize(mixed, SPACE, n_evals=3, random_state=9)
    options = {"n_evals": 22, "batch_size": batch_size, "warm_start": earlier}
    for _ in range(4):
        with pytest.raises(error):
            minimize(fragile, SPACE, checkpoint=tmp_path / "search", **options)
    for _ in range(2):
        result = minimize(fragile, SPACE, checkpoint=tmp_path / "search", **options)
    assert len(finished) == 22
    assert_frame_equal(result.trials, minimize(mixed, SPACE, **options).trials, check_exact=True)


def test_a_killed_search_goes_on(tmp_path):
    source = """if True:
        import gpfin, sys, time
        def objective(x):
            print(flush=True)
            return (x - 0.3) ** 2
        gpfin.minimize(objective, {"x": gpfin.Real(0, 1)}, n_evals=5000, checkpoint=sys.argv[1])
    """
    path = tmp_path / "search"
    with subprocess.Popen([sys.executable, "-c", source, path], stdout=subprocess.PIPE) as child:
        for _ in range(10):
            child.stdout.readline()
        child.kill()
    done = len(load(path).trials)
    assert done >= 9
    runs = [
        minimize(lambda x: (x - 0.3) ** 2, UNIT, n_evals=done + 5, checkpoint=at).trials
        for at in (path, None)
    ]
    assert_frame_equal(*runs, check_exact=True)


def test_an_unseeded_search_takes_the_seed_of_its_checkpoint(tmp_path):
    options = {"random_state": None, "checkpoint": tmp_path / "search"}
    first = minimize(forrester, UNIT, n_evals=3, **options).trials
    assert minimize(forrester, UNIT, n_evals=6, **options).trials[:3].equals(first)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"space": {"x": Real(0, 2)}}, "space"),
        ({"random_state": 1}, "random_state"),
        ({"kernel": gpfin.kernels.Matern(1.5)}, "kernel"),
        ({"allowed": lambda x: True}, "allowed"),
        ({"warm_start": [({"x": 0.5}, 1.0)]}, "warm_start"),
    ],
)
def test_the_checkpoint_of_another_search_is_refused_and_kept(tmp_path, change, name):
    options = {"space": UNIT, "n_evals": 3, "checkpoint": tmp_path / "search"}
    minimize(forrester, **options)
    before = options["checkpoint"].read_bytes()
    with pytest.raises(InputError, match=f"of another search: its {name} is"):
        minimize(forrester, **options | change)
    assert options["checkpoint"].read_bytes() == before


def test_a_checkpoint_that_cannot_be_kept_is_refused_before_any_evaluation(tmp_path):
    (tmp_path / "notes").write_text("mine")
    save(gpfin.GPRegressor(), tmp_path / "model")
    for space, path, message in [
        (UNIT, tmp_path / "notes", "not a file that gpfin saved"),
        (UNIT, tmp_path / "model", "holds a saved GPRegressor"),
        (UNIT, tmp_path / "notes" / "search", "cannot be written"),
        ({"x": Categorical([min, max])}, tmp_path / "search", "min> cannot be saved"),
    ]:
        with pytest.raises(InputError, match=message):
            minimize(lambda x: pytest.fail("evaluated"), space, checkpoint=path)
    assert (tmp_path / "notes").read_text() == "mine"
