"""Every kind of curve is saved and loaded whole."""

import json
import pickle
import zipfile

import pandas as pd
import pytest

import gpfin
from support import curves, saved_models

BOOK = curves.bonds(("2031-05-15", 4.25), ("2050-02-15", 2), face=1e6)
KINDS = saved_models.every_curve()


def reloaded(curve, folder):
    gpfin.save(curve, folder / "curve.gpfin")
    return gpfin.load(folder / "curve.gpfin")


@pytest.mark.parametrize("name", KINDS)
def test_it_answers_and_prints_as_it_did(name, tmp_path):
    curve = KINDS[name]()
    for again in (reloaded(curve, tmp_path), pickle.loads(pickle.dumps(curve))):
        assert (type(again), str(again)) == (type(curve), str(curve))
        assert (saved_models.curve_answers(again) == saved_models.curve_answers(curve)).all()
        if isinstance(curve, gpfin.DiscountCurve):
            assert str(again.risk(BOOK)) == str(curve.risk(BOOK))


def test_the_users_own_table_comes_back(tmp_path):
    bonds = gpfin.sample_bonds().assign(desk=pd.Categorical(["=A1", "b"] * 60), note=None)
    curve = gpfin.fit_bonds(bonds.set_index("identifier"), settlement=curves.DAY, convention="us")
    again = reloaded(curve, tmp_path)
    pd.testing.assert_frame_equal(again.bonds, curve.bonds)
    assert again.bonds.attrs == bonds.attrs
    pd.testing.assert_frame_equal(again.price(BOOK), curve.price(BOOK))


@pytest.mark.parametrize(("old", "new"), [('"ForwardRateBasis"', '"Popen"'), ('"root"', '"other"')])
def test_a_changed_file_is_refused(tmp_path, old, new):
    gpfin.save(curves.sample_curve(), tmp_path / "curve.gpfin")
    with (
        zipfile.ZipFile(tmp_path / "curve.gpfin") as source,
        zipfile.ZipFile(tmp_path / "changed.gpfin", "w") as target,
    ):
        assert json.loads(source.read("gpfin.json"))["kind"] == "BondCurve"
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old.encode(), new.encode()))
    with pytest.raises(gpfin.InputError, match="damaged"):
        gpfin.load(tmp_path / "changed.gpfin")
