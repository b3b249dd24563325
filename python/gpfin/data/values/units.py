"""Whether numbers are fractions, per cent or basis points."""

import re
from collections.abc import Iterable

import numpy as np

from gpfin._base.checks import Array, choice
from gpfin._base.labels import folded
from gpfin.data.options import option_advice
from gpfin.data.report import Report
from gpfin.errors import InputError

BASIS_POINTS = r"\b(bps?|basis ?(points|punkte))\b"
# Fractions of equity, long and short together, come to no more than this.
MOST_GROSS = 20
_PER_CENT = re.compile(
    r"[%\uff05]|(?<![a-z])(per ?cent(age)?s?|pct|prozent|pour ?cent(age)?|por ?ciento|porcentaje"
    r"|percentuale|procent)(?![a-z])|百分",
    re.IGNORECASE,
)
# As in "Top 10%", which names a portfolio and no unit.
_A_SHARE = re.compile(r"\d\s*[%\uff05]")


def checked_units(units: str | None) -> str | None:
    return None if units is None else choice("units", units, ("percent", "decimal"))


def is_whole(total: float) -> bool:
    return min(abs(total - 1), abs(total / 100 - 1)) < 0.02


def says_per_cent(texts: Iterable[str]) -> str | None:
    """Return the first of these that does."""
    return next((text for text in texts if _PER_CENT.search(_A_SHARE.sub("", text))), None)


def whole_of_weights(
    weights: Array, heading: str, titles: list[str], units: str | None, report: Report
) -> int:
    """Return the number that stands for all of equity, among weights with no per cent sign."""
    gross, net = np.abs(weights).sum(), weights.sum()
    stating = says_per_cent([heading]) or (says_per_cent(titles) if gross > 3 else None)
    if gross == 0:
        return 1
    if units is not None:
        whole, why = 100 if units == "percent" else 1, "that was the option given"
    elif re.search(BASIS_POINTS, folded(heading)):
        whole, why = 10_000, "the heading says so"
    elif stating is not None and gross > 2:
        whole, why = 100, f"the file says so: {stating[:60]!r}"
    elif stating is None and (gross <= MOST_GROSS or abs(net - 100) <= 2):
        whole, why = 1 if gross <= MOST_GROSS else 100, f"they add up to {net:.4g}"
        if 5 < gross <= MOST_GROSS:
            report.warn(
                f"the positions come to {gross:.3g} times equity; if the weights are in per cent, "
                f"{option_advice('units', 'percent')}"
            )
    else:
        under = "" if stating is None else f" under the heading {stating!r}"
        raise InputError(
            f"{report.source}: the weights add up to {net:.4g}{under}, so they could be per cent "
            f"or fractions of equity; {option_advice('units', 'percent', 'decimal')}"
        )
    unit = {1: "fractions", 100: "per cent", 10_000: "basis points"}[whole]
    report.note(f"took the weights as {unit}, since {why}")
    return whole
