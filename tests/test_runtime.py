import ast
import ctypes
import os
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpfin
from gpfin._base import core, isa, lapack, parallel
from support.process import run_python

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")
every_build = pytest.mark.skipif(
    find_spec("gpfin._core_baseline") is None and os.environ.get("GPFIN_ALL_BUILDS") != "ON",
    reason="the core was built for this processor alone; set GPFIN_ALL_BUILDS=ON",
)

DATA = """
import numpy as np, gpfin
x = np.random.default_rng(0).random((400, 2))
y = np.sin(5 * x).sum(axis=1) + 0.1 * np.random.default_rng(1).normal(size=400)
"""


def test_every_public_name_loads_and_the_types_ship():
    assert all(getattr(gpfin, name) for name in gpfin.__all__)
    package = Path(gpfin.__file__).parent
    assert (package / "py.typed").exists()
    stub = ast.parse((package / "_base" / "core.pyi").read_text())
    declared = {node.name for node in stub.body if isinstance(node, ast.ClassDef | ast.FunctionDef)}
    declared |= {n.target.id for n in stub.body if isinstance(n, ast.AnnAssign) and not n.value}
    assert declared == {"ISA", *(name for name in vars(core._module) if not name.startswith("_"))}


@every_build
def test_the_baseline_build_gives_the_same_answers():
    source = DATA + (
        "print(*gpfin.GPRegressor(optimize=False, noise_variance=0.01).fit(x, y).predict(x[:3]),"
        " gpfin.backtest(gpfin.sample_prices(simulated=True)).stats['sharpe'],"
        " gpfin._base.core.ISA)"
    )
    *baseline, used = run_python(source, GPFIN_ISA="baseline").split()
    *chosen, _ = run_python(source, GPFIN_ISA="").split()
    assert used == "baseline"
    assert_allclose(np.array(baseline, float), np.array(chosen, float), rtol=1e-9)


@every_build
def test_a_cpu_without_avx2_gets_the_baseline(monkeypatch):
    monkeypatch.setattr("gpfin._processor.has_avx2", lambda: False)
    monkeypatch.delenv("GPFIN_ISA", raising=False)
    assert isa.load_core()[0] == "baseline"
    monkeypatch.setenv("GPFIN_ISA", "avx2")
    with pytest.raises(gpfin.InputError, match="can run only baseline"):
        isa.load_core()


def test_an_installation_for_another_processor_says_so(monkeypatch):
    monkeypatch.setattr("gpfin._processor.has_avx2", lambda: False)
    monkeypatch.setattr(isa, "find_spec", lambda name: object() if "avx2" in name else None)
    monkeypatch.delenv("GPFIN_ISA", raising=False)
    with pytest.raises(gpfin.InputError, match="lacks the baseline build"):
        isa.load_core()


@pytest.mark.parametrize("most", [None, "1"])
def test_cores_are_counted_as_joblib_counts_them(most, monkeypatch):
    if most:
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", most)
    for n_jobs in (3, -1, -2, -1000):
        assert parallel.thread_count(n_jobs) == joblib.effective_n_jobs(n_jobs)


def test_lapack_is_used_only_with_plain_integers(capsys):
    new_capsule = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
    )(("PyCapsule_New", ctypes.pythonapi))
    narrow, wide = b"void (char *, int *, double *)", b"void (char *, int64_t *, double *)"
    assert lapack.has_plain_integers(new_capsule(1, narrow, None))
    assert not lapack.has_plain_integers(new_capsule(1, wide, None))
    gpfin.show_config()
    assert "SciPy's LAPACK" in capsys.readouterr().out


def test_a_seed_gives_one_history_on_any_number_of_threads():
    source = DATA + (
        "optimizer = gpfin.Optimizer({'a': gpfin.Real(0, 1), 'b': gpfin.Real(0, 1)})\n"
        "gpfin.GPRegressor(optimize=False, noise_variance=1).fit(x, y)\n"
        "for (a, b), value in zip(x, y): optimizer.tell({'a': a, 'b': b}, value)\n"
        "print(optimizer.ask())"
    )
    assert len({run_python(source, OPENBLAS_NUM_THREADS=count) for count in "12"}) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's clocks")
