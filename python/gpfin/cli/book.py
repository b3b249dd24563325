"""The output of gpfin curve for one day, with what --book adds to it."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin.cli.json_text import to_json
from gpfin.cli.output import write_files
from gpfin.cli.shared import explanation, options_for, provenance, read_beside, refuse_flags
from gpfin.data.options import Options
from gpfin.data.readers.bonds import read_sheet
from gpfin.data.report import Read, Topic
from gpfin.errors import InputError
from gpfin.rates.discount.book import BookRisk
from gpfin.rates.discount.curve import DiscountCurve

_FLAGS = ("keys", "months", "funding", "hedge_with")


@dataclass(frozen=True)
class CurveOutput:
    """What gpfin curve has to show of one day's curve, to which --book adds."""

    data: pd.DataFrame
    #: It has ``plot`` and ``simulated``.
    result: Any
    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any]
    page: Callable[[], Any]
    summary: str

    def with_book(self, arguments: argparse.Namespace, curve: DiscountCurve) -> "CurveOutput":
        files = _read_files(arguments)
        tables = {name: read.warn_and_unwrap() for name, read in files.items()}
        options: dict[str, Any] = options_for(curve.risk, arguments) | {"book": tables["book"]}
        risk = curve.risk(**options, using=tables.get("hedge with"))
        self.data.attrs["other readings"] = {name: str(files[name].reports[0]) for name in files}
        skipped = [note.phrase for note in files["book"].notes(Topic.SKIPPED_ROWS)]
        facts = {"horizon": risk.horizon, "funding": risk.funding, "totals": risk.totals.to_dict()}

        def page() -> Any:
            from gpfin.report.book import with_book

            return with_book(self.page(), risk)

        summary = f"{self.summary}\n\nBook: {'; '.join([str(arguments.book), *skipped])}\n{risk}"
        tables = self.tables | _tables(risk)
        return CurveOutput(self.data, risk, tables, self.facts | facts, page, summary)

    def written(self, arguments: argparse.Namespace) -> str:
        """Write any files, and return the text for standard output."""
        write_files(arguments, self.data, self.tables, self.result, self.page)
        if arguments.json:
            return to_json(provenance(self.data) | self.facts | self.tables)
        return f"Data: {self.data.attrs['source']}\n{self.summary}"


def _tables(risk: BookRisk) -> dict[str, pd.DataFrame]:
    by_key = risk.key_dv01.add_prefix("dv01_")
    tables = {
        "book": pd.concat([risk.bonds, by_key], axis=1).set_index("name"),
        "keys": risk.keys,
        "scenarios": risk.scenarios,
        "cash_flows": risk.cash_flows.to_frame(),
    }
    return tables | ({} if risk.hedge is None else {"hedge": risk.hedge.set_index("name")})


def explained(arguments: argparse.Namespace, data: pd.DataFrame) -> str:
    """Return the output of --explain, for the curve's data and any book."""
    files = {} if arguments.json else _read_files(arguments)
    return "\n\n".join(
        explanation(arguments, table)
        for table in (data, *(read.warn_and_unwrap() for read in files.values()))
    )


def _read_files(arguments: argparse.Namespace) -> dict[str, Read[pd.DataFrame]]:
    """Return the tables of --book and --hedge-with, of those that were given."""
    if arguments.book is None:
        return {}
    files = {"book": _read(arguments, arguments.book)}
    if "face" not in files["book"].value:
        raise InputError(f"{arguments.book} needs a column face, with the face value of each bond")
    if arguments.hedge_with is not None:
        files["hedge with"] = _read(arguments, arguments.hedge_with)
    return files


def refuse_without_book(arguments: argparse.Namespace) -> None:
    if arguments.book is None:
        refuse_flags(arguments, _FLAGS, "without --book")


def _read(arguments: argparse.Namespace, path: Path) -> Read[pd.DataFrame]:
    """It may be from another publisher than the quotes, so the flags only settle a doubt."""

    def read(path: Path, options: Options) -> Read[pd.DataFrame]:
        try:
            return read_sheet(path, options, None, needs_prices=False)
        except InputError:
            if arguments.price_format is None:
                raise
        return read_sheet(path, options, arguments.price_format, needs_prices=False)

    table = read_beside(arguments, read, path)
    table.value.attrs["source"] = str(path)
    return table
