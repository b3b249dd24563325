"""Whole searches in one call."""

import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

from gpfin._checks import RandomState, integer
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.result import SearchResult
from gpfin.bayesopt.space import Dimension
from gpfin.errors import InputTypeError, SearchError
from gpfin.kernels import Kernel

Catch: TypeAlias = type[Exception] | tuple[type[Exception], ...]


def minimize(
    objective: Callable[..., float],
    space: Mapping[str, Dimension],
    *,
    n_evals: int = 50,
    acquisition: str = "ei",
    kernel: Kernel | None = None,
    n_initial: int | None = None,
    catch: Catch = (),
    random_state: RandomState = 0,
) -> SearchResult:
    """Search for the parameters at which a costly function is lowest.

    Parameters
    ----------
    objective : callable
        Called as ``objective(**params)``. NaN or infinity marks a failed evaluation, which is
        recorded and steered away from.
    space : dict of Real or Integer, by name
    n_evals : int
        The budget, the starting design included. A finite space may run out sooner.
    acquisition, kernel, n_initial, random_state
        As for `Optimizer`.
    catch : exception class, or a tuple of them
        Errors of the objective that count as failed evaluations. Any other ends the search.

    Raises
    ------
    SearchError
        If no evaluation succeeded. This, like any exception that ends the search
        (``KeyboardInterrupt`` too), carries the finished evaluations as its ``trials``.
    """
    optimizer = Optimizer(
        space,
        acquisition=acquisition,
        kernel=kernel,
        n_initial=n_initial,
        random_state=random_state,
    )
    return _run(optimizer, objective, n_evals, catch)


def maximize(
    objective: Callable[..., float],
    space: Mapping[str, Dimension],
    *,
    n_evals: int = 50,
    acquisition: str = "ei",
    kernel: Kernel | None = None,
    n_initial: int | None = None,
    catch: Catch = (),
    random_state: RandomState = 0,
) -> SearchResult:
    """Search for the parameters at which a costly function is highest. See `minimize`."""
    optimizer = Optimizer(
        space,
        direction="maximize",
        acquisition=acquisition,
        kernel=kernel,
        n_initial=n_initial,
        random_state=random_state,
    )
    return _run(optimizer, objective, n_evals, catch)


def _run(
    optimizer: Optimizer, objective: Callable[..., float], n_evals: int, catch: Catch
) -> SearchResult:
    if not callable(objective):
        raise InputTypeError(f"objective must be a function, not {objective!r}")
    for kind in catch if isinstance(catch, tuple) else (catch,):
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            raise InputTypeError(
                f"catch must be an exception class or a tuple of them, not {kind!r}"
            )
    n_evals = integer("n_evals", n_evals, at_least=1)

    last_caught = None
    try:
        for _ in range(n_evals):
            if optimizer.exhausted:
                break
            params = optimizer.ask()
            try:
                value = objective(**params)
            except catch as error:
                value, last_caught = math.nan, error
            optimizer.tell(params, value)
        try:
            return optimizer.result()
        except SearchError as error:
            raise error from last_caught
    except BaseException as error:
        vars(error)["trials"] = optimizer.trials
        error.add_note("The finished evaluations are in this exception's `trials` attribute.")
        raise
