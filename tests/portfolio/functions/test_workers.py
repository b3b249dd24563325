"""A user's function on several workers or a slow one: results, Ctrl-C and the time left."""

import contextlib
import importlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from gpfin import Integer, Strategy, backtest, blend, walk_forward
from gpfin._base.helper_processes import HelperProcesses
from gpfin.errors import LookAheadError
from support import markets, rules

PRICES = markets.prices(3)
OPTIONS = {"space": rules.SPACE, "data": {"carry": rules.carry_for(PRICES)}}


@pytest.fixture
def notes():
    """The lines that gpfin writes about how a job is going."""
    lines, handler = [], logging.Handler()
    handler.emit = lambda record: lines.append(record.getMessage())
    logging.getLogger("gpfin.notices").addHandler(handler)
    yield lines
    logging.getLogger("gpfin.notices").removeHandler(handler)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def with_a_helper(folder, rule=rules.whole):
    """Return the rule, which here waits for a helper to be ready, and there notes its calls."""
    home, marker = os.getpid(), folder / "helped"

    def traced(prices, carry, fast=10, slow=60, share=0.3):
        if os.getpid() != home:
            print("this must not get among the answers")
            with marker.open("a") as file:
                file.write(f"{fast}\n")
        elif fast != 10:
            until(marker.exists)
            time.sleep(0.005)
        return rule(prices, carry, fast, slow, share)

    return Strategy(traced, whole_history=True), marker


@pytest.mark.parametrize(
    ("job", "options"),
    [
        (blend, {"n_sets": 24}),
        (walk_forward, {"n_evals": 25, "lookback_months": 6, "start": "2012-06"}),
    ],
)
def test_helpers_and_threads_give_the_serial_result(job, options, tmp_path, notes):
    serial = job(PRICES, Strategy(rules.whole, whole_history=True), **OPTIONS, **options)
    strategy, marker = with_a_helper(tmp_path)
    helped = job(PRICES, strategy, n_jobs=2, **OPTIONS, **options)
    assert marker.read_text().count("\n") > 2
    with joblib.parallel_config(backend="threading"):
        threaded = job(PRICES, strategy, n_jobs=2, **OPTIONS, **options)
    for other in (helped, threaded):
        assert_frame_equal(other.weights, serial.weights, check_exact=True)
        assert other.summary() == serial.summary()
    assert not any("n_jobs has little" in line for line in notes)


def test_a_leak_is_caught_by_helpers_too(tmp_path):
    def leaky(prices, carry, fast, slow, share):
        return rules.whole(prices, carry, fast, slow, share).shift(-5 * (fast != 10))

    with pytest.raises(LookAheadError):
        blend(PRICES, with_a_helper(tmp_path, leaky)[0], n_sets=8, n_jobs=2, **OPTIONS)


@pytest.mark.parametrize("fault", ["cannot be sent", "answers otherwise", "dies", "raises"])
def test_what_a_helper_cannot_do_is_done_here(fault, tmp_path, notes):
    home, lock, marker = (
        os.getpid(),
        threading.Lock() if fault == "cannot be sent" else None,
        tmp_path / "tried",
    )

    def square(x):
        if os.getpid() != home:
            marker.touch()
            os._exit(1) if fault == "dies" else 1 / 0
        until(lambda: notes or (fault == "raises" and marker.exists()))
        with lock or contextlib.nullcontext():
            return x * x

    with HelperProcesses(square, 2, lambda: fault != "answers otherwise") as helpers:
        assert dict(helpers.stream([(x,) for x in range(5)])) == {x: x * x for x in range(5)}
    assert len(notes) == (fault != "raises")
    assert all("n_jobs has little effect" in line for line in notes)


