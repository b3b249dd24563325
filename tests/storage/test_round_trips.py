"""Whatever `save` accepts loads equal, and what `load` is given cannot exhaust the machine."""

import datetime
import json
import os
import re
import stat
import sys
import zipfile
import zoneinfo

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_index_equal

import gpfin
from gpfin import GpfinWarning, InputError, kernels, load, save
from gpfin._base import files
from gpfin.storage import encoding

HOUR = datetime.timedelta(hours=1)
ZONES = [
    None, "UTC", "Asia/Kolkata", zoneinfo.ZoneInfo("America/New_York"),
    dateutil.tz.gettz("Europe/Paris"), dateutil.tz.tzutc(), dateutil.tz.tzoffset("X", -9000),
    dateutil.tz.tzlocal(), datetime.timezone(-4 * HOUR, "EDT"), datetime.timezone(HOUR, "CET"),
    datetime.timezone(5.5 * HOUR),
]  # fmt: skip
DATES = st.builds(
    lambda zone, unit, freq: pd.date_range(
        "2021-03-12 09:30", periods=4, freq=freq, tz=zone, unit=unit
    ),
    st.sampled_from(ZONES),
    st.sampled_from(["s", "us", "ns"]),
    st.sampled_from(["B", "100D", "ME"]),
)
PLAIN = st.one_of(
    DATES,
    DATES.map(lambda dates: dates.astype(object)),
    DATES.map(lambda dates: dates.tz_localize(None).to_period("D")),
    DATES.map(lambda dates: dates - dates[0]),
    st.lists(st.text(max_size=3), min_size=4, max_size=4, unique=True).map(pd.Index),
    st.sampled_from(
        ["Int64", "UInt8", "Float32", "int16", "float32", "object", "int64[pyarrow]"]
    ).map(lambda kind: pd.Index([3, 1, 4, 9], dtype=kind)),
    st.sampled_from(
        [
            pd.Index([3, None, 4, 9], dtype="Int64"),
            pd.Index([True, None, False, True], dtype="boolean"),
            pd.Index(["a", None, "b", "c"], dtype="string"),
            pd.Index(["a", 1, 2.5, datetime.date(2020, 1, 1)]),
            pd.interval_range(0, 4),
        ]
    ),
)
LABELS = st.one_of(
    PLAIN,
    st.builds(
        lambda labels, ordered: pd.CategoricalIndex(
            labels, labels.dropna().unique()[::-1], ordered
        ),
        PLAIN,
        st.booleans(),
    ),
    st.builds(lambda *levels: pd.MultiIndex.from_arrays(levels, names=["x", None]), PLAIN, PLAIN),
)
LEAVES = st.sampled_from(
    [
        kernels.Matern(1.5),
        kernels.SquaredExponential(metric="full"),
        kernels.Linear(),
        kernels.Periodic(),
        kernels.RationalQuadratic(),
    ]
)
KERNELS = st.recursive(
    LEAVES,
    lambda parts: st.builds(lambda a, b, add: a + b if add else a * b, parts, parts, st.booleans()),
    max_leaves=3,
)
X = np.array([[0.0, 1], [1, 3], [2, 0], [3, 2]])


def fitted(rows, kernel=None):
    inputs, targets = pd.DataFrame(X, rows, ["a", "b"]), pd.DataFrame(X[::-1] + 1, rows, ["y", 2])
    return gpfin.GPRegressor(kernel, optimize=False).fit(inputs, targets)


@settings(max_examples=150)
@given(rows=LABELS, kernel=KERNELS)
def test_labels_zones_and_kernels_load_equal(tmp_path_factory, rows, kernel):
    model, path = fitted(rows, kernel), tmp_path_factory.mktemp("trip") / "model"
    save(model, path)
    loaded = load(path)
    assert loaded.kernel_ == model.kernel_
    now, then = loaded.leave_one_out()[0], model.leave_one_out()[0]
    for level in range(rows.nlevels):  # As text, dates show their local times and offsets.
        loaded_labels, saved_labels = (
            list(map(str, table.index.get_level_values(level))) for table in (now, then)
        )
        assert loaded_labels == saved_labels
    assert_index_equal(now.columns, then.columns)
    # A fixed offset comes back as the standard library's.
    if "tzoffset" not in repr(
        [getattr(level, "dtype", "") for level in getattr(rows, "levels", [rows])]
    ) + repr(getattr(rows, "categories", "")):
        assert_frame_equal(now, then)


