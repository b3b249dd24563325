"""Dask: connecting to a scheduler, and keeping a function with its data on every worker."""

import math
import pickle
import queue
import reprlib
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from time import monotonic
from typing import Any, Generic, TypeVar

import cloudpickle
import distributed
import joblib
from dask.base import get_annotations
from dask.utils import parse_timedelta
from distributed.comm import CommClosedError

from gpfin._base.checks import integer, number
from gpfin.errors import GpfinError, GpfinWarning, InputError, InputTypeError

Result = TypeVar("Result")
# How long a run waits for its first worker, and before it says that none is left.
_PATIENCE_SECONDS, _SILENT_SECONDS = 30, 2
#: The `wait_for_workers_timeout` of a backend that was given none.
_JOBLIB_PATIENCE_SECONDS = 10
_SUBMIT_OPTIONS = (
    "workers",
    "allow_other_workers",
    "resources",
    "priority",
    "retries",
    "fifo_timeout",
)
_GONE = "the connection to the Dask scheduler was lost"
_NO_WORKER = "no worker"
_NONE_FITS = "no worker that fits the workers and resources asked for"
_RESOURCES_HELD = "the resources asked for held by tasks that wait for other tasks"


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Send joblib's work to the scheduler at ``address``."""
    try:
        client = distributed.Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client, joblib.parallel_config(backend="dask"):
        yield


