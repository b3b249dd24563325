"""Dask, with two worker processes on the loopback interface."""

import os
import socket
import warnings

import dask
import joblib
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import gpfin
from gpfin.cli.main import main
from support import markets

QUICK = {"lookback_months": 6, "n_evals": 10, "start": "2013"}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **options) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


def on_cluster(function, *arguments, **options):
    with joblib.parallel_config(backend="dask"):
        return function(*arguments, n_jobs=-1, **options)


def traced(function, folder):
    """Return the function, which now leaves a line in a file wherever it is unpickled."""

    class Traced:
        def __call__(self, *arguments, **options):
            return function(*arguments, **options)

        def __getstate__(self):
            return True

        def __setstate__(self, _):
            with open(f"{folder}/{os.getpid()}", "a") as file:
                file.write("arrived\n")

    return Traced()


def arrivals(client, folder):
    return [(folder / str(pid)).read_text().count("\n") for pid in client.run(os.getpid).values()]


def test_a_study_is_sent_once_to_each_worker_and_gives_the_serial_weights(client, tmp_path):
    options = QUICK | {"objective": traced(lambda returns: returns.sum(), tmp_path)}
    study = on_cluster(gpfin.walk_forward, markets.prices(), **options)
    serial = gpfin.walk_forward(markets.prices(), **options)
    assert_frame_equal(study.weights, serial.weights, check_exact=True)
    assert arrivals(client, tmp_path) == [1, 1]
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    assert not any(name.startswith("gpfin") for names in plugins for name in names)


def test_a_strategy_from_a_file_runs_on_the_cluster(client, tmp_path, capsys):
    markets.prices().to_csv(tmp_path / "prices.csv")
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def follow(past, days=20):\n"
        "    return np.sign(past.iloc[-1] - past.iloc[-days]) / 4\n"
    )
    words = f"backtest {tmp_path}/prices.csv --strategy {tmp_path}/mine.py:follow --space days=5:50"
    words += " --start 2014-09 --n-evals 4 --lookback-months 3 --quiet"
    printed = []
    for more in ([], ["--scheduler", client.scheduler.address]):
        assert main([*words.split(), *more]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]


def test_a_blend_gives_the_serial_shares(client):
    options = {"n_sets": 20, "start": "2014"}
    blend = on_cluster(gpfin.blend, markets.prices(), **options)
    assert_frame_equal(
        blend.shares, gpfin.blend(markets.prices(), **options).shares, check_exact=True
    )


def test_a_whole_history_rule_is_sent_once_and_gives_the_serial_study(client, tmp_path):
    def rule(prices, days=20):
        return prices.pct_change(days).clip(-0.2, 0.2)

    strategy = gpfin.Strategy(traced(rule, tmp_path), params={"days": 20}, whole_history=True)
    options = QUICK | {"space": {"days": gpfin.Integer(2, 200)}, "retune": "quarterly"}
    study = on_cluster(gpfin.walk_forward, markets.prices(), strategy, **options)
    serial = gpfin.walk_forward(markets.prices(), strategy, **options)
    assert_frame_equal(study.weights, serial.weights, check_exact=True)
    assert arrivals(client, tmp_path) == [1, 1]


def test_a_search_is_sent_once_and_gives_the_serial_history(client, tmp_path):
    problem = traced(lambda x: (x - 0.3) ** 2, tmp_path), {"x": gpfin.Real(0, 1)}
    search = on_cluster(gpfin.minimize, *problem, n_evals=12, batch_size=4)
    assert search.trials.equals(gpfin.minimize(*problem, n_evals=12, batch_size=4).trials)
    assert arrivals(client, tmp_path) == [1, 1]


def test_forecasts_equal_the_serial_ones(client):
    yields = gpfin.sample_yields()[["2Y", "10Y"]][:120]
    table = on_cluster(gpfin.forecast, yields, window=40).table
    assert_frame_equal(table, gpfin.forecast(yields, window=40).table, check_exact=True)


def test_an_error_in_a_worker_comes_back_as_itself(client):
    with pytest.raises(gpfin.InputError, match="objective must give a number"):
        on_cluster(gpfin.walk_forward, markets.prices(), objective=lambda returns: "a", **QUICK)


def test_the_command_takes_the_address_of_a_scheduler(client, tmp_path, capsys):
    markets.prices().to_csv(tmp_path / "prices.csv")
    command = ["backtest", str(tmp_path / "prices.csv"), "--start=2014-06", "--n-evals=9"]

    def finished():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = finished()
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert finished() > before
    remote = capsys.readouterr().out
    assert main(command) == 0
    assert capsys.readouterr().out == remote

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        deaf.bind(("127.0.0.1", 0))
        assert main([*command, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]) == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err


def test_losing_a_worker_midway_changes_nothing(client, tmp_path):
    marker, home = str(tmp_path / "lost"), os.getpid()

    def objective(returns):
        midway = str(returns.index[-1].date()) == "2014-01-01"
        if midway and os.getpid() != home and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return returns.sum()

    study = on_cluster(gpfin.walk_forward, markets.prices(), objective=objective, **QUICK)
    assert os.path.exists(marker)
    serial = gpfin.walk_forward(markets.prices(), objective=objective, **QUICK)
    assert_frame_equal(study.weights, serial.weights, check_exact=True)


def test_one_thread_is_enough_and_a_run_waits_for_it_to_come_back():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    problem, search = (
        (lambda x: (x - 0.3) ** 2, {"x": gpfin.Real(0, 1)}),
        {"n_evals": 8, "batch_size": 2},
    )
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster,
        Client(cluster),
    ):
        messages = []

        def lose_the_worker(*_):
            if not messages:
                cluster.scale(0)
                cluster.sync(cluster._correct_state)

        def bring_it_back(message, *_, **__):
            messages.append(str(message))
            cluster.scale(1)

        with warnings.catch_warnings(action="always", category=gpfin.GpfinWarning):
            warnings.showwarning = bring_it_back
            result = on_cluster(gpfin.minimize, *problem, callback=lose_the_worker, **search)
    assert "the Dask cluster has no worker; waiting for one to join" in messages
    assert result.trials.equals(gpfin.minimize(*problem, **search).trials)
