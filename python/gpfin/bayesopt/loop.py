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
from gpfin._base.parallel import Workers, checked_jobs, progress_bar
from gpfin._base.text import counted
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.result import SearchResult
from gpfin.bayesopt.resume import tell_answer
from gpfin.errors import InputTypeError, SearchError
from gpfin.storage.archive import save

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

    def run(self, optimizer: Optimizer, given: int) -> SearchResult:
        """Search on. The optimiser's first ``given`` evaluations are outside the budget."""
        history = optimizer._history
        at_first = len(history)
        bar = progress_bar("searching", self.n_evals, "evaluation") if self.progress else None
        n_jobs = self.n_jobs if self.batch_size > 1 else 1
        attempt = functools.partial(_attempt, self.objective)
        try:
            with bar or nullcontext(), Workers(attempt, n_jobs, "processes") as workers:
                while True:
                    if not history.pending:
                        if reason := self._reason_to_stop(optimizer, given, at_first):
                            break
                        optimizer.ask_batch(
                            min(self.batch_size, given + self.n_evals - len(history))
                        )
                    for _ in self._evaluate_pending(optimizer, workers):
                        if self.checkpoint is not None:
                            save(optimizer, self.checkpoint)
                        if bar is not None:
                            bar.update(len(history) - given - bar.n)
            if len(history) == 0:
                raise SearchError(reason)
            try:
                return optimizer._result(reason)
            except SearchError as error:
                raise error from self._last_caught
        except BaseException as error:
            vars(error)["trials"] = optimizer.trials
            error.add_note("The finished evaluations are in this exception's `trials` attribute.")
            raise

    def _reason_to_stop(self, optimizer: Optimizer, given: int, at_first: int) -> str | None:
        count = len(optimizer._history)
        if self.callback is not None and count > given:
            answer = self.callback(optimizer)
            if isinstance(answer, bool | np.bool_) and answer:
                return f"the callback stopped it after {counted(count - given, 'evaluation')}"
        if optimizer.exhausted:
            return optimizer._exhaustion()
        if count - given >= self.n_evals:
            return f"made {counted(count - given, 'evaluation')}"
        if self.patience is not None and count > given:
            data = optimizer._history.observations()
            best = int(np.where(data.feasible(), data.losses, math.inf).argmin())
            if count - max(best + 1, given, optimizer._options.n_initial) >= self.patience:
                return f"no improvement in the last {counted(self.patience, 'evaluation')}"
        if count > at_first and monotonic() - self._began >= (self.max_seconds or math.inf):
            return f"reached the time limit of {self.max_seconds:g} seconds"
        return None

    def _evaluate_pending(self, optimizer: Optimizer, workers: Workers[Any]) -> Iterator[None]:
        """Record each answer as it comes, and pause after it."""
        history = optimizer._history
        rows = list(history.pending)
        tasks = list(zip(rows, optimizer.pending, strict=True))
        if self.n_jobs == 1 or self.batch_size == 1:
            for _, params in tasks:
                try:
                    answer = self.objective(**params)
                except self.catch as error:
                    answer, self._last_caught = math.nan, error
                tell_answer(optimizer, params, answer)
                yield
            return

        # One evaluation's error waits for the others, so that their work is not lost.
        errors = {}
        for at, (answer, failure) in workers.stream([(params,) for _, params in tasks]):
            row, params = tasks[at]
            if isinstance(failure, self.catch):
                self._last_caught = failure
            elif failure is not None:
                errors[row] = failure
                continue
            # A noisy search may hold one point twice, and a point is told to its first row.
            history.pending.sort(key=row.__ne__)
            tell_answer(optimizer, params, answer)
            history.pending.sort()
            yield
        if errors:
            raise errors[min(errors)]


def _attempt(objective: Callable[..., Any], params: dict[str, Any]) -> tuple[Any, Exception | None]:
    try:
        return objective(**params), None
    except Exception as error:
        error.add_note(f"In a worker, at {params}:\n{traceback.format_exc()}")
        return math.nan, error
