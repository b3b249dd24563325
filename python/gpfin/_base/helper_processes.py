"""Calls of a Python function, shared between this process and some others.

Threads cannot speed up pandas, and a pool of processes would take most of a second to start. So
this process works too, and never waits for a helper that is not ready. Helpers are started afresh
for each job, since a kept one would still hold the old code of a module that was edited. They are
not forked, which can hang a library that has threads.
"""

import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import types
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, Generic, TypeAlias, TypeVar

import cloudpickle

from gpfin._base.progress import notify

Result = TypeVar("Result")
Task: TypeAlias = tuple[Any, ...]

# Imports make many objects and no garbage, so none is looked for until the job is loaded.
_HELPER = "import gc; gc.disable(); from gpfin._base.helper_processes import serve; serve()"
# An answer then usually crosses in one piece, and its reader needs the GIL just once.
_PIPE_BYTES = 2**20

# cloudpickle's choice of what to send by value is one for the whole process.
_pickling = threading.Lock()
#: In a helper, "loading" and then "serving".
_state = ""


class HelperProcesses(Generic[Result]):
    """A context that runs a function's tasks. What a helper cannot do is done in this process."""

    def __init__(
        self,
        function: Callable[..., Result],
        workers: int,
        agrees: Callable[[], bool],
        module: str = "",
    ) -> None:
        """A helper is used only if ``agrees`` is true there: it may lack state that is here.

        What is needed of ``module`` is sent as it now stands, so that helpers need not import it.
        """
        if _state == "loading":
            raise RuntimeError("importing its module starts a run")
        self._function, self._agrees, self._module = function, agrees, sys.modules.get(module)
        self._workers = 1 if _state else workers
        #: Tasks with their positions. None tells a helper's thread to end.
        self._waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
        #: A task's position, with its result in a list, which is empty if the helper failed.
        self._done: queue.SimpleQueue[tuple[int, list[Result]]] = queue.SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._threads: list[threading.Thread] = []
        self._lost, self._closed = threading.Lock(), False

    def __enter__(self) -> "HelperProcesses[Result]":
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        for process in self._processes:
            process.kill()
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()

    def stream(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Result]]:
        """Yield each task's position and result as it finishes."""
        self._start(min(self._workers, len(tasks)) - 1)
        for numbered in enumerate(tasks):
            self._waiting.put(numbered)
        for _ in tasks:
            at, outcome = self._next()
            yield at, outcome[0] if outcome else self._function(*tasks[at])

    def _next(self) -> tuple[int, list[Result]]:
        """Return a helper's outcome, or else a task to do here."""
        if self._done.empty():
            with contextlib.suppress(queue.Empty):
                return self._waiting.get_nowait()[0], []
        return self._done.get()

    def _start(self, count: int) -> None:
        if count <= len(self._processes) or self._lost.locked():
            return
        try:
            job = _pickled((self._function, self._agrees), self._module)
            while len(self._processes) < count:
                self._processes.append(process := _new_helper())
                thread = threading.Thread(target=self._feed, args=(process, job), daemon=True)
                thread.start()
                self._threads.append(thread)
        except Exception as error:  # A function that holds a lock or a file, for one.
            self._go_without(f"{type(error).__name__}: {error}")

    def _feed(self, process: "subprocess.Popen[bytes]", job: bytes) -> None:
        numbered = None
        try:
            with process:
                if (fault := _ask(process, job)) is not None:
                    self._go_without(fault)
                    return
                while (numbered := self._waiting.get()) is not None:
                    self._done.put(
                        (numbered[0], _ask(process, _pickled(numbered[1], self._module)))
                    )
                    numbered = None
        except Exception as error:
            self._go_without(f"{type(error).__name__}: {error}")
        finally:
            if numbered is not None:
                self._done.put((numbered[0], []))

    def _go_without(self, reason: str) -> None:
        if not self._closed and self._lost.acquire(blocking=False):
            notify(
                f"n_jobs has little effect, as another process cannot run your function ({reason})"
            )


def _pickled(item: Any, module: types.ModuleType | None) -> bytes:
    with _pickling:
        if (
            module is not None
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ):
            cloudpickle.register_pickle_by_value(module)
            try:
                with contextlib.suppress(Exception):  # It may still go by its name.
                    return bytes(cloudpickle.dumps(item))
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        return bytes(cloudpickle.dumps(item))


def _new_helper() -> "subprocess.Popen[bytes]":
    path = os.pathsep.join(str(folder) or os.getcwd() for folder in sys.path)
    return subprocess.Popen(
        [sys.executable, "-c", _HELPER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,  # Ctrl-C is for this process, which then ends the helpers.
        pipesize=_PIPE_BYTES,
    )


def _ask(process: "subprocess.Popen[bytes]", message: bytes) -> Any:
    assert process.stdin is not None
    assert process.stdout is not None
    _send(process.stdin, message)
    return pickle.loads(_receive(process.stdout))


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    if len(size := pipe.read(8)) < 8:
        raise EOFError("the process ended")
    return pipe.read(int.from_bytes(size))


def serve() -> None:
    """Be a helper, until the other process closes its pipes."""
    global _state
    _state = "loading"
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the function prints or reads must not mix with the messages.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with contextlib.suppress(EOFError, BrokenPipeError):
        job = _receive(incoming)
        try:
            function, agrees = pickle.loads(job)
            _state = "serving"
            gc.freeze()
            gc.enable()
            fault = None if agrees() else "it gives another answer there"
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"
        _send(outgoing, pickle.dumps(fault))
        while fault is None:
            task = _receive(incoming)
            try:
                reply = pickle.dumps([function(*pickle.loads(task))], pickle.HIGHEST_PROTOCOL)
            except Exception:
                reply = pickle.dumps([])
            _send(outgoing, reply)
