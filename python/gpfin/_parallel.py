"""Independent tasks on several cores, through joblib."""

import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from typing import Any, Generic, TypeVar

from gpfin._checks import integer
from gpfin.errors import InputError

Result = TypeVar("Result")


def checked_jobs(n_jobs: Any) -> int:
    jobs = integer("n_jobs", n_jobs, at_least=-1024, at_most=1024)
    if jobs == 0:
        raise InputError("n_jobs must be a number of workers, or -1 for one on each core, not 0")
    return jobs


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


def progress_bar(label: str, total: int, unit: str) -> Any:
    from tqdm import tqdm

    return tqdm(desc=label, total=total, leave=False, unit=unit, mininterval=0.5)


def stream_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int,
    prefer: str = "threads",
) -> Generator[Result, None, None]:
    """Yield ``function(*task)`` for each task, as they finish. Close it when done.

    Threads are the default, as they start at once and the core releases the GIL;
    ``joblib.parallel_config`` selects another backend.
    """
    if n_jobs == 1:
        yield from (function(*task) for task in tasks)
        return
    from joblib import Parallel, delayed

    gate = _Gate(function)
    parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator_unordered")
    results = parallel(delayed(gate)(*task) for task in tasks)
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
    """Return ``function(*task)`` for each task, in order. A ``label`` shows a progress bar."""
    results: dict[int, Result] = {}
    numbered = [(function, at, task) for at, task in enumerate(tasks)]
    with (
        closing(stream_tasks(_numbered, numbered, n_jobs)) as stream,
        nullcontext() if label is None else progress_bar(label, len(tasks), unit) as bar,
    ):
        for at, result in stream:
            results[at] = result
            if bar is not None:
                bar.update()
    return [results[at] for at in range(len(tasks))]


def _numbered(
    function: Callable[..., Result], at: int, task: tuple[Any, ...]
) -> tuple[int, Result]:
    return at, function(*task)
