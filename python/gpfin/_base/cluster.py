"""Dask: connecting to a scheduler, and keeping a function with its data on every worker."""

import queue
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import distributed
import joblib
from distributed.comm import CommClosedError

from gpfin.errors import GpfinError, GpfinWarning, InputError

Result = TypeVar("Result")
# How long a run waits for its first worker, and before it says that none is left.
_PATIENCE_SECONDS, _SILENT_SECONDS = 30, 2
_GONE = "the connection to the Dask scheduler was lost"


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
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function


@contextmanager
def resident(client: Any, function: Callable[..., Any]) -> Iterator[Callable[..., Any]]:
    """Send ``function`` once to each worker, and give a small stand-in that calls it there.

    The scheduler hands a plugin to workers that join later too. Scattered data would be lost with
    the worker that held it.
    """
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(
            f"the Dask cluster had no worker for {_PATIENCE_SECONDS} seconds"
        ) from None
    name = f"gpfin-{uuid.uuid4().hex}"
    try:
        try:
            client.register_plugin(_Resident(function), name=name)
        except ImportError as error:
            raise InputError(f"a Dask worker lacks a module that the work needs: {error}") from None
        yield partial(_call, name)
    finally:
        with suppress(Exception):  # The work is done or has failed, and the cluster may be gone.
            client.unregister_worker_plugin(name)


def _call(name: str, *arguments: Any) -> Any:
    return distributed.get_worker().plugins[name].function(*arguments)


def results_from(
    client: Any, function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]]
) -> Generator[Result, None, None]:
    """Yield the tasks' results as they finish, for however long the cluster has no worker.

    joblib would run them in this process if the cluster had one thread, and give up if it had none.
    """
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    futures = [client.submit(partial(function, *task), pure=False) for task in tasks]
    try:
        for future in futures:
            future.add_done_callback(finished.put)
        for _ in futures:
            yield _next_done(client, finished).result()
    except distributed.KilledWorker:
        raise GpfinError(
            "one task ended every Dask worker that took it; do they lack memory?"
        ) from None
    except (CancelledError, CommClosedError):
        raise GpfinError(_GONE) from None
    finally:
        with suppress(Exception):
            client.cancel([future for future in futures if not future.done()])


def _next_done(client: Any, finished: "queue.SimpleQueue[Any]") -> Any:
    said = False
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=_SILENT_SECONDS)
        if client.status != "running":
            raise GpfinError(_GONE)
        if not said and not client.nthreads():
            said, message = True, "the Dask cluster has no worker; waiting for one to join"
            warnings.warn(message, GpfinWarning, stacklevel=1)
