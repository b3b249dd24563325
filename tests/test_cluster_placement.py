"""Where Dask runs a job's tasks, and jobs that start with no worker free."""

import contextlib
import threading

import dask
import distributed
import joblib
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import gpfin
from support import markets

# A job that would hang fails after this long.
DEADLINE = 120


@contextlib.contextmanager
def local_client(n_workers):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=n_workers, processes=False, protocol="tcp", **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def search(objective=lambda x: (x - 0.3) ** 2, n_jobs=-1):
    space = {"x": gpfin.Real(0, 1)}
    return gpfin.minimize(objective, space, n_evals=8, batch_size=4, n_jobs=n_jobs).trials


def study(n_jobs):
    return gpfin.walk_forward(markets.prices(), start="2014-10", n_evals=5, n_jobs=n_jobs).weights


def blend(n_jobs):
    rule = gpfin.Strategy(lambda prices, days=20: prices.pct_change(days), whole_history=True)
    options = {"space": {"days": gpfin.Integer(2, 99)}, "n_sets": 4, "start": "2014"}
    return gpfin.blend(markets.prices(), rule, n_jobs=n_jobs, **options).shares


def forecasts(n_jobs):
    return gpfin.forecast(gpfin.sample_yields()[["2Y", "10Y"]][:60], window=40, n_jobs=n_jobs).table


def on_cluster(job=search, **options):
    with joblib.parallel_config(backend="dask", **options):
        return job(n_jobs=-1)


def workers_used(**options):
    with joblib.parallel_config(backend="dask", **options):
        return set(search(lambda x: distributed.get_worker().name)["value"])


@pytest.mark.parametrize("job", [search, study, blend, forecasts])
def test_a_job_runs_inside_a_task_that_has_the_only_thread(job):
    with local_client(1) as client:
        result = client.submit(on_cluster, job).result(DEADLINE)
    assert_frame_equal(result, job(n_jobs=1))


def test_tasks_may_run_several_searches_and_secede_by_themselves():
    def task(_):
        first = on_cluster()
        with distributed.worker_client():
            second = on_cluster()
        with joblib.parallel_config(backend="dask"):
            joblib.Parallel(-1)(joblib.delayed(abs)(at) for at in range(2))
        return first.equals(second) and first.equals(on_cluster())

    with local_client(2) as client:
        assert all(future.result(DEADLINE) for future in client.map(task, range(3)))


def test_an_adaptive_cluster_grows_from_no_worker():
    with local_client(0) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=1000)
        assert_frame_equal(on_cluster(), search(n_jobs=1))


@pytest.fixture(scope="module")
def unequal_workers():
    """Two workers, named 0 and 1. Only the second has a licence."""
    with local_client(2) as client:
        client.sync(client.cluster.workers[1].set_resources, licence=1)
        yield client


@pytest.mark.usefixtures("unequal_workers")
@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"workers": [0]}, {0}),
        ({"workers": [1], "pure": True}, {1}),
        ({"resources": {"licence": 1}}, {1}),
    ],
)
def test_tasks_go_only_to_the_workers_asked_for(options, names):
    assert workers_used(**options) == names


def test_the_other_options_reach_the_scheduler(unequal_workers):
    scheduler = unequal_workers.cluster.scheduler
    address = unequal_workers.cluster.workers[1].address
    assert workers_used(workers=address) == {1}
    assert workers_used(workers=["absent"], allow_other_workers=True) <= {0, 1}
    with joblib.parallel_config(backend="dask", priority=7, retries=2):
        trials = search(lambda x: -current_task().priority[0])
    assert set(trials["value"]) == {7}
    assert not any(name.startswith("gpfin") for name in scheduler.worker_plugins)


def current_task():
    worker = distributed.get_worker()
    return worker.state.tasks[worker.get_current_task()]


@pytest.mark.usefixtures("unequal_workers")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": ["absent"]}, "no worker that fits .* 0.5 seconds.*absent"),
        ({"resources": {"licence": 2}}, "no worker that fits .*licence"),
        ({"worker": [0]}, "was given worker, but"),
        ({"allow_other_workers": True}, "refuses .*allow_other_workers"),
        ({"priority": "high"}, "priority"),
        ({"resources": {"licence": "one"}}, "licence"),
        ({"resources": "licence"}, "resources"),
        ({"fifo_timeout": "soon"}, "fifo_timeout"),
        ({"retries": -1}, "retries"),
        ({"workers": [["a"]]}, "workers"),
    ],
)
def test_options_that_cannot_be_met_are_named(options, message):
    with pytest.raises(gpfin.InputError, match=message):
        on_cluster(wait_for_workers_timeout=0.5, **options)


@pytest.mark.usefixtures("unequal_workers")
def test_an_annotation_that_no_worker_meets_is_refused():
    with dask.annotate(resources={"gpu": 1}), pytest.raises(gpfin.InputError, match="that fits"):
        on_cluster(wait_for_workers_timeout=0.5)


def test_a_task_cannot_wait_for_resources_that_it_holds(unequal_workers):
    def task():
        return on_cluster(resources={"licence": 1}, wait_for_workers_timeout=0.5)

    with pytest.raises(gpfin.InputError, match="held by tasks that wait"):
        unequal_workers.submit(task, resources={"licence": 1}).result(DEADLINE)


@pytest.mark.usefixtures("unequal_workers")
def test_work_that_cannot_reach_a_worker_is_named():
    class Unloadable:
        def __call__(self, x):
            return x

        def __reduce__(self):
            return __import__, ("only_on_the_client",)

    lock = threading.Lock()
    with joblib.parallel_config(backend="dask"):
        with pytest.raises(gpfin.InputError, match=r"lacks a module .*only_on_the_client"):
            search(Unloadable())
        with pytest.raises(gpfin.InputError, match=r"cannot be sent .*lock"):
            search(lambda x: lock.locked())


def test_a_cluster_that_never_gets_a_worker_is_refused():
    with local_client(0), pytest.raises(gpfin.InputError, match=r"had no worker for 0\.5 seconds"):
        on_cluster(wait_for_workers_timeout=0.5)
