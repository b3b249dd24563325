"""What the columns of a table of bonds hold, as publishers and users head and fill them."""

import functools
import re

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.labels import folded

# The word for a price stands on either side. With any other word, it is a yield or a size.
_SIDE = r"(clean )?((px|price|kurs) )?({})( clean)?( px| price| ?kurs)?"
# The first role that matches the whole of a heading is its role.
_ROLES = {
    "maturity": r"(final |stated )?maturit(y|ies)( date)?|matures|mat( date)?|redemption( date)?"
    r"|due( date)?|(end)?f(ä|ae)lligkeit|(é|e)ch(é|e)ance|scadenza|vencimiento",
    "first_coupon": r"(first|1st) (coupon|cpn|interest|int|dividend|payment)( payment)?( date)?"
    r"|erster kupon",
    "dated": r"dated( date)?|(interest )?accrual( start)?( date)?|zinslaufbeginn",
    "issue": r"(first |original )?issued?( date)?|emission(sdatum|stag)?",
    "date": r"((trade|quote|price|pricing|close of business|as of|valuation) )?date|as of|datum",
    "coupon": r"(annual )?(coupon|cpn|interest)( rate)?|rate|kupon|zinssatz|cedola|cup(ó|o)n",
    "dirty_price": r"(dirty|full|invoice|gross)( price)?|price dirty",
    "price": r"(clean|flat)( price)?|price clean|(end of day|eod|close|closing|last|mid)( price)?"
    r"|price|px( last| mid)?|(schluss)?kurs|prix|cours|prezzo|precio",
    "ask": _SIDE.format("ask(ed)?|offer|buy|brief"),
    "bid": _SIDE.format("bid|sell|geld"),
    "day_count": r"day ?count( convention| basis)?|dcc|accrual basis|zinsmethode",
    "frequency": r"((coupon|cpn|interest|payment) )*freq(uency)?|coupons (per|a) year",
    "face": r"(current )?(face|par|nominal|notional)( value| amount| amt)?|quantity|qty"
    r"|nennwert|nominale",
    "identifier": r"(isin|cusip|sedol|epic|tidm|wkn|figi|ticker|symbol|identifier|id)"
    r"( code| number| no)?",
    "name": r"((gilt|bond|security|instrument|issue) )?(name|description)|bond|security|gilt"
    r"|bezeichnung",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_UNIT = re.compile(r"( in)?( (pct|per ?cent|per 100|usd|gbp|eur|p a))?$")


def role_of(heading: object) -> str | None:
    return _role_of(str(heading))


@functools.lru_cache(1024)
def _role_of(heading: str) -> str | None:
    word = _UNIT.sub("", folded(heading))
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None)


def look_like_fractions(coupons: Array) -> bool:
    """Whether the coupons are too small to be in per cent."""
    paying = coupons[coupons > 0]
    return bool(len(paying) and paying.max() < 0.2 and np.median(paying) < 0.1)
