import datetime
import enum
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gpfin
from gpfin import InputError, load, save
from gpfin.storage.archive import write
from support.saved_models import FOLDER, answers, fitted_models

pytestmark = pytest.mark.filterwarnings("ignore:the draws may not represent")
SAMPLE = FOLDER / "1" / "student_t.gpfin"


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.gpfin")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_files_of_every_released_format_open(path):
    expected = json.loads((path.parent / "answers.json").read_text())[path.stem]
    assert_allclose(answers(load(path)), expected, rtol=1e-6)


def test_every_model_comes_back_whole(tmp_path):
    models = fitted_models()
    public = {name for name in gpfin.__all__ if name.endswith(("Regressor", "Classifier"))}
    assert {type(model).__name__ for model in models.values()} == public
    for model in models.values():
        save(model, tmp_path / "model")
        loaded = load(tmp_path / "model")
        assert answers(loaded) == answers(model)
        assert repr(loaded) == repr(model)
        assert loaded.kernel_ == model.kernel_
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


def test_unfitted_and_updated_models_are_saved(tmp_path):
    save(gpfin.GPRegressor(random_state=np.random.default_rng(0)), tmp_path / "model")
    model = load(tmp_path / "model").fit([[0], [1], [2]], [0, 1, 1.5]).update([[3]], [1])
    save(model, tmp_path / "model")
    assert_allclose(load(tmp_path / "model").leave_one_out(), model.leave_one_out())


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_product([["a"], [1, 2]], names=["x", "y"]),
        pd.period_range("2020-01", periods=2, freq="M"),
        pd.date_range("2020", periods=2, tz=datetime.timezone(datetime.timedelta(hours=-5))),
        pd.Index([datetime.date(2020, 1, 2), 1.5]),
    ],
)
def test_labels_survive(tmp_path, index):
    model = gpfin.GPRegressor().fit(pd.DataFrame(np.eye(2), index, index), [1, 2])
    save(model, tmp_path / "model")
    assert list(load(tmp_path / "model").leave_one_out()[0].index) == list(index)


def test_a_subclass_of_a_kernel_is_refused_by_name(tmp_path):
    class Mine(gpfin.kernels.Matern):
        pass

    with pytest.raises(InputError, match="the kernel Mine cannot be saved"):
        save(gpfin.GPRegressor(2 * Mine()), tmp_path / "model")
    assert not list(tmp_path.iterdir())


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    path, model = tmp_path / "model", load(SAMPLE)
    path.write_text("earlier")
    colours = list(enum.Enum("Colour", "RED BLUE"))
    with pytest.raises(InputError, match=r"Colour\.RED.* cannot be saved"):
        save(gpfin.GPClassifier().fit([[0], [1]], colours), path)

    def full_disk(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save(model, path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


@given(share=st.floats(0, 0.999), flip=st.booleans())
def test_a_cut_or_changed_file_is_refused_or_reads_the_same(tmp_path_factory, share, flip):
    content, path = bytearray(SAMPLE.read_bytes()), tmp_path_factory.mktemp("damage") / "model"
    at = int(share * len(content))
    content[at] ^= 0xFF
    path.write_bytes(content if flip else content[:at])
    try:
        outcome = answers(load(path)) == answers(load(SAMPLE))
    except InputError as error:
        outcome = flip or "cut short" in str(error)
    assert outcome


def test_foreign_newer_and_pickled_files_are_refused(tmp_path):
    def rewritten(change):
        with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(tmp_path / "model", "w") as new:
            for name in old.namelist():
                new.writestr(*change(name, old.read(name)))
        return tmp_path / "model"

    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    pickled = (tmp_path / "objects.npy").read_bytes()
    for change, message in [
        (lambda name, data: (f"other/{name}", data), "not a file that gpfin saved"),
        (lambda name, data: (name, data.replace(b'"format": 1', b'"format": 99')), "newer gpfin"),
        (lambda name, data: (name, pickled if name.endswith("npy") else data), "damaged"),
    ]:
        with pytest.raises(InputError, match=message):
            load(rewritten(change))
    with pytest.raises(InputError, match="not a file that gpfin saved"):
        load(tmp_path / "objects.npy")
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path / "absent")
    with pytest.raises(InputError, match="save takes one of"):
        save({}, tmp_path / "model")


def test_hyperparameters_that_overflow_are_damage(tmp_path):
    model = load(SAMPLE)
    saved = model.__getstate__()
    saved["state"]["theta"] = saved["state"]["theta"] + 1e6
    write(tmp_path / "model", type(model).__name__, saved)
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path / "model")