def test_a_limit_on_threads_holds_for_a_blas_that_loads_later():
    # The core is called directly, as scikit-learn would load SciPy's BLAS before the limit.
    source = DATA + (
        "import sys, time, threadpoolctl\n"
        "from gpfin._base import core\n"
        "x = np.random.default_rng(0).random((1500, 2))\n"
        "model = core.Model(gpfin.kernels.Matern()._compile(2), x, x[:, :1], serial=False)\n"
        "with threadpoolctl.threadpool_limits(1):\n"
        "    assert 'scipy.linalg' not in sys.modules\n"
        "    posterior = core.Posterior(model, np.zeros(3))\n"
        "    time.sleep(1)  # New threads spin for a while before they sleep.\n"
        "    before = time.process_time() - time.thread_time()\n"
        "    core.ExactEvidence([model])(np.zeros(3)), posterior.predict(x, True)\n"
        "    elsewhere = time.process_time() - time.thread_time() - before\n"
        "after = {pool['num_threads'] for pool in threadpoolctl.threadpool_info()}\n"
        "print('scipy.linalg' in sys.modules, elsewhere < 0.005, after == {min(2, CORES)})"
    )
    source = source.replace("CORES", str(len(os.sched_getaffinity(0))))
    assert run_python(source, OPENBLAS_NUM_THREADS="2") == "True True True"


def test_eight_threads_may_make_their_first_calls_at_once():
    source = DATA + (
        "import threading\n"
        "from concurrent.futures import ThreadPoolExecutor\n"
        "fit = lambda: gpfin.GPRegressor(optimize=False, noise_variance=0.1).fit(x, y)\n"
        "space = lambda: {'a': gpfin.Real(-1, 2)}\n"
        "jobs = 2 * [\n"
        "    lambda: fit().predict(x, return_std=True)[1].sum(),\n"
        "    lambda: gpfin.minimize(lambda a: a * a, space(), n_evals=9).best_value,\n"
        "    lambda: gpfin.backtest(gpfin.sample_prices(simulated=True)).stats['sharpe'],\n"
        "    lambda: gpfin.fit_curve(gpfin.sample_yields().iloc[-1])(4.0),\n"
        "]\n"
        "together = threading.Barrier(8)\n"
        "with ThreadPoolExecutor(8) as pool:\n"
        "    first = list(pool.map(lambda job: (together.wait(), job())[1], jobs))\n"
        "print(np.allclose(first, [job() for job in jobs], rtol=1e-10, atol=0))"
    )
    assert run_python(source, OPENBLAS_NUM_THREADS="2") == "True"


@posix
def test_a_forked_child_fits_and_a_spawned_one_predicts():
    source = DATA + (
        "import multiprocessing as mp\n"
        "gp = gpfin.GPRegressor().fit(x, y)\n"
        "with mp.get_context('fork').Pool(1) as pool:\n"
        "    forked = pool.apply(gpfin.GPRegressor().fit, (x, y)).predict(x)\n"
        "with mp.get_context('spawn').Pool(1) as pool:\n"
        "    spawned = pool.apply(gp.predict, (x,))\n"
        "print(np.allclose(forked, gp.predict(x)), np.allclose(spawned, gp.predict(x)))"
    )
    assert run_python(source, OPENBLAS_NUM_THREADS="2") == "True True"


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads through /proc")
def test_threads_do_not_multiply():
    growth = run_python("""
        import os, gpfin
        prices, counts = gpfin.sample_prices(simulated=True), []
        def objective(returns):
            counts.append(len(os.listdir("/proc/self/task")))
            return returns.sum()
        gpfin.walk_forward(prices, start="2022-12", objective=objective)
        before = max(counts)
        gpfin.walk_forward(prices, start="2022", objective=objective, n_jobs=4)
        print(max(counts) - before)
    """)
    assert 0 < int(growth) <= 4


@posix
def test_the_core_releases_the_gil_and_ctrl_c_stops_it():
    # The timer's thread can send its signal only while the endless solve has let go of the GIL.
    outcome = run_python("""
        import os, signal, threading, numpy as np, gpfin
        signal.signal(signal.SIGINT, signal.default_int_handler)
        root = np.random.default_rng(0).normal(size=(300, 200))
        mu, cov = root[:, 0] ** 3, root @ root.T
        gpfin.allocate(mu, cov)
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            gpfin.allocate(mu, cov, method="admm", tolerance=1e-300, max_iterations=2**31 - 1)
        except KeyboardInterrupt:
            print("interrupted")
    """)
    assert outcome == "interrupted"


@posix
def test_ctrl_c_ends_a_parallel_command_cleanly(tmp_path):
    file = tmp_path / "prices.csv"
    gpfin.sample_prices(simulated=True).to_csv(file)
    command = [sys.executable, "-m", "gpfin", "backtest", file, "--n-jobs=2", "--rebalance=weekly"]
    with subprocess.Popen(
        [*command, "--progress", "--out", tmp_path / "results"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.read(150)  # The progress bar has moved, so the workers are busy.
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (130, b"")
    assert err.endswith(b"gpfin: interrupted\n")
    assert list(tmp_path.iterdir()) == [file]
