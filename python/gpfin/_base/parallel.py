"""Independent tasks on several threads, or through joblib on processes or machines."""

import functools
import os
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from gpfin._base.cancelling import cancel_this_thread_by
from gpfin._base.checks import integer
from gpfin._base.progress import progress_bar
from gpfin.errors import InputError

if TYPE_CHECKING:
    from gpfin._base.cluster import ClusterJob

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

    try:
        return get_active_backend(prefer=prefer)[0]
    except ValueError:  # The caller requires shared memory, which rules out processes.
        return get_active_backend(prefer="threads")[0]


def _is_kind(backend: Any, name: str) -> bool:
    """Like ``isinstance``, without importing the class, which for Dask imports all of Dask."""
    return any(kind.__name__ == name for kind in type(backend).__mro__)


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
        self._backend: Any = None
        self._cluster: ClusterJob[tuple[int, Result]] | None = None

    def __enter__(self) -> "Workers[Result]":
        if self._n_jobs != 1 and (backend := joblib_backend(self._prefer)) is not None:
            self._backend = backend
            self._on_threads = type(backend).__name__ == "ThreadingBackend"
            if _is_kind(backend, "DaskDistributedBackend"):
                from gpfin._base.cluster import ClusterJob

                self._cluster = self._cleanup.enter_context(ClusterJob(backend, self._function))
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
        if self._cluster is not None:
            return self._cluster.results([(at, *task) for at, task in enumerate(tasks)])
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

        _require_streaming(self._backend)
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


def _require_streaming(backend: Any) -> None:
    """Checkpoints need each result as it comes. A forked pool also hangs if it loses a process."""
    if backend is None or _is_kind(backend, "SequentialBackend"):
        return
    if not backend.supports_return_generator:
        raise InputError(
            f"joblib's {type(backend).__name__} cannot hand back results as they finish; "
            'for processes, use joblib.parallel_config(backend="loky")'
        )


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
