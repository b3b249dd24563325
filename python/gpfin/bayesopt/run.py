"""Whole searches in one call."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from gpfin._base.checks import RandomState
from gpfin.bayesopt.constraints import Linear
from gpfin.bayesopt.dimensions import Dimension
from gpfin.bayesopt.loop import Catch, Loop
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.options import KAPPA
from gpfin.bayesopt.result import SearchResult
from gpfin.bayesopt.resume import WarmStart, resumed, tell_earlier
from gpfin.bayesopt.space import Allowed
from gpfin.kernels import Kernel


def minimize(
    objective: Callable[..., Any],
    space: Mapping[str, Dimension],
    *,
    n_evals: int = 50,
    acquisition: str = "ei",
    xi: float | None = None,
    kappa: float = KAPPA,
    kernel: Kernel | None = None,
    noisy: bool = False,
    allowed: Allowed | None = None,
    n_initial: int | None = None,
    warm_start: WarmStart | None = None,
    batch_size: int = 1,
    n_jobs: int = 1,
    catch: Catch = (),
    max_seconds: float | None = None,
    patience: int | None = None,
    callback: Callable[[Optimizer], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    random_state: RandomState = 0,
    linear: Linear | None = None,
    n_objectives: int = 1,
) -> SearchResult:
    """Search for the parameters at which a costly function is lowest.

    Parameters
    ----------
    objective : callable
        Called as ``objective(**params)``. It returns a number; or a number and a dict of measured
        constraints, each at most 0 where it holds. NaN or infinity marks a failed evaluation,
        which is recorded and steered away from. With several objectives, a tuple takes the
        number's place.
    space : dict of Real, Integer or Categorical, by name
        The range of each parameter.
    n_evals : int
        How many evaluations to make. The starting design and those in a checkpoint count, and
        those of ``warm_start`` do not. A finite space may run out sooner.
    acquisition, xi, kappa, kernel, noisy, allowed, n_initial, random_state, linear, n_objectives
        As for `Optimizer`.
    warm_start : SearchResult, DataFrame or list of (params, value), optional
        Earlier evaluations. A table has the columns of `SearchResult.trials`. Those outside the
        space inform the model, but are never the best.
    batch_size : int
        How many points are chosen at a time. The rules for stopping apply between batches.
    n_jobs : int
        How many of a batch are evaluated at once, through joblib; -1 for one on each core. It
        never changes the history.
    catch : exception class, or a tuple of them
        Errors of the objective that count as failed evaluations. Any other ends the search.
    max_seconds : float, optional
        No batch starts after this long.
    patience : int, optional
        Stop once so many evaluations after the starting design have not beaten the best, or
        with several objectives have not joined the front.
    callback : callable, optional
        Called with the `Optimizer` after each batch. If it returns True, the search stops.
    checkpoint : path, optional
        A file that is written after each evaluation. If it exists, the search goes on from it.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    SearchResult
        The best parameters and their value, with a table of all the evaluations.

    Raises
    ------
    SearchError
        If no evaluation succeeded. This, like any exception that ends the search
        (``KeyboardInterrupt`` too), carries the finished evaluations as its ``trials``.
    """
    return _search("minimize", dict(locals()))


def maximize(
    objective: Callable[..., Any],
    space: Mapping[str, Dimension],
    *,
    n_evals: int = 50,
    acquisition: str = "ei",
    xi: float | None = None,
    kappa: float = KAPPA,
    kernel: Kernel | None = None,
    noisy: bool = False,
    allowed: Allowed | None = None,
    n_initial: int | None = None,
    warm_start: WarmStart | None = None,
    batch_size: int = 1,
    n_jobs: int = 1,
    catch: Catch = (),
    max_seconds: float | None = None,
    patience: int | None = None,
    callback: Callable[[Optimizer], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    random_state: RandomState = 0,
    linear: Linear | None = None,
    n_objectives: int = 1,
) -> SearchResult:
    """Search for the parameters at which a costly function is highest. See `minimize`."""
    return _search("maximize", dict(locals()))


def _search(direction: str, arguments: dict[str, Any]) -> SearchResult:
    loop = Loop(**{name: arguments.pop(name) for name in Loop.__match_args__})
    warm_start = arguments.pop("warm_start")
    optimizer = Optimizer(direction=direction, **arguments)
    n_warm_start = 0 if warm_start is None else tell_earlier(optimizer, warm_start)
    if loop.checkpoint is not None:
        optimizer = resumed(optimizer, loop.checkpoint, arguments["random_state"])
    return loop.run(optimizer, n_warm_start)