class _Resident(distributed.WorkerPlugin):  # type: ignore[misc]
    """A function that is unpickled at its first call.

    A worker that cannot load a plugin fails to start, though it may never get one of these tasks.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            self._function = cloudpickle.dumps(function)
        except (pickle.PicklingError, TypeError) as error:
            raise InputTypeError(f"the work cannot be sent to a Dask worker: {error}") from None

    def setup(self, worker: Any) -> None:
        self._loading = threading.Lock()

    def function(self) -> Any:
        with self._loading:
            if isinstance(self._function, bytes):
                try:
                    self._function = pickle.loads(self._function)
                except ImportError as error:
                    raise InputError(
                        f"a Dask worker lacks a module that the work needs: {error}"
                    ) from None
        return self._function


def _call(plugin: str, *arguments: Any) -> Any:
    return distributed.get_worker().plugins[plugin].function()(*arguments)


class ClusterJob(Generic[Result]):
    """A context in which one function runs many tasks, as joblib's Dask backend is set to run them.

    joblib itself would run them in this process if the cluster had one thread, and give up if it
    lost its workers. The function goes to each worker once, as a plugin, which the scheduler hands
    to workers that join later too. Scattered data would be lost with the worker that held it.
    """

    def __init__(self, backend: Any, function: Callable[..., Result]) -> None:
        self._client, self._function = backend.client, function
        if self._client.asynchronous:
            raise InputError("gpfin needs a Dask client that blocks, and this one is asynchronous")
        self._options, self._patience = _submit_options(backend), _patience(backend)
        self._plugin, self._cleanup = f"gpfin-{uuid.uuid4().hex}", ExitStack()
        self._had_worker = False

    def __enter__(self) -> "ClusterJob[Result]":
        plugin = _Resident(self._function)
        with ExitStack() as cleanup:
            cleanup.enter_context(_seceded())
            cleanup.callback(self._unregister)
            try:
                self._client.register_plugin(plugin, name=self._plugin)
            except ImportError as error:
                raise InputError(
                    f"a Dask worker lacks a module that the work needs: {error}"
                ) from None
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _unregister(self) -> None:
        with suppress(Exception):  # The work is done or has failed, and the cluster may be gone.
            self._client.unregister_worker_plugin(self._plugin)

    def results(self, tasks: Sequence[tuple[Any, ...]]) -> Generator[Result, None, None]:
        """Yield the tasks' results as they finish.

        They are submitted before any worker is waited for, as they make an adaptive cluster grow.
        """
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        futures: list[Any] = []
        try:
            for task in tasks:
                futures.append(self._submit(task))
                futures[-1].add_done_callback(finished.put)
            for _ in futures:
                done = self._next_done(futures, finished)
                self._had_worker = True
                yield done.result()
        except distributed.KilledWorker:
            raise GpfinError(
                "one task ended every Dask worker that took it; do they lack memory?"
            ) from None
        except (CancelledError, CommClosedError):
            raise GpfinError(_GONE) from None
        finally:
            with suppress(Exception):
                self._client.cancel([future for future in futures if not future.done()])

    def _submit(self, task: tuple[Any, ...]) -> Any:
        call = partial(_call, self._plugin, *task)
        try:
            return self._client.submit(call, pure=False, **self._options)
        except (TypeError, ValueError) as error:
            kind = InputTypeError if isinstance(error, TypeError) else InputError
            raise kind(f"Dask refuses a task with the options {self._options}: {error}") from error

    def _next_done(self, futures: list[Any], finished: "queue.SimpleQueue[Any]") -> Any:
        """Wait only so long for a first worker, but for however long to replace a lost one."""
        warned, since = False, monotonic()
        while True:
            with suppress(queue.Empty):
                return finished.get(timeout=min(_SILENT_SECONDS, max(self._patience, 0.5)))
            if (obstacle := self._obstacle(futures)) is None:
                self._had_worker, since = True, monotonic()
            elif self._had_worker and obstacle != _RESOURCES_HELD:
                if not warned:
                    warned, message = True, f"the Dask cluster has {obstacle}"
                    warnings.warn(f"{message}; waiting for one to join", GpfinWarning, stacklevel=1)
            elif monotonic() - since >= self._patience:
                options = f", with the options {self._options}" if self._options else ""
                raise InputError(
                    f"the Dask cluster had {obstacle} for {self._patience:g} seconds{options}; to "
                    "wait longer, give wait_for_workers_timeout to joblib.parallel_config"
                )

    def _obstacle(self, futures: list[Any]) -> str | None:
        """Return what the cluster has that keeps these tasks from running, if anything."""
        if self._client.status != "running":
            raise GpfinError(_GONE)
        if not self._client.nthreads():
            return _NO_WORKER
        if {"workers", "resources"}.isdisjoint([*self._options, *get_annotations()]):
            return None
        keys = [future.key for future in futures if not future.done()]
        obstacle: str | None = self._client.run_on_scheduler(_unmet_restriction, keys)
        return obstacle


def _unmet_restriction(keys: list[str], dask_scheduler: Any) -> str | None:
    """This runs on the scheduler, which alone can match names, hosts and resources to workers."""
    for task in filter(None, map(dask_scheduler.tasks.get, keys)):
        if task.state == "no-worker":
            return _NONE_FITS
        if (worker := task.processing_on) is None or task in worker.long_running:
            continue
        # A task that has seceded keeps its resources. Those of this job will give theirs back.
        holders = [other for other in worker.long_running if other.key not in keys]
        for name, needed in (task.resource_restrictions or {}).items():
            held = sum((other.resource_restrictions or {}).get(name, 0) for other in holders)
            if held and worker.resources.get(name, 0) - held < needed:
                return _RESOURCES_HELD
    return None


def _submit_options(backend: Any) -> dict[str, Any]:
    """Return what the backend passes to ``Client.submit``. No task is pure: it may be noisy."""
    options = {name: value for name, value in backend.submit_kwargs.items() if name != "pure"}
    for name in options:
        if name not in _SUBMIT_OPTIONS:
            raise InputError(
                f"the Dask backend was given {name}, but the options of a task are "
                f"{', '.join(_SUBMIT_OPTIONS)}"
            )
    # The scheduler's own errors for these would not name the option.
    if (priority := options.get("priority")) is not None:
        number("priority", priority)
    if (retries := options.get("retries")) is not None:
        options["retries"] = integer("retries", retries, at_least=0)
    try:
        parse_timedelta(options.get("fifo_timeout", 0))
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(
            f"fifo_timeout must be a time such as '100 ms', not {options['fifo_timeout']!r}"
        ) from None
    if (resources := options.get("resources")) is not None:
        if not isinstance(resources, Mapping):
            raise InputTypeError(f"resources must be a dict of amounts, not {resources!r}")
        options["resources"] = {
            name: number(f"the amount of {name} in resources", amount, at_least=0)
            for name, amount in resources.items()
        }
    if (workers := options.get("workers")) is not None:
        several = isinstance(workers, Iterable) and not isinstance(workers, str)
        options["workers"] = list(workers) if several else [workers]
        if not all(isinstance(worker, Hashable) for worker in options["workers"]):
            raise InputTypeError(f"workers must be names or addresses, not {reprlib.repr(workers)}")
    return options


def _patience(backend: Any) -> float:
    seconds = backend.wait_for_workers_timeout or 0  # As in joblib, None is not to wait.
    if seconds == _JOBLIB_PATIENCE_SECONDS:
        return _PATIENCE_SECONDS
    return (
        seconds if seconds == math.inf else number("wait_for_workers_timeout", seconds, at_least=0)
    )


@contextmanager
def _seceded() -> Iterator[None]:
    """Inside a Dask task, give up its place in the worker's pool, which the new tasks may need."""
    with ExitStack() as stack:
        # These mean that it is not on a worker, is not in the pool, or has seceded already.
        with suppress(ValueError, AttributeError, KeyError):
            distributed.secede()
            stack.callback(distributed.rejoin)
        yield