SLOW = """
import os, time, gpfin, numpy as np
def rule(prices, size=0.1):
    if size != 0.1:
        os.write(2, b"busy\\n")
        time.sleep(0.05)
    return prices * 0 + size if {whole} else np.full(prices.shape[1], size)
try:
    gpfin.{job}(gpfin.sample_prices(simulated=True), gpfin.Strategy(rule, whole_history={whole}),
                space={{"size": gpfin.Real(0, 0.05)}}, n_jobs=2)
except KeyboardInterrupt:
    os.write(2, b"stopped\\n")
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("job", "whole"), [("blend", False), ("walk_forward", False), ("walk_forward", True)]
)
def test_ctrl_c_stops_the_workers_within_a_few_calls(job, whole):
    with subprocess.Popen(
        [sys.executable, "-c", SLOW.format(job=job, whole=whole)],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        for _ in range(4):
            while process.stderr.readline() not in (b"busy\n", b""):
                pass
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()  # It ends only when no helper holds the pipe either.
    assert process.returncode == 0
    assert rest.endswith(b"stopped\n")
    assert rest.count(b"busy") < 20  # A second's worth. One task has a thousand.


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when told to, or by its second entry at each reading."""
    state = [0.0, 0.0]

    def read():
        state[0] += state[1]
        return state[0]

    monkeypatch.setattr("gpfin.portfolio.functions.clock.perf_counter", read)
    return state


def test_a_slow_function_of_past_is_told_of_whole_history_early_and_once(clock, notes):
    heard_by = []

    def slow(past, size=0.1):
        clock[0] += 0.25
        heard_by.append(len(notes))
        return np.full(4, size)

    backtest(PRICES, Strategy(slow), rebalance="weekly")
    (line,) = notes
    assert heard_by.index(1) == 8
    assert float(line.split()[3]) == pytest.approx(clock[0] - 2, rel=0.2)
    assert "seconds are left. 100% of the time goes to your function" in line
    assert "whole_history=True" in line

    began = clock[0]
    walk_forward(PRICES, Strategy(slow), space={"size": Integer(0, 1)}, lookback_months=6)
    assert float(notes[1].split()[3]) == pytest.approx(clock[0] - began - 2, rel=0.3)


def test_other_slow_runs_say_where_their_time_goes_and_quick_ones_nothing(clock, notes):
    def slow(prices, carry, fast=10, slow=60, share=0.3):
        clock[0] += 1
        return rules.whole(prices, carry, fast, slow, share)

    blend(PRICES, Strategy(slow, whole_history=True), n_sets=20, **OPTIONS)
    assert "roughly 42 seconds are left" in notes[0]
    assert "n_jobs shares out those calls" in notes[0]
    options = {"lookback_months": 6, "n_evals": 3}
    walk_forward(PRICES, **options)
    assert len(notes) == 1
    clock[1] = 1.0
    walk_forward(PRICES, **options)
    assert "Most of the time goes to the search and its trials" in notes[1]


def test_a_helper_gets_the_rules_module_as_it_stands_and_does_not_run_it(
    tmp_path, monkeypatch, notes
):
    (tmp_path / "my_rule.py").write_text(
        "import os, pathlib, time\n"
        "HOME, SIZE, FOLDER = 0, 1, pathlib.Path(__file__).parent\n"
        "(FOLDER / f'imported {os.getpid()}').touch()\n"
        "def rule(prices, days=1):\n"
        "    if os.getpid() != HOME:\n"
        "        (FOLDER / f'helped {days}').touch()\n"
        "    for _ in range(3000 * (days > 1 and os.getpid() == HOME)):\n"
        "        if len(list(FOLDER.glob('helped*'))) > 1: break\n"
        "        time.sleep(0.01)\n"
        "    return SIZE * prices.pct_change(days)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("my_rule")
    module.HOME, module.SIZE = os.getpid(), 0.5
    blend(
        PRICES, Strategy(module.rule, whole_history=True), space={"days": Integer(2, 5)}, n_jobs=2
    )
    assert len(list(tmp_path.glob("helped*"))) > 1
    assert len(list(tmp_path.glob("imported*"))) == 1
    assert not any("n_jobs has little" in line for line in notes)
