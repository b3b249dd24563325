"""Dask: connecting to a scheduler, and keeping a function with its data on every worker."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import distributed
import joblib

from gpfin.errors import InputError

_PATIENCE_SECONDS = 30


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
