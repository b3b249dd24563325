"""Odd arrays, limits, full disks, threads and long use."""

import copy
import gzip
import os
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpfin
from gpfin import InputError, kernels
from support import markets
from support.process import run_python

linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's limits and /proc")
X = np.array([[0, 1], [1, 3], [2, 0], [3, 2], [4, 4], [5, 1], [6, 3], [7, 0]], dtype=float)
Y = np.array([1, 3, 2, 5, 7, 4, 8, 3], dtype=float)
WALK = np.cumsum(np.random.default_rng(0).integers(-3, 4, 200)).astype(float)

CALLS = {
    "kernel": (lambda x: kernels.Matern()(x, x[::-1]), [X]),
    "exact": (lambda x, y: gpfin.GPRegressor().fit(x, y).predict(x), [X, Y]),
    "student": (lambda x, y: gpfin.StudentTRegressor().fit(x, y).predict(x), [X, Y]),
    "sparse": (lambda x, y: gpfin.SparseGPRegressor(n_inducing=4).fit(x, y).predict(x), [X, Y]),
    "committee": (lambda x, y: gpfin.CommitteeRegressor(n_experts=2).fit(x, y).predict(x), [X, Y]),
    "classifier": (lambda x: gpfin.GPClassifier().fit(x, Y > 3).predict_proba(x), [X]),
    "allocate": (lambda mu, cov: gpfin.allocate(mu, cov).weights, [Y[:2], X.T @ X]),
    "limits": (
        lambda mu, top: gpfin.allocate(mu, np.eye(8), max_vol=9, bounds=(0, top)).weights,
        [Y, Y[::-1]],
    ),
    "hurst": (gpfin.hurst, [WALK]),
}


def labelled(array, dtype):
    return (pd.Series if array.ndim == 1 else pd.DataFrame)(array).astype(dtype)


def read_only(array):
    return np.lib.stride_tricks.as_strided(array.copy(), writeable=False)


FORMS = {
    "integer": lambda array: array.astype(np.int16),
    "float32": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "strided": lambda array: np.asfortranarray(array.repeat(2, axis=0))[::2],
    "read-only": read_only,
    "object": lambda array: array.astype(object),
    "Int64": lambda array: labelled(array, "Int64"),
    "Float64": lambda array: labelled(array, "Float64"),
}


def with_first(array, value, dtype=object):
    spoilt = array.astype(dtype)
    spoilt.flat[0] = value
    return spoilt


FAULTS = {
    "infinite": lambda array: with_first(array, np.inf, float),
    "text": lambda array: with_first(array, "many"),
    "complex": lambda array: array * 1j,
    "cube": lambda array: array.reshape(2, 1, -1),
    "NA": lambda array: labelled(with_first(array, None), "Float64"),
    "empty": lambda array: array[:0],
}


@pytest.mark.parametrize("name", CALLS)
def test_any_kind_of_array_gives_the_same_answer_and_is_left_alone(name):
    call, arrays = CALLS[name]
    expected = call(*arrays)
    for form in (*FORMS.values(), np.copy):
        given = [form(array) for array in arrays]
        before = copy.deepcopy(given)
        assert_allclose(np.ravel(call(*given)), np.ravel(expected), atol=1e-12)
        for now, earlier in zip(given, before, strict=True):
            assert_array_equal(now, earlier)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_array_is_refused(name, fault):
    call, (first, *rest) = CALLS[name]
    if (name, fault) == ("kernel", "empty"):
        assert call(first[:0]).shape == (0, 0)
    elif (name, fault) == ("hurst", "NA"):  # Missing values of a series are passed over.
        assert call(FAULTS[fault](first)) == call(first[1:])
    else:
        with pytest.raises(InputError):
            call(FAULTS[fault](first), *rest)


def test_nullable_prices_give_the_same_backtest():
    prices = markets.ragged()
    assert gpfin.backtest(prices.astype("Float64")).equity.equals(gpfin.backtest(prices).equity)


def test_the_deepest_kernel_runs_on_a_small_stack_and_a_deeper_one_is_refused():
    kernel = kernels.Matern()
    for _ in range(25):
        kernel = (kernel * kernels.Constant(1.0)) ** 1
    model, usual = gpfin.GPRegressor(kernel, optimize=False).fit(X, Y), threading.stack_size(2**19)
    try:
        with ThreadPoolExecutor(1) as pool:
            value, _ = pool.submit(model.log_marginal_likelihood, eval_gradient=True).result()
    finally:
        threading.stack_size(usual)
    assert value == pytest.approx(
        gpfin.GPRegressor(kernels.Matern(), optimize=False).fit(X, Y).log_marginal_likelihood()
    )
    with pytest.raises(InputError, match="limit, 50 levels"):
        kernel + 1
    wide = kernels.White()
    for _ in range(8):
        wide = wide + wide
    with pytest.raises(InputError, match="limit, 256"):
        wide + 1


