"""Independent tasks on several threads, or through joblib on processes or machines."""

import functools
import os
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from gpfin._base.cancelling import cancel_this_thread_by
from gpfin._base.checks import integer
from gpfin.errors import InputError

Result = TypeVar("Result")
_Stream: TypeAlias = Generator[tuple[int, Result], None, None]
_CPU_QUOTAS = ("cpu.max", "cpu/cpu.cfs_quota_us")


def checked_jobs(n_jobs: Any) -> int:
    jobs = integer("n_jobs", n_jobs, at_least=-1024, at_most=1024)
    if jobs == 0:
        raise InputError("n_jobs must be a number of workers, or -1 for one on each core, not 0")
    return jobs


def thread_count(n_jobs: int) -> int:
    """Return the workers that ``n_jobs`` stands for. -1 is one on each core, and -2 one fewer."""
    if n_jobs > 0:
        return n_jobs
    return max(_cores() + 1 + n_jobs, 1)


def _cores() -> int:
    """Count as joblib does. It is slow to import, so it is asked only if a quota may apply."""
    if sys.platform == "linux" and "LOKY_MAX_CPU_COUNT" not in os.environ:
        files = (Path("/sys/fs/cgroup", name) for name in _CPU_QUOTAS)
        if all(file.read_text().startswith(("max", "-1")) for file in files if file.exists()):
            return len(os.sched_getaffinity(0))
    from joblib import cpu_count

    return int(cpu_count())


class _Gate(Generic[Result]):
    """A function whose calls can be stopped and waited for.

    joblib abandons its threads on an error or Ctrl-C. One that is still inside the core when the
    interpreter exits would abort the process.
    """

    def __init__(self, function: Callable[..., Result]) -> None:
        self._function = function
        self._changed = threading.Condition()
        self._running, self._closed = 0, False

    def __call__(self, *arguments: Any) -> Result | None:
        with self._changed:
            if self._closed:
                return None
            self._running += 1
        try:
            return self._function(*arguments)
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: self._running == 0)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Gate, (self._function,)


def joblib_backend(prefer: str) -> Any:
    """Return joblib's backend, or None where nobody can have chosen one. It is slow to import."""
    if "joblib" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    return get_active_backend(prefer=prefer)[0]


def progress_bar(label: str, total: int, unit: str) -> Any:
    from tqdm import tqdm

    return tqdm(desc=label, total=total, leave=False, unit=unit, mininterval=0.5)


class Workers(Generic[Result]):
    """A context in which one function runs many tasks. Bind large data to it, and not to the tasks.

    Threads are the default, as they start at once and the core releases the GIL;
    ``joblib.parallel_config`` selects another backend. Dask's workers get the function only once.
    """

    def __init__(
        self, function: Callable[..., Result], n_jobs: int, prefer: str = "threads"
    ) -> None:
        self._function: Callable[..., Any] = functools.partial(_numbered, function)
        self._n_jobs, self._prefer, self._cleanup = n_jobs, prefer, ExitStack()
        self._on_threads = prefer == "threads"
        self._stream: _Stream[Result] | None = None
        self._client: Any = None

    def __enter__(self) -> "Workers[Result]":
        if self._n_jobs != 1 and (backend := joblib_backend(self._prefer)) is not None:
            self._on_threads = type(backend).__name__ == "ThreadingBackend"
            if type(backend).__name__ == "DaskDistributedBackend":
                from gpfin._base.cluster import resident

                self._client = backend.client
                stand_in = resident(self._client, self._function)
                self._function = self._cleanup.enter_context(stand_in)
        return self

    def __exit__(self, *_: object) -> None:
        with self._cleanup:
            if self._stream is not None:
                self._stream.close()

    def stream(
        self, tasks: Sequence[tuple[Any, ...]], label: str | None = None, unit: str = "date"
    ) -> Iterator[tuple[int, Result]]:
        """Yield each task's position and result as it finishes. A label shows a progress bar."""
        self._stream = self._results(tasks)
        with nullcontext() if label is None else progress_bar(label, len(tasks), unit) as bar:
            for finished in self._stream:
                yield finished
                if bar is not None:
                    bar.update()

    def _results(self, tasks: Sequence[tuple[Any, ...]]) -> _Stream[Result]:
        if self._n_jobs == 1:
            return (self._function(at, *task) for at, task in enumerate(tasks))
        if self._client is not None:
            from gpfin._base.cluster import results_from

            return results_from(
                self._client, self._function, [(at, *own) for at, own in enumerate(tasks)]
            )
        return self._from_threads(tasks) if self._on_threads else self._from_joblib(tasks)

    def _from_threads(self, tasks: Sequence[tuple[Any, ...]]) -> _Stream[Result]:
        from concurrent.futures import ThreadPoolExecutor, as_completed

        run, cancelled = self._function, threading.Event()
        pool = ThreadPoolExecutor(
            thread_count(self._n_jobs), "", cancel_this_thread_by, (cancelled,)
        )
        try:
            for done in as_completed(pool.submit(run, at, *task) for at, task in enumerate(tasks)):
                yield done.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)

    def _from_joblib(self, tasks: Sequence[tuple[Any, ...]]) -> _Stream[Result]:
        from joblib import Parallel, delayed

        gate = _Gate(self._function)
        parallel = Parallel(self._n_jobs, prefer=self._prefer, return_as="generator_unordered")
        results = parallel(delayed(gate)(at, *task) for at, task in enumerate(tasks))
        try:
            for result in results:  # noqa: UP028 (yield from would close it before the gate)
                yield result
        finally:
            gate.close()
            with warnings.catch_warnings(action="ignore"):  # joblib's note of the tasks it cancels.
                results.close()


def run_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int,
    label: str | None = None,
    unit: str = "date",
) -> list[Result]:
    """Return ``function(*task)`` for each task, in order."""
    with Workers(function, n_jobs) as workers:
        results = dict(workers.stream(tasks, label, unit))
    return [results[at] for at in range(len(tasks))]


def _numbered(function: Callable[..., Result], at: int, *task: Any) -> tuple[int, Result]:
    return at, function(*task)
