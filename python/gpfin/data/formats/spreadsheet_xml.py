"""SpreadsheetML, the XML that some fund managers hand out under the name .xls.

Their files are often not well formed, so the tags are picked out one by one. No entity is expanded
but those of HTML.
"""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpfin.data.formats.grid import Grid, require_size
from gpfin.data.formats.sheets import as_shown, chosen_sheets, grid_of, reporting_damage
from gpfin.data.values.cells import UNCALCULATED
from gpfin.errors import InputError

_TAG = re.compile(r"<(/?)(?:\w{1,20}:)?(\w{1,30})((?:[\s/][^<>]*)?)>([^<]*)")
_SHEET = re.compile(r"<(?:\w{1,20}:)?Worksheet(\s[^<>]*)>")
_ATTRIBUTE = re.compile(r"""(\w{1,30})=(?:"([^"]*)"|'([^']*)')""")


def is_spreadsheet(raw: bytes) -> bool:
    return raw[:200].lstrip().startswith(b"<") and b"office:spreadsheet" in raw[:5000]


def xml_grids(path: Path, text: str, sheet: str | None) -> Iterator[Grid]:
    if "Workbook>" not in text[-2000:]:
        raise InputError(f"{path} is cut short or damaged: its workbook does not end")
    opening, *parts = _SHEET.split(text)
    sheets = {
        _attributes(attributes).get("Name", ""): parts[2 * at + 1]
        for at, attributes in enumerate(parts[::2])
    }
    formats, style = {}, ""
    for _, tag, attributes, _ in _TAG.findall(opening):
        if tag == "Style":
            style = _attributes(attributes).get("ID", "")
        elif tag == "NumberFormat":
            formats[style] = _attributes(attributes).get("Format", "").replace("Percent", "%")
    for name in chosen_sheets(path, list(sheets), sheet):
        with reporting_damage(path):
            grid = grid_of(path, _rows(path, sheets[name], formats), name)
        yield grid


def _attributes(text: str) -> dict[str, str]:
    return {name: html.unescape(one or other) for name, one, other in _ATTRIBUTE.findall(text)}


def _rows(path: Path, text: str, formats: dict[str, str]) -> Iterator[list[Any]]:
    row: list[Any] = []
    cell: dict[str, str] = {}
    place, kind, words = 0, None, ""
    for match in _TAG.finditer(text.replace("<![CDATA[", "").replace("]]>", "")):
        closing, tag, attributes, following = match.groups()
        if tag == "Row" and closing:
            yield row
            row = []
        elif tag == "Cell" and not closing:
            cell = _attributes(attributes)
            place = max(int(cell.get("Index", 0)) - 1, len(row))
            end = place + 1 + max(int(cell.get("MergeAcross", 0)), 0)
            require_size(path, 1, end)
            row += [""] * (end - len(row))
            row[place] = UNCALCULATED if "Formula" in cell else ""
        elif tag == "Comment":
            cell = {} if closing else {"Comment": ""}
        elif tag == "Data" and not closing and "Comment" not in cell:
            kind, words = _attributes(attributes).get("Type", "String"), ""
        elif tag == "Data" and kind is not None:
            number = kind == "Number" and re.fullmatch(
                r"[-+]?[0-9]+\.?[0-9]*([eE][-+]?[0-9]+)?", words.strip()
            )
            value = float(words) if number else html.unescape(words)
            row[place], kind = as_shown(value, formats.get(cell.get("StyleID", ""))), None
        words += following if kind is not None else ""
