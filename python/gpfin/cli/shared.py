"""What every command does with its arguments."""

import argparse
import inspect
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from gpfin import __version__
from gpfin.cli.json_text import to_json
from gpfin.cli.output import require_writable
from gpfin.data.options import Options
from gpfin.data.report import Labelled, Read
from gpfin.errors import InputError

Result = TypeVar("Result")


def load_input(
    arguments: argparse.Namespace,
    read: Callable[..., pd.DataFrame],
    sample: Callable[[], pd.DataFrame],
) -> pd.DataFrame:
    """Return the files' table or the sample, once the output is known to have somewhere to go."""
    if bool(arguments.files) == arguments.sample:
        raise InputError("give one or more files, or --sample, but not both")
    require_writable(arguments)
    if arguments.sample:
        return sample()
    table = read(*arguments.files, **options_for(read, arguments))
    table.attrs["source"] = ", ".join(map(str, arguments.files))
    return table


def read_beside(
    arguments: argparse.Namespace, read: Callable[..., Result], path: Path, *more: Any
) -> Result:
    """Read a further file. It may be from another publisher, so the flags only settle a doubt."""
    try:
        return read(path, Options(), *more)
    except InputError:
        if arguments.date_order is arguments.decimal is arguments.encoding is None:
            raise
    return read(path, Options(arguments.date_order, arguments.decimal, arguments.encoding), *more)


def advising(
    advice: Callable[[str], str], read: Callable[..., Read[Labelled]]
) -> Callable[..., Read[Labelled]]:
    """Return a reader whose errors and doubts are reworded, since its flags have other names."""

    def reworded(*inputs: Any) -> Read[Labelled]:
        try:
            outcome = read(*inputs)
        except InputError as error:
            raise type(error)(advice(str(error))) from None
        for report in outcome.reports:
            report.warnings = dict.fromkeys(map(advice, report.warnings))
        return outcome

    return reworded


def flags_of(prefix: str) -> Callable[[str], str]:
    """Return what turns advice on --units and --field into that on --PREFIX-units, and so on."""
    return lambda text: re.sub(r"(?<=command line, --)(?=units|field)", f"{prefix}-", text)


def flags_named(options: Iterable[str]) -> str:
    return ", ".join(f"--{name.replace('_', '-')}" for name in options)


def refuse_flags(arguments: argparse.Namespace, options: Iterable[str], when: str) -> None:
    """Refuse those that were given, since they would be ignored."""
    values = {name: getattr(arguments, name) for name in options}
    if present := [
        name for name, value in values.items() if value is not None and value is not False
    ]:
        raise InputError(f"{flags_named(present)} cannot be used {when}")


def opening(table: pd.DataFrame, readings: dict[str, str]) -> str:
    """Return lines that say where the data came from, and how the other files were read."""
    lines = (
        f"{name[0].upper()}{name[1:]}: {reading}" for name, reading in readings.items() if reading
    )
    return "\n".join([f"Data: {table.attrs['source']}", *lines])


def explanation(arguments: argparse.Namespace, table: pd.DataFrame) -> str:
    """Return the output of --explain."""
    reading = table.attrs.get("reading", table.attrs["source"])
    if arguments.json:
        return to_json(provenance(table) | {"table": table})
    return f"{reading}\n\n{table.to_string(max_rows=6, max_cols=9)}"


def cluster(arguments: argparse.Namespace) -> AbstractContextManager[None]:
    """Return the context in which work goes to the --scheduler, if there is one."""
    if arguments.scheduler is None:
        return nullcontext()
    if arguments.n_jobs == 1:
        raise InputError("--n-jobs 1 would leave the cluster of --scheduler idle")
    try:
        from gpfin._base.cluster import connected
    except ImportError:
        raise InputError("--scheduler needs Dask: install gpfin with its dask extra") from None
    return connected(arguments.scheduler)


def options_for(function: Callable[..., Any], arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given and are named after a parameter of ``function``."""
    options = {
        name: getattr(arguments, name, None) for name in inspect.signature(function).parameters
    }
    return {name: value for name, value in options.items() if value is not None}


def provenance(table: pd.DataFrame) -> dict[str, Any]:
    """Return what every JSON document starts with."""
    simulated = bool(table.attrs.get("simulated"))
    facts = {name: table.attrs.get(name) for name in ("source", "reading")}
    return {"version": __version__, **facts, "simulated": simulated}


def shows_progress(arguments: argparse.Namespace) -> bool:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return bool(arguments.progress or (on_terminal and not arguments.quiet))