def rewritten(path, change=lambda name, raw: raw, **options):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", **options) as archive:
        for name, raw in members.items():
            archive.writestr(name, change(name, raw))


@pytest.mark.parametrize("zone", [*ZONES[1:], datetime.timezone(HOUR, "Mine")], ids=str)
def test_zones_as_format_1_wrote_them_load(tmp_path, zone):
    rows = pd.date_range("2021-01-12", periods=4, tz=zone)
    save(fitted(rows.tz_convert("Etc/GMT-7")), path := tmp_path / "model")
    rewritten(path, lambda _, raw: raw.replace(b'"Etc/GMT-7"', json.dumps(str(rows.tz)).encode()))
    if str(zone) == "Mine":  # Its offset was never written.
        with pytest.warns(GpfinWarning, match="given in UTC"):
            assert list(load(path).leave_one_out()[0].index) == list(rows)
    else:
        assert list(map(str, load(path).leave_one_out()[0].index)) == list(map(str, rows))


def test_a_zone_that_dateutil_read_from_a_windows_path_is_known(tmp_path):
    rows = pd.date_range("2021-01-12", periods=4, tz="Europe/Paris")
    save(fitted(rows), path := tmp_path / "model")
    written = json.dumps(r"tzfile('C:\\conda\\share\\zoneinfo\\Europe/Paris')").encode()
    rewritten(path, lambda _, raw: re.sub(rb'"[^"]*Europe/Paris"', lambda _: written, raw))
    assert list(map(str, load(path).leave_one_out()[0].index)) == list(map(str, rows))


def test_what_could_not_be_loaded_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setitem(encoding._BUILDERS, "Index", lambda **_: int("unknown"))
    with pytest.raises(InputError, match="not written, since it could not be loaded"):
        save(fitted(list("abcd")), tmp_path / "model")
    assert not list(tmp_path.iterdir())


def test_a_file_may_be_compressed_but_not_without_limit(tmp_path):
    save(model := fitted(None), path := tmp_path / "model")
    rewritten(path, compression=zipfile.ZIP_DEFLATED)
    assert load(path).kernel_ == model.kernel_
    rewritten(path, lambda name, raw: raw + b" " * 2**25 * name.endswith("json"), compression=8)
    with pytest.raises(InputError, match="more than 20 times its size"):
        load(path)
    rewritten(path)  # Size alone is no reason to refuse.
    assert load(path).kernel_ == model.kernel_
    rewritten(path, lambda _, raw: raw.replace(b"(4, 2), }" + b" " * 10, b"(40000000000, 2), }"))
    with pytest.raises(InputError, match="shorter than its shape"):
        load(path)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes, and few may make links")
def test_a_replaced_file_keeps_its_mode_and_a_link_its_place(tmp_path):
    (folder := tmp_path / "real").mkdir()
    (target := folder / "model").touch(0o640)
    (link := tmp_path / "link").symlink_to(target)
    save(fitted(None), link)
    assert link.is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert load(target).n_features_in_ == 2
    save(fitted(None), tmp_path / "new")
    (tmp_path / "plain").touch()
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        save(fitted(None), tmp_path / "pipe")
    assert not list(tmp_path.rglob(".gpfin*"))


def test_a_file_that_is_briefly_held_open_is_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, files.Path.replace

    def held(draft, final):
        if refusals:
            raise refusals.pop()
        replace(draft, final)

    monkeypatch.setattr(files.Path, "replace", held)
    save(fitted(None), tmp_path / "model")
    assert load(tmp_path / "model").n_features_in_ == 2
