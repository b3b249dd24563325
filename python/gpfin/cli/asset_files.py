"""The files of signals and their limits. Each may be written FILE:HEADING, to pick a column."""

import argparse
import dataclasses
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gpfin._base.text import counted, listed
from gpfin.cli.shared import advising, read_beside
from gpfin.data.options import Options
from gpfin.data.readers.by_asset import table_by_date
from gpfin.data.readers.groups import read_groups
from gpfin.data.readers.holdings import holdings_in
from gpfin.data.readers.loadings import read_loadings
from gpfin.data.readers.targets import read_table, read_weights
from gpfin.data.report import Read
from gpfin.errors import InputError

AssetReader = Callable[[Path, Options, Sequence[str]], Any]


def file_and_heading(argument: str) -> tuple[str, str | None]:
    """A file's name may have a colon in it, and so may a heading."""
    colons = (
        []
        if os.path.exists(argument)
        else [index for index, sign in enumerate(argument) if sign == ":"]
    )
    splits = (
        (argument[:colon], argument[colon + 1 :])
        for colon in colons
        if os.path.isfile(argument[:colon])
    )
    return next(splits, (argument, None))


@dataclasses.dataclass(frozen=True)
class AssetFiles:
    """Each method takes a flag and its word, and adds to ``readings`` what it understood."""

    arguments: argparse.Namespace
    assets: Sequence[str]
    readings: dict[str, str]

    def by_date(self, flag: str, argument: str) -> pd.DataFrame:
        table: pd.DataFrame = self._read(flag, argument, read_table)
        return table

    def loadings(self, flag: str, argument: str) -> pd.DataFrame | pd.Series:
        """Return numbers or categories by asset, or one number by date and asset."""
        loadings: pd.DataFrame | pd.Series = self._read(
            flag, argument, _either(read_table, read_loadings)
        )
        return loadings

    def weights(self, flag: str, argument: str) -> pd.DataFrame | pd.Series:
        weights: pd.DataFrame | pd.Series = self._read(
            flag, argument, _either(read_weights, _weights)
        )
        return weights

    def amounts(self, flag: str, argument: str) -> pd.Series:
        """Return one number for each asset."""
        table = self.loadings(flag, argument)
        if isinstance(table, pd.Series) or isinstance(table.index, pd.DatetimeIndex):
            raise InputError(f"{flag} {argument} must have a row with a number for each asset")
        if table.shape[1] > 1:
            raise InputError(
                f"{flag} {argument} has the columns {listed(table, 8)}; name one, as "
                f"{argument}:HEADING"
            )
        return table.iloc[:, 0]

    def groups(self, flag: str, argument: str) -> pd.Series:
        groups: pd.Series = self._read(flag, argument, read_groups)
        return groups

    def _read(self, flag: str, argument: str, read: AssetReader) -> Any:
        file, heading = file_and_heading(argument)

        def read_column(path: Path, options: Options) -> Any:
            return read(path, dataclasses.replace(options, field=heading), self.assets)

        try:
            column = read_beside(self.arguments, read_column, Path(file))
        except InputError as error:
            raise InputError(f"{flag}: {_without_other_flags(error)}") from None
        label = flag.removeprefix("--").replace("-", " ")
        self.readings[label] = f"{file}, {_in_short(column)}"
        return column.warn_and_unwrap() if isinstance(column, Read) else column


def _either(dated: AssetReader, by_asset: AssetReader) -> AssetReader:
    def read(path: Path, options: Options, assets: Sequence[str]) -> Any:
        is_dated = table_by_date(path, options, assets, options.field) is not None
        return (dated if is_dated else by_asset)(path, options, assets)

    return read


def _weights(path: Path, options: Options, assets: Sequence[str]) -> Read[pd.Series]:
    weights = advising(_without_other_flags, holdings_in)(path, options, None, {*assets})
    if weights.value.empty:
        raise InputError(f"{path} has no weights")
    return weights


def _without_other_flags(message: object) -> str:
    """The readers advise --units and --field, which here would be of the prices."""
    advice = r"give {0}=[^(]*\(on the command line, --{0}[^)]*\)"
    text = re.sub(advice.format("units"), "write them as 0.6 or as 60%", str(message))
    return re.sub(advice.format("field"), "write FILE:HEADING", text)


def _in_short(table: pd.DataFrame | pd.Series | Read[pd.Series]) -> str:
    if isinstance(table, Read):
        return table.in_short()
    if isinstance(table.index, pd.DatetimeIndex):
        first, last = table.index[0].date(), table.index[-1].date()
        return f"{counted(table.shape[1], 'column')} by date from {first} to {last}"
    assets = counted(len(table), "asset")
    if isinstance(table, pd.DataFrame):
        return f"the numbers under {listed(table, 8)} for {assets}"
    return f"{assets} by {table.name}: {listed(sorted(table.unique()), 12)}"
