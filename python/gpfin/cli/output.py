"""The files of --out, --plot, --report and --orders, which appear whole or not at all."""

import argparse
import functools
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin._base.files import new_draft, write_together, writing
from gpfin._base.text import escaped
from gpfin.errors import InputError

_SUFFIXES = {"plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm"), "orders": (".csv",)}


def require_writable(arguments: argparse.Namespace) -> None:
    """Refuse a file or folder of output that could not be written, without making anything."""
    for flag in ("title", "notes", "report_groups"):
        if getattr(arguments, flag, None) is not None and arguments.report is None:
            raise InputError(f"--{flag.replace('_', '-')} needs --report")
    if arguments.title is not None and not arguments.title.strip():
        raise InputError("--title is blank")
    places = [] if arguments.out is None else [(arguments.out, arguments.out)]
    for flag, suffixes in _SUFFIXES.items():
        if (path := getattr(arguments, flag, None)) is not None:
            if path.suffix.lower() not in suffixes:
                raise InputError(f"--{flag} {path} must end in {' or '.join(suffixes)}")
            if path.is_dir():
                raise InputError(f"{path} cannot be written: it is a folder")
            places.append((path, path.parent))
    for path, folder in places:
        with writing(path):
            nearest = next(
                ancestor
                for ancestor in (folder, *folder.absolute().parents)
                if os.path.lexists(ancestor)
            )
            new_draft(nearest / "trial").unlink()


def write_files(
    arguments: argparse.Namespace,
    data: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    result: Any,
    page: Callable[[], Any],
) -> None:
    """Write ``NAME.csv`` for each table, the result's plot and its page, as the flags ask.

    No earlier file is replaced until all are written.
    """
    writers: dict[Path, Callable[[Path], object]] = {}
    files = {arguments.out / f"{name}.csv": tables[name] for name in tables if arguments.out}
    if "orders" in tables:
        files[arguments.orders] = tables["orders"]
    for path, table in files.items():
        labelled = table.assign(data="simulated") if result.simulated else table
        writers[path] = _texts_kept(labelled).to_csv
    if arguments.plot is not None:
        import matplotlib

        matplotlib.use("Agg")
        writers[arguments.plot] = functools.partial(result.plot().savefig, dpi=130)
    if arguments.report is not None:
        from gpfin.report.pages import render

        html = render(
            _with_warnings(page(), arguments.warnings),
            {
                "input": data.attrs.get("reading", data.attrs["source"]),
                **data.attrs.get("other readings", {}),
                "command": arguments.command_line,
            },
            arguments.title,
            arguments.notes,
        )
        writers[arguments.report] = lambda draft: draft.write_bytes(html)
    write_together(writers)


def _with_warnings(page: Any, shown: Collection[str]) -> Any:
    """The result knows its own caveats, but not those about the files that it was made of."""
    known = " ".join(page.caveats).lower()
    return replace(
        page, caveats=[*(text for text in shown if text.lower() not in known), *page.caveats]
    )


def _texts_kept(table: pd.DataFrame) -> pd.DataFrame:
    """A cell can hold a user's text too: a choice of a parameter, or the message of an error."""
    kept = table.rename(columns=escaped, index=escaped)
    for index, (_, column) in enumerate(kept.items()):
        if column.dtype.kind == "O":
            kept.isetitem(index, column.astype(object).map(escaped).to_numpy())
    return kept