@linux
def test_past_each_limit_comes_a_refusal_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(bytes(2**24)) * 200)
    (tmp_path / "wide.csv").write_text("2020-01-02" + ",1" * 20_001)
    (tmp_path / "ragged.csv").write_text("d" + ",A" * 19_000 + "\n2020-01-02,1" * 2000)
    (tmp_path / "cells.gz").write_bytes(gzip.compress(b"2020-01-02" + b"," * 999 + b"\n") * 26_000)
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(2**33)
    out = run_python(
        f"""
        import functools, pathlib, resource, numpy as np, pandas as pd, gpfin
        gpfin.read_prices, gpfin.backtest
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        paths = sorted(pathlib.Path({str(tmp_path)!r}).iterdir())
        calls = [functools.partial(gpfin.read_prices, path) for path in paths] + [
            lambda: gpfin.kernels.Matern()(np.zeros(20_000)),
            lambda: gpfin.allocate(np.ones(9000), np.broadcast_to(1.0, (9000, 9000))),
            lambda: gpfin.backtest(pd.DataFrame(np.ones((2, 9000)), ["2020-01-02", "2020-01-03"])),
        ]
        for call in calls:
            try:
                call()
            except gpfin.InputError as error:
                print(error)
        """,
        OPENBLAS_NUM_THREADS="1",
    )
    limits = ["256 MB", "25,000,000", "256 MB", "25,000,000", "20,000", *["there are 1.1"] * 3]
    for line, limit in zip(out.splitlines(), limits, strict=True):
        assert limit in line


@linux
def test_small_files_that_unpack_to_huge_ones_are_refused_under_a_cap(tmp_path):
    import pyarrow as pa
    import pyarrow.parquet as pq

    def repeated(value, count):
        return pa.DictionaryArray.from_arrays(pa.array(np.zeros(count, np.int8)), [value])

    pq.write_table(
        pa.table({"a": repeated("x" * 2**12, 2**16 + 1)}), tmp_path / "1", store_schema=False
    )
    pq.write_table(
        pa.table({f"{at}": repeated(1.5, 10**6 + 1) for at in range(25)}), tmp_path / "2"
    )
    pq.write_table(pa.table({"a": [[1.0] * 9]}), tmp_path / "3")
    with zipfile.ZipFile(tmp_path / "model", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("gpfin.json", bytes(2**26))
    out = run_python(
        f"""
        import os, resource, pandas as pd, pyarrow.parquet, gpfin
        os.chdir({str(tmp_path)!r})
        gpfin.read_prices, gpfin.load
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        many = pd.DataFrame({{"maturity": "2030-01-15", "coupon": 1, "price": [99] * 20_001}})
        for call in [
            *(lambda name=name: gpfin.read_prices(name) for name in "123"),
            lambda: gpfin.load("model"),
            lambda: gpfin.fit_bonds(many, settlement="2024-01-15", convention="us"),
        ]:
            try:
                call()
            except gpfin.InputError as error:
                print(error)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before < 150_000)
        """
    )
    said = ["256 MB", "25,000,000", "nested", "20 times its size", "20,000", "True"]
    for line, limit in zip(out.splitlines(), said, strict=True):
        assert limit in line


def command(*arguments, before="", **options):
    source = (
        f"import os, resource, sys\nfrom gpfin.cli.main import main\n{before}\nsys.exit(main())"
    )
    words = [sys.executable, "-c", source, *map(str, arguments)]
    return subprocess.run(words, stderr=subprocess.PIPE, text=True, timeout=120, **options)


@linux
@pytest.mark.parametrize(
    ("trouble", "status"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))", 2),
        ("os.fsync = lambda _: os.kill(os.getpid(), 9)", -9),
    ],
    ids=["no room", "a kill"],
)
def test_trouble_while_writing_leaves_earlier_files_whole(tmp_path, trouble, status):
    (tmp_path / "curve.csv").write_text("earlier")
    assert command("curve", "--sample", "--out", tmp_path, before=trouble).returncode == status
    assert (tmp_path / "curve.csv").read_text() == "earlier"


@linux
def test_a_closed_pipe_ends_quietly_and_a_full_one_plainly():
    reader, writer = os.pipe()
    os.close(reader)
    closed = command("curve", "--sample", stdout=writer)
    os.close(writer)
    assert (closed.returncode, closed.stderr) == (141, "")
    with open("/dev/full", "w") as device:
        full = command("curve", "--sample", stdout=device)
    assert (full.returncode, full.stderr.count("\n")) == (2, 1)
    assert "No space left" in full.stderr


@pytest.mark.parametrize(
    "model",
    [gpfin.GPRegressor(), gpfin.StudentTRegressor(), gpfin.SparseGPRegressor(n_inducing=20)],
    ids=lambda model: type(model).__name__,
)
def test_one_model_serves_several_threads(model):
    x = np.random.default_rng(0).normal(size=(80, 2))
    model.fit(x, np.sin(x).sum(axis=1))

    def ask(shift):
        likelihood = model.log_marginal_likelihood(model.theta_ + shift / 99, eval_gradient=True)
        return np.hstack([*model.predict(x + shift, return_std=True), *likelihood])

    with ThreadPoolExecutor(6) as pool:
        assert_array_equal(list(pool.map(ask, range(60))), list(map(ask, range(60))))


@linux
def test_a_hundred_thousand_calls_leak_nothing():
    grown = run_python(
        """
        import gc, sys, numpy as np, gpfin
        x, cov = np.arange(6.0), np.eye(6)
        model, kernel = gpfin.GPRegressor().fit(x[:, None], np.sin(x)), gpfin.kernels.Matern()
        def refused():
            try:
                gpfin.allocate(x, cov, bounds=(0, 0.1), budget=1)
            except gpfin.InputError:
                pass
        def after(rounds):
            for _ in range(rounds):
                model.predict(x[:, None], return_std=True)
                kernel(x), gpfin.allocate(x, cov), gpfin.allocate(x, cov, bounds=(0, 1)), refused()
            gc.collect()
            pages = int(open("/proc/self/statm").read().split()[1])
            return np.array([4096 * pages, sys.getallocatedblocks()])
        start = after(500)
        print(*(after(20_000) - start))
        """
    )
    resident, blocks = map(int, grown.split())
    assert resident < 300_000  # Less than the smallest allocation for each of 20,000 rounds.
    assert blocks < 500
