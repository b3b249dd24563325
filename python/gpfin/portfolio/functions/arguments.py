"""What a user's function takes: parameters, and tables of the run's data."""

import inspect
import reprlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

from gpfin._base.text import listed
from gpfin.bayesopt.space import RESERVED
from gpfin.errors import InputError, InputTypeError

#: The columns of a study's trials.
TRIAL_COLUMNS = ("date", *RESERVED)


def checked_params(params: Any, taken: Collection[str]) -> dict[str, Any] | None:
    if params is None:
        return None
    if not isinstance(params, Mapping) or not all(isinstance(name, str) for name in params):
        raise InputTypeError(f"params must be a dict by name, not {reprlib.repr(params)}")
    for name in params.keys() & {*TRIAL_COLUMNS, *taken}:
        raise InputError(f"params cannot have the name {name}, which is taken")
    return dict(params) or None


def arguments_of(
    role: str, function: Any, params: Collection[str], if_named: Collection[str]
) -> list[str]:
    """Return the names to pass: those of ``params`` that it takes, and others that it names."""
    if not callable(function):
        raise InputTypeError(
            f"{role} must be a function of the past prices, not {reprlib.repr(function)}"
        )
    if (signature := signature_of(function)) is None:
        return list(params)
    named = signature.parameters
    takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in named.values())
    taken = [name for name in if_named if name in named]
    taken += [name for name in params if takes_any or name in named]
    try:  # Any other argument may yet come from a run's data.
        signature.bind_partial(None, **dict.fromkeys(taken))
    except TypeError as error:
        raise InputError(
            f"{role} must take the past prices, then parameters from params: {error}"
        ) from None
    return taken


def signature_of(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except ValueError:  # Some built-in functions have none.
        return None


def tables_for(
    role: str, function: Callable[..., Any], passed: Collection[str], data: Collection[str]
) -> list[str]:
    """Return the names in ``data`` that it takes. It may need no others but those ``passed``."""
    if (signature := signature_of(function)) is None:
        return []
    tables = [name for name in list(signature.parameters)[1:] if name in data]
    for name in tables:
        if name in passed:
            raise InputError(f"{name} is both a parameter and a table in data")
    try:
        signature.bind(None, **dict.fromkeys([*passed, *tables]))
    except TypeError as error:
        has = f", which has {listed(data, 8)}" if data else ""
        raise InputError(
            f"{role} is {error}; give it in params, or as a table in data{has}"
        ) from None
    return tables


def _after_prices(function: Callable[..., Any]) -> list[inspect.Parameter]:
    signature = signature_of(function)
    return [] if signature is None else list(signature.parameters.values())[1:]


def is_required(function: Callable[..., Any], name: str) -> bool:
    return any(
        argument.name == name and argument.default is argument.empty
        for argument in _after_prices(function)
    )


def argument_defaults(function: Callable[..., Any], taken: Collection[str]) -> dict[str, Any]:
    """Return the defaults that a study could tune, which leaves out the names that are taken."""
    return {
        argument.name: argument.default
        for argument in _after_prices(function)
        if argument.default is not argument.empty
        and argument.kind is not argument.POSITIONAL_ONLY
        and argument.name not in (*taken, *TRIAL_COLUMNS)
    }
