"""The loop of a whole search: ask, evaluate, record, and decide whether to go on."""

import functools
import math
import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from time import monotonic
from typing import Any, TypeAlias

import numpy as np

from gpfin._base.checks import flag, integer, number
from gpfin._base.parallel import Workers, checked_jobs
from gpfin._base.progress import progress_bar
from gpfin._base.text import counted
from gpfin.bayesopt.answers import split
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.result import SearchResult
from gpfin.errors import InputTypeError, SearchError

Catch: TypeAlias = type[Exception] | tuple[type[Exception], ...]


@dataclass
class Loop:
    """The options of `minimize` that are not the optimiser's."""

    objective: Callable[..., Any]
    n_evals: int
    batch_size: int
    n_jobs: int
    catch: Catch
    max_seconds: float | None
    patience: int | None
    callback: Callable[[Optimizer], object] | None
    checkpoint: str | os.PathLike[str] | None
    progress: bool

    def __post_init__(self) -> None:
        if not callable(self.objective):
            raise InputTypeError(f"objective must be a function, not {self.objective!r}")
        if self.callback is not None and not callable(self.callback):
            raise InputTypeError(f"callback must be a function, not {self.callback!r}")
        for kind in self.catch if isinstance(self.catch, tuple) else (self.catch,):
            if not (isinstance(kind, type) and issubclass(kind, Exception)):
                raise InputTypeError(
                    f"catch must be an exception class or a tuple of them, not {kind!r}"
                )
        self.n_evals = integer("n_evals", self.n_evals, at_least=1)
        self.batch_size = integer("batch_size", self.batch_size, at_least=1)
        self.n_jobs, self.progress = checked_jobs(self.n_jobs), flag("progress", self.progress)
        if self.max_seconds is not None:
            self.max_seconds = number("max_seconds", self.max_seconds, above=0)
        if self.patience is not None:
            self.patience = integer("patience", self.patience, at_least=1)
        self._began = monotonic()
        self._last_caught: Exception | None = None

    def run(self, optimizer: Optimizer, n_warm_start: int) -> SearchResult:
        """Search on. The optimiser's first ``n_warm_start`` evaluations are outside the budget."""
        n_at_start = optimizer._n_told()
        bar = progress_bar("searching", self.n_evals, "evaluation") if self.progress else None
        n_jobs = self.n_jobs if self.batch_size > 1 else 1
        attempt = functools.partial(_attempt, self.objective)
        try:
            with bar or nullcontext(), Workers(attempt, n_jobs, "processes") as workers:
                while True:
                    if not (tasks := optimizer._pending_rows()):
                        count = optimizer._n_told()
                        if reason := self._reason_to_stop(
                            optimizer, count, n_warm_start, n_at_start
                        ):
                            break
                        optimizer.ask_batch(
                            min(self.batch_size, n_warm_start + self.n_evals - count)
                        )
                        tasks = optimizer._pending_rows()
                    for row, answer in self._answers(tasks, workers):
                        optimizer._tell(row, *split(answer, optimizer._options.n_objectives))
                        if self.checkpoint is not None:
                            _save(optimizer, self.checkpoint)
                        if bar is not None:
                            bar.update(optimizer._n_told() - n_warm_start - bar.n)
            if optimizer._n_told() == 0:
                raise SearchError(reason)
            try:
                return optimizer._result(reason)
            except SearchError as error:
                raise error from self._last_caught
        except BaseException as error:
            vars(error)["trials"] = optimizer.trials
            error.add_note("The finished evaluations are in this exception's `trials` attribute.")
            raise

    def _reason_to_stop(
        self, optimizer: Optimizer, count: int, n_warm_start: int, n_at_start: int
    ) -> str | None:
        if self.callback is not None and count > n_warm_start:
            answer = self.callback(optimizer)
            if isinstance(answer, bool | np.bool_) and answer:
                return (
                    f"the callback stopped it after {counted(count - n_warm_start, 'evaluation')}"
                )
        if optimizer.exhausted:
            return optimizer._exhaustion()
        if count - n_warm_start >= self.n_evals:
            return f"made {counted(count - n_warm_start, 'evaluation')}"
        if self.patience is not None and count > n_warm_start:
            history = optimizer._history()
            rows = history.best_rows()
            # A tie with an earlier row is no improvement.
            firsts = np.unique(history.losses[rows], axis=0, return_index=True)[1]
            best = rows[firsts.max()] if rows else 0
            if count - max(best + 1, n_warm_start, optimizer._options.n_initial) >= self.patience:
                return f"no improvement in the last {counted(self.patience, 'evaluation')}"
        if count > n_at_start and monotonic() - self._began >= (self.max_seconds or math.inf):
            return f"reached the time limit of {self.max_seconds:g} seconds"
        return None

    def _answers(
        self, tasks: list[tuple[int, dict[str, Any]]], workers: Workers[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Yield each pending row with its answer, as it comes."""
        if self.n_jobs == 1 or self.batch_size == 1:
            for row, params in tasks:
                try:
                    answer = self.objective(**params)
                except self.catch as error:
                    answer, self._last_caught = math.nan, error
                yield row, answer
            return

        # One evaluation's error waits for the others, so that their work is not lost.
        errors = {}
        for index, (answer, failure) in workers.stream([(params,) for _, params in tasks]):
            row, _ = tasks[index]
            if isinstance(failure, self.catch):
                self._last_caught = failure
            elif failure is not None:
                errors[row] = failure
                continue
            yield row, answer
        if errors:
            raise errors[min(errors)]


def _attempt(objective: Callable[..., Any], params: dict[str, Any]) -> tuple[Any, Exception | None]:
    try:
        return objective(**params), None
    except Exception as error:
        error.add_note(f"In a worker, at {params}:\n{traceback.format_exc()}")
        return math.nan, error


def _save(optimizer: Optimizer, checkpoint: Any) -> None:
    from gpfin.storage.archive import save  # It needs pandas, which a plain search does not.

    save(optimizer, checkpoint)
