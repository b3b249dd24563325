"""Yields from files."""

import os
import re

import pandas as pd

from gpfin._base.maturities import maturity_label, parse_maturity
from gpfin._base.text import listed
from gpfin.data.grid import Grid, Options, settled_by
from gpfin.data.reading import Found, read_joined
from gpfin.data.sources import stem_of
from gpfin.errors import InputError

_UNITS = {
    "Y": "years?|yrs?|y|jahre?|ans?|años?|anni|年",
    "M": "months?|mths?|mos?|m|monate?|mois|meses|mesi|[ヶカか]月",
    "W": "weeks?|wks?|w",
}
_IN_WORDS = re.compile(
    r"(?<![\d.,])(\d+(?:[.,]\d+)?)[ _-]?(?:"
    + "|".join(f"(?P<{unit}>{words})" for unit, words in _UNITS.items())
    + r")(?![a-z])",
    re.IGNORECASE,
)
# Codes of the Federal Reserve whose unit is implied, or comes before the number.
_CODED = re.compile(
    r"(?<![a-z])(?:(?P<family>SVEN(?:Y|PY|F|1F)|TIPS(?:Y|PY|F)|BKEVEN|THREEFY|DGS|DFII|GS)"
    r"|RIFLGFC(?P<unit>[MY]))(?P<count>\d\d?)(?![a-z\d])",
    re.IGNORECASE,
)
_ZERO_COUPON = re.compile(r"^sveny$|zero|spot", re.IGNORECASE)


def read_yields(
    *paths: str | os.PathLike[str],
    field: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read files of yields as they were downloaded, and join them on their dates.

    Maturities are found in labels such as "3 Mo", "DGS10", "SVENY05" or "0.25". A lone series
    without one takes it from the file's name, and any other keeps its own name.

    Parameters
    ----------
    field : str, optional
        Which family of columns to take, such as "SVENPY", where a file has the same maturities
        several times. By default the zero-coupon yields. In a file of quotes, which column.
    date_order, decimal, encoding, sheet
        As for `read_prices`.

    Returns
    -------
    DataFrame
        A row for each date, in ascending order, and columns such as "3M" and "10Y" by rising
        maturity. The units are the file's: "4.2%" is read as 4.2. ``attrs["reading"]`` says in
        words what was understood.
    """
    table = read_joined(paths, Options(date_order, decimal, encoding, sheet, field), _by_maturity)
    years = {label: parse_maturity(label) for label in table.columns}
    return table[sorted(years, key=lambda label: (years[label] is None, years[label] or 0))]


def _maturity_in(label: str) -> tuple[str, str] | None:
    """Return the one maturity that a label names, and the rest of the label: its family."""
    if (coded := _CODED.search(label)) and len(_CODED.findall(label)) == 1:
        text = coded["count"] + (coded["unit"] or "Y")
        family = coded["family"] or _CODED.sub("RIFLGFC", label)
    elif (years := parse_maturity(label.replace(",", "."))) is not None:
        return maturity_label(years), ""
    else:
        found = {own[1].replace(",", ".") + str(own.lastgroup) for own in _IN_WORDS.finditer(label)}
        if len(set(map(parse_maturity, found))) != 1:
            return None
        text, family = found.pop(), _IN_WORDS.sub("", label).strip(" _-.")
    years = parse_maturity(text)
    return None if years is None else (maturity_label(years), family)


def _by_maturity(grid: Grid, found: list[Found], field: str | None) -> list[tuple[str, Found]]:
    parsed = [_maturity_in(own.name) for own in found]
    if parsed == [None] and not stem_of(grid.path).isdigit():  # 1.csv says nothing of maturity.
        parsed = [_maturity_in(stem_of(grid.path))]

    families: dict[str, list[tuple[str, Found]]] = {}
    for own, maturity in zip(found, parsed, strict=True):
        if maturity is not None:
            families.setdefault(maturity[1], []).append((maturity[0], own))
    labels = [maturity[0] for maturity in parsed if maturity]
    if field is None and (len(set(labels)) == len(labels) or len(families) == 1):
        named = [
            (maturity[0] if maturity else own.name, own)
            for own, maturity in zip(found, parsed, strict=True)
        ]
    else:
        named = _one_family(grid, families, field)
    seen: dict[str, Found] = {}
    for label, own in named:
        if seen.setdefault(label, own).name != own.name:
            raise InputError(f"{grid.path}: {seen[label].name} and {own.name} are both {label}")
    if renamed := [f"{own.name[:40]} as {label}" for label, own in named if own.name != label]:
        grid.notes.append(f"read {listed(renamed, 3)}")
    return named


def _one_family(
    grid: Grid, families: dict[str, list[tuple[str, Found]]], field: str | None
) -> list[tuple[str, Found]]:
    if field is None:
        chosen = [name for name in families if _ZERO_COUPON.search(name)]
    else:
        chosen = [name for name in families if name.lower() == field.lower()]
    if len(chosen) != 1:
        fault = "has the same maturities several times" if field is None else f"has no {field}"
        advice = f"; {settled_by('field', *list(families)[:9])}" if len(families) > 1 else ""
        raise InputError(f"{grid.path} {fault}{advice}")
    others = families.keys() - {chosen[0]}
    grid.notes.append(
        f"took the family {chosen[0]}" + f", and not {listed(sorted(others), 9)}" * bool(others)
    )
    return families[chosen[0]]
