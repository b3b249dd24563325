"""The maturities that the labels of a file's series name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpfin._base.labels import folded
from gpfin._base.maturities import IN_A_YEAR, parse_maturity, unit_last
from gpfin._base.text import listed
from gpfin.data.options import option_advice
from gpfin.data.report import Report
from gpfin.errors import InputError

_PLURALS = {
    "years": "years|yrs|jahren?|ans|années|años|anos|anni|jaren|lat|лет",
    "months": "months|mths|monaten?|mois|meses|mesi|maanden|miesi[ąę]c[ey]|месяцев",
    "weeks": "weeks|wks|wochen|semaines|semanas",
    "days": "days|tagen?|jours|d[ií]as|giorni",
}
_SHORT = {
    "years": r"year|yr|y|jahr(?:es)?|jährige?[rs]?|jaar|an|año|ano|anno|år|[ja]|年|년",
    "months": r"month|mth|mos?|m|monats?|mes|mese|maand|мес|[ヶカか个個]?月|개월",
    "weeks": r"week|wk|w",
    "days": r"day",
}
_IN_WORDS = re.compile(
    r"(?<!\d)(?<!\d[.,])(\d+(?:[.,]\d+)?)[ _-]?(?:"
    + "|".join(f"(?P<{unit}>{_PLURALS[unit]}|{_SHORT[unit]})" for unit in IN_A_YEAR)
    + r")(?![^\W\d_](?<![\u3000-\ud7ff]))",
    re.IGNORECASE,
)
# A vendor's code, in which more letters follow the unit.
_IN_A_CODE = re.compile(r"(?<![\d.,])(\d{1,3})(?:(?P<years>Y)|(?P<months>M)|(?P<weeks>W))")
# Codes of the Federal Reserve whose unit is implied, or comes before the number.
_CODED = re.compile(
    r"(?<![a-z])(?:(?P<family>SVEN(?:Y|PY|F|1F)|TIPS(?:Y|PY|F)|BKEVEN|THREEFY|DGS|DFII|GS)"
    r"|RIFLGFC(?P<unit>[MY]))(?P<count>\d\d?)(?![a-z\d])",
    re.IGNORECASE,
)
_RANGE = re.compile(
    r"\d\s*[a-z]{0,6}?[\s._-]*(?:to|bis|à|thru)[\s._-]*\d|(?<![a-z\d])\d\d?\s*[-\u2013]\s*\d"
    r"|\b(?:over|under|above|below|more than|less than|up to|über|plus de)[\s._]*\d|[<>]=?\s*\d"
    r"|\d\s*[a-z]{0,5}\s*\+",
    re.IGNORECASE,
)
_BARE = re.compile(r"\d+(?:[.,]\d+)?")
_REAL = re.compile(r"\b(indexed|inflation|real|tips|linked|linker)\b")
_LONGEST_YEARS = 150


class Maturity(NamedTuple):
    """A count of ``unit``, which is empty if the label has none, and the rest of the label."""

    digits: str
    unit: str
    family: str

    @property
    def size(self) -> float:
        return float(self.digits.replace(",", "."))


def maturities_in(labels: Sequence[str]) -> list[Maturity | None]:
    """Return the one maturity that each label names. A range, such as 1 to 3 years, is none."""
    labels = [label[:300] for label in labels]
    # M1 and M2 alone are measures of money.
    if sum(unit_last(label) != label and label[0] in "Yy" for label in labels) and len(labels) > 1:
        labels = list(map(unit_last, labels))
    maturities = [_maturity_in(label, _IN_WORDS) for label in labels]
    coded = [
        maturity or _maturity_in(label, _IN_A_CODE)
        for maturity, label in zip(maturities, labels, strict=True)
    ]
    # A code counts if others differ from it only in the maturity, or if it is of a known form.
    families = [code.family for code in coded if code]
    maturities = [
        maturity
        or (
            code
            if code and (families.count(code.family) > 1 or code.family.endswith("T=RR"))
            else None
        )
        for maturity, code in zip(maturities, coded, strict=True)
    ]
    real = [bool(_REAL.search(folded(label))) for label in labels]
    if len({maturity for maturity in maturities if maturity}) == len(
        {maturity[:2] for maturity in maturities if maturity}
    ) and any(
        maturity and not linked for maturity, linked in zip(maturities, real, strict=True)
    ):  # A bond that is linked to inflation does not fill a gap in the curve of the others.
        maturities = [
            None if linked else maturity for maturity, linked in zip(maturities, real, strict=True)
        ]
    return _with_french_days(labels, maturities)


def _maturity_in(label: str, pattern: re.Pattern[str]) -> Maturity | None:
    if _BARE.fullmatch(label):
        return Maturity(label, "", "")
    if (coded := _CODED.search(label)) and len(_CODED.findall(label)) == 1:
        unit = "months" if (coded["unit"] or "").upper() == "M" else "years"
        return Maturity(coded["count"], unit, coded["family"] or _CODED.sub("RIFLGFC", label))
    matches = list(pattern.finditer(label))
    if not matches and (years := parse_maturity(label.replace(",", "."))) is not None:
        return Maturity(repr(years), "years", "")
    # One letter is a unit only straight after its number, and not inside a longer code.
    matches = [
        match for match in matches if match[0][-1].lower() not in "aj" or _ends_label(label, match)
    ]
    if not matches or _RANGE.search(label):
        return None
    named = [Maturity(match[1], str(match.lastgroup), "") for match in matches]
    for at in reversed(range(1, len(matches))):
        if _continues(label, matches[at - 1], matches[at]):
            months = 12 * named[at - 1].size + named[at].size
            named[at - 1 : at + 1] = [Maturity(f"{months:g}", "months", "")]
    if len({round(maturity.size / IN_A_YEAR[maturity.unit], 9) for maturity in named}) != 1:
        return None
    family = re.sub(r"\s+", " ", pattern.sub("", label)).strip(" _-.")
    return named[0]._replace(family="" if family.lower() == "dgs" else family)


def _ends_label(label: str, match: re.Match[str]) -> bool:
    before = label[match.start() - 1 : match.start()]
    return match.end() == len(label) and not before.isalpha() and len(match[0]) <= len(match[1]) + 2


def _continues(label: str, first: re.Match[str], second: re.Match[str]) -> bool:
    """Whether they are one maturity, as 1Y6M is. The spreads T10Y3M and 10Y-3M are not."""
    joined = label[first.end() : second.start()].lower() in ("", " ", ", ", " and ")
    inside = label[first.start() - 1 : first.start()].isalpha()
    units = (first.lastgroup, second.lastgroup) == ("years", "months")
    return joined and units and not inside and float(second[1].replace(",", ".")) < 12


def _with_french_days(
    labels: list[str], maturities: list[Maturity | None]
) -> list[Maturity | None]:
    """J is for years in German. It is for days beside a French A, or where it counts past 50."""
    ends = [
        label[-1:].lower() if maturity and re.search(r"\d ?\D$", label) else ""
        for label, maturity in zip(labels, maturities, strict=True)
    ]
    pairs = list(zip(maturities, ends, strict=True))
    if "a" in ends or any(
        maturity and end == "j" and maturity.size > 50 and maturity.size != 100
        for maturity, end in pairs
    ):
        return [
            maturity._replace(unit="days") if maturity and end == "j" else maturity
            for maturity, end in pairs
        ]
    return maturities


def unit_stated_in(texts: Sequence[str]) -> str | None:
    """Return the unit that titles or headings give to maturities, as "Maturity in months" does."""
    about = r"matur|tenor|term|laufzeit|rlz|échéance|durée|plazo|scadenza"
    units = set()
    for text in (text[:300].lower().replace("_", " ") for text in texts):
        for unit, words in _PLURALS.items():
            alone = rf"^\W*(?:{words})\W*$|\((?:in |en )?(?:{words})\)"
            if re.search(rf"{alone}|(?:{about})\D{{0,30}}?\b(?:{words})\b", text):
                units.add(unit)
    return units.pop() if len(units) == 1 else None


def in_years(
    report: Report, maturities: list[Maturity], stated: str | None, user_unit: str | None
) -> list[float]:
    """``stated`` is the unit that the file gives to bare numbers."""
    bare = sorted({maturity.size for maturity in maturities if not maturity.unit})
    unit = user_unit or stated or (_likely_unit(report, bare) if bare else "years")
    if bare:
        report.note(f"the bare maturities are in {unit}")
    # No bond runs for 2,500 years, and none of 25 is written 025.
    written = [
        maturity
        for maturity in maturities
        if maturity.unit == "years" and maturity.digits.isdecimal()
    ]
    hundredths = {
        maturity.family
        for maturity in written
        if maturity.size > _LONGEST_YEARS
        or (
            len(maturity.digits) > 2
            and maturity.digits[0] == "0"
            and maturity.size > 0 == maturity.size % 25
        )
    }
    hundredths -= {maturity.family for maturity in written if maturity.size % 25}
    hundredths |= {"ZC"} & {maturity.family for maturity in written if len(maturity.digits) > 2}
    if hundredths:
        report.note("the labels count hundredths of a year")
    years = [
        maturity.size
        / IN_A_YEAR[maturity.unit or unit]
        / (100 if maturity in written and maturity.family in hundredths else 1)
        for maturity in maturities
    ]
    if too_long := [
        maturity
        for maturity, value in zip(maturities, years, strict=True)
        if value > _LONGEST_YEARS
    ]:
        advice = (
            "rename the columns"
            if too_long[0].unit
            else option_advice("maturity_unit", "months", "days")
        )
        raise InputError(f"{report.source}: no bond runs for {too_long[0].digits} years; {advice}")
    return _whole_months(maturities, years)


def _likely_unit(report: Report, counts: list[float]) -> str:
    """``counts`` are the distinct bare numbers, in rising order."""
    longest, held = counts[-1], set(counts)
    if longest < 6 or not all(count.is_integer() for count in counts):
        return "years"
    steady = len(counts) > 3 and len(set(np.diff(counts))) == 1
    # In months, a curve has a few short maturities and then halves of a year.
    monthly = 12 in held and all(
        count < 12 or count % (3 if count < 36 else 6) == 0 for count in counts
    )
    # In days, its longer maturities are about whole months.
    daily = all(min(count % 30.2, -count % 30.2) < 1 + count / 50 for count in counts if count > 27)
    if daily and not monthly and not steady and (longest > 600 or held & {90, 91, 92}):
        unit, sure = "days", longest > _LONGEST_YEARS
    elif longest > 100 or (monthly and len(counts) > 1 and not (steady and counts[0] == 1)):
        unit, sure = "months", longest >= 60
    else:
        usual = bool(held & {5, 10}) and not steady
        unit, sure = "years", usual or longest % 12 != 0
    if not sure:
        shown = listed((f"{count:g}" for count in counts), 8)
        other = "years" if unit == "months" else "months"
        report.warn(
            f"the maturities {shown} have no unit, and were taken as {unit}; if that is wrong, "
            f"{option_advice('maturity_unit', other)}"
        )
    return unit


def _whole_months(maturities: list[Maturity], years: list[float]) -> list[float]:
    """Return 1/12 for 0.0833, if every label is whole months but for its rounding."""
    months = np.round(12 * np.array(years))
    decimals = np.array(
        [len(re.split("[.,]", maturity.digits + ".")[1]) for maturity in maturities]
    )
    slack = np.where(decimals > 1, np.maximum(0.67 * 10.0**-decimals, 1e-6), 1e-9)
    return (months / 12).tolist() if (np.abs(months / 12 - years) <= slack).all() else years
