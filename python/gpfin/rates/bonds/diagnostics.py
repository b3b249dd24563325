"""Signs that a table of bonds was not what the options said."""

import re

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array
from gpfin.rates.cashflows.conventions import CONVENTIONS
from gpfin.rates.cashflows.table import BondTable

_ISIN = re.compile(r"([A-Z]{2})[0-9A-Z]{9}[0-9]")
# One issuer's bonds lie within a few basis points of their curve.
_MOST_MEDIAN_ERROR, _FAR_OFF = 0.0025, 0.01

OTHER_COUNTRY = CaveatKind(
    "another country's bonds",
    "convention={convention!r}, but the ISINs begin with {country}; {advice}",
)
NO_ONE_CURVE = CaveatKind(
    "no one curve",
    "these bonds lie on no one curve: the median error is {median:.0f} bp, and {astray} miss by "
    "over {far:.0f} bp. Check the settlement date, whether the column price is clean, the unit of "
    "the column coupon, and that all are one issuer's fixed-rate bonds",
)


def convention_caveats(table: BondTable, convention: str) -> list[Caveat]:
    column = table.column("identifier")
    codes = (_ISIN.fullmatch(str(cell)) for cell in ([] if column is None else column.tolist()))
    countries = {code[1] for code in codes if code}
    if not countries or CONVENTIONS[convention].country in countries:
        return []
    matching = [name for name, rules in CONVENTIONS.items() if rules.country in countries]
    advice = (
        f"their convention is {matching[0]!r}" if matching else "check that their coupons follow it"
    )
    return [OTHER_COUNTRY(convention=convention, country=min(countries), advice=advice)]


def fit_caveats(errors: Array) -> list[Caveat]:
    """``errors`` are of each yield against the curve of the others, as fractions."""
    sizes = np.abs(errors)
    median, astray = np.median(sizes), int((sizes > _FAR_OFF).sum())
    if len(errors) < 15 or (median < _MOST_MEDIAN_ERROR and astray <= max(2, len(errors) / 10)):
        return []
    return [NO_ONE_CURVE(median=1e4 * median, astray=astray, far=1e4 * _FAR_OFF)]
