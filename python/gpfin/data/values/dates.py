"""Dates as files spell them. The order of day and month is decided once, from all of them."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.dates import Days
from gpfin._base.labels import text_of
from gpfin.data.options import option_advice
from gpfin.data.values.cells import Cells
from gpfin.errors import InputError

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
# The date is taken as written: a time of day or an offset after it changes nothing.
_TIME = re.compile(
    r"(?:[t_ ]|, ?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?"
    r"(?:[a-z]{1,4})? ?(?:[+-]\d\d?:?\d*)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? | ?\(\w+\.?\)$")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-(?!00)[0-9]{2}")
_NOT_ISO = re.compile(
    rf"^(?!{_ISO.pattern}(?:[T ][0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}})?$)", re.MULTILINE
)
_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+")
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_EAST_ASIAN = re.compile(r"(s|h|r|昭和|平成|令和)?(\d{1,4})[./年] ?(\d{1,2})[./月] ?(\d{1,2})日?")
_WORDS = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([a-z]+)")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# The rows that it takes to judge an order by how evenly it spaces the dates.
_ENOUGH_DATES = 13
_LAST_DAY = 0
# Of Unix times in seconds, or in thousandths, millionths or billionths of one.
_UNIX_DIGITS = (9, 10, 12, 13, 15, 16, 18, 19)
_LONGEST_BOND_YEARS = 60


class DateParts(NamedTuple):
    """Year, month and day; or with a separator, three numbers whose order is still open."""

    numbers: tuple[int, int, int]
    separator: str = ""
    short_year: bool = False


def is_date(cell: Any) -> bool:
    return date_parts(cell) is not None


def date_parts(cell: Any, plain_numbers: bool = False) -> DateParts | None:
    """Take a cell apart. With ``plain_numbers``, spreadsheet serials and Unix times count too."""
    if not isinstance(cell, str):
        cell = f"{cell:.0f}" if float(cell).is_integer() else repr(cell)
    if _ISO.fullmatch(cell):  # The usual case, which needs none of the work below.
        return DateParts((int(cell[:4]), int(cell[5:7]), int(cell[8:])))
    if not 4 <= len(cell) <= 50 or (not plain_numbers and _DECIMAL.fullmatch(cell)):
        return None
    text = cell.lower().strip("'=\"")
    if not text.isascii():
        text = unicodedata.normalize("NFKD", re.sub("[\u2010-\u2015\u2212]", "-", text))
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", text):
        return _plain_number(text, plain_numbers)
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(text.split())))
    if match := _NUMERIC.fullmatch(text):
        numbers = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return DateParts(numbers) if len(match[4]) <= 2 and numbers[2] else None
        whole = len(match[1]) <= 2 and len(match[4]) in (2, 4)
        return DateParts(numbers, match[2]) if whole else None
    if (match := _EAST_ASIAN.fullmatch(text)) and (match[1] or len(match[2]) == 4):
        return DateParts((int(match[2]) + _ERAS.get(match[1], 0), int(match[3]), int(match[4])))
    if match := re.fullmatch(r"([12]\d{3})(?:[-/m](\d\d)|[- ]?q([1-4]))", text):
        return DateParts((int(match[1]), int(match[2] or 3 * int(match[3])), _LAST_DAY))
    if match := re.fullmatch(r"(\d\d?)/([12]\d{3})", text):
        return DateParts((int(match[2]), int(match[1]), _LAST_DAY))
    return _plain_number(text, False) if text.isdecimal() else _with_month_name(text)


def _plain_number(text: str, any_kind: bool) -> DateParts | None:
    digits, number = len(text.partition(".")[0]), float(text)
    if len(text) == digits and digits in ((6, 8) if any_kind else (8,)):
        year, month, day = int(text[:4]), int(text[4:6]), int(text[6:] or _LAST_DAY)
        if 1700 <= year <= 2200 and 1 <= month <= 12 and (digits == 6 or 1 <= day <= 31):
            return DateParts((year, month, day))
    if any_kind and (match := re.fullmatch(r"([12]\d{3})\.(0[1-9]|1[0-2]?)", text)):
        # As a number, October loses its zero.
        return DateParts((int(match[1]), int(match[2].ljust(2, "0")), _LAST_DAY))
    if any_kind and len(text) == digits == 4 and 1700 <= number <= 2200:
        return DateParts((int(number), 12, _LAST_DAY))
    if any_kind and digits == 5:
        date = datetime.date(1899, 12, 30) + datetime.timedelta(int(number))
    elif any_kind and digits in _UNIX_DIGITS:
        seconds = _unix_seconds(text.partition(".")[0])
        date = datetime.date(1970, 1, 1) + datetime.timedelta(seconds // 86400)
    else:
        return None
    return DateParts((date.year, date.month, date.day))


def _unix_seconds(digits: str) -> int:
    """It rounds down, so that the last instant of a day does not become the next."""
    return int(int(digits) // 10 ** (3 * ((len(digits) - 9) // 3)))


def _with_month_name(text: str) -> DateParts | None:
    if not re.fullmatch(r"[a-z0-9 ,./'-]+", text) or re.search(r"\d,\d\d?(?!\d)|\d\.\d", text):
        return None
    words = [number or name for number, name in _WORDS.findall(text) if name not in ("de", "of")]
    names, numbers = [w for w in words if w.isalpha()], [w for w in words if w.isdecimal()]
    if len(names) != 1 or names[0] not in _MONTHS or len(numbers) not in (1, 2):
        return None
    year = numbers.pop(0 if len(numbers[0]) == 4 else -1)
    # "Jan-20" is a spreadsheet's month, but "20-Jan" and "Jan 20" are days with no year.
    short_month = len(year) == 2 and not numbers and text != f"{names[0]}-{year}"
    if len(year) not in (2, 4) or short_month or (numbers and not 0 < int(numbers[0]) < 100):
        return None
    day = int(numbers[0]) if numbers else _LAST_DAY
    return DateParts((int(year), _MONTHS[names[0]], day), short_year=len(year) == 2)


def _full_year(year: int, maturities: bool) -> int:
    """Two digits stand for the latest such year that is not too far ahead."""
    latest = datetime.date.today().year + (_LONGEST_BOND_YEARS if maturities else 1)
    return year if year >= 100 else latest - (latest - year) % 100


def read_dates(
    cells: Cells,
    stated_order: str | None,
    error: Callable[[int, str], InputError],
    maturities: bool = False,
) -> tuple[Days, str]:
    """Return the dates of cells that all have `date_parts`, and a phrase on how they were read.

    ``maturities`` lie ahead, and unlike the dates of a series they are not evenly spaced.
    """
    codes, spellings = pd.factorize(cells)
    if (iso := iso_days(spellings)) is not None:
        return iso[codes], f"written like {spellings[0]}"
    parts: list[Any] = [date_parts(cell, True) for cell in spellings]
    open_ones = [at for at, date in enumerate(parts) if date.separator]
    orders = [stated_order] if stated_order else list(_ORDERS) if open_ones else ["ymd"]
    readings = {
        order: np.array([_day(date, order, maturities) for date in parts], "M8[D]")
        for order in orders
    }

    def refusal(at: int, message: str) -> InputError:
        return error(int((codes == at).argmax()), f"{spellings[at]!r} {message}")

    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        order = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        like = f" with the {_ORDERS[order]}" + ("" if stated_order else ", as the others are")
        at = int(np.isnat(readings[order]).argmax())
        raise refusal(at, f"is not a date{like if parts[at].separator else ''}")
    if len(valid) > 1:
        valid = _plausible(valid, {parts[at].separator for at in open_ones}, not maturities)
    (order, days), *others = valid.items()
    for other, other_days in others:
        if (differs := other_days != days).any():
            at = int(differs.argmax())
            raise refusal(
                at,
                f"could be {days[at]} or {other_days[at]}, and no date in the file settles it; "
                f"{option_advice('date_order', order, other)}",
            )
    monthly = any(date.numbers[2] == _LAST_DAY and not date.separator for date in parts)
    how = f", {_ORDERS[order]}" if open_ones else ", each the end of its period" if monthly else ""
    if _are_eves(spellings, days):
        days, how = days + 1, ", as midnights east of Greenwich, since none is a Friday in UTC"
    return days[codes], f"written like {text_of(spellings[0])}{how}"


def iso_days(spellings: Cells) -> Days | None:
    """Return the dates if all are valid, and spelt as YYYY-MM-DD, perhaps with a plain time."""
    try:
        lines = "\n".join(spellings.tolist())
        if len(spellings) != lines.count("\n") + 1 or _NOT_ISO.search(lines):
            return None
        days = spellings.astype("U10").astype("M8[D]")
    except (TypeError, ValueError):
        return None
    return (
        days if days.min() >= np.datetime64("1700") and days.max() < np.datetime64("2201") else None
    )


def _are_eves(spellings: Cells, days: Days) -> bool:
    """Whether Unix times fall, in UTC, on the eves of the days from Monday to Friday."""
    stamps = [f"{cell:.0f}" if isinstance(cell, float) else cell for cell in spellings[:200]]
    if not all(stamp.isdecimal() and len(stamp) in _UNIX_DIGITS for stamp in stamps):
        return False
    seconds = np.array([_unix_seconds(stamp) for stamp in stamps]) % 86400
    evenings = bool(((seconds >= 11 * 3600) & (seconds % 1800 == 0)).all())
    return evenings and bool(np.is_busday(days + 1).all() and not np.is_busday(days).all())


def _day(parts: DateParts, order: str, maturities: bool) -> datetime.date | None:
    year, month, day = parts.numbers
    try:
        if parts.separator:
            year, month, day = (parts.numbers[order.index(letter)] for letter in "ymd")
        if parts.separator or parts.short_year:
            year = _full_year(year, maturities)
        if day == _LAST_DAY and not parts.separator:
            day = calendar.monthrange(year, month)[1]
        return datetime.date(year, month, day) if 1700 <= year <= 2200 else None
    except ValueError:
        return None


def _plausible(readings: dict[str, Days], separators: set[str], spaced: bool) -> dict[str, Days]:
    """Return those of several valid readings that cannot be ruled out."""
    gaps = {order: np.diff(np.unique(days)).astype(int) for order, days in readings.items()}
    kept = list(readings)
    # Read backwards, dates with a two-digit year scatter over more years, not fewer.
    if "ymd" in kept and gaps["ymd"].sum() >= min(
        gaps[order].sum() for order in kept if order != "ymd"
    ):
        kept.remove("ymd")
    if separators == {"."} and "dmy" in kept and "mdy" in kept:  # No country writes m.d.y.
        kept.remove("mdy")
    if spaced and len(gaps[kept[0]]) + 1 >= _ENOUGH_DATES:
        even = [order for order in kept if gaps[order].max() <= 10 * np.median(gaps[order])]
        kept = even or kept
    return {order: readings[order] for order in kept}
