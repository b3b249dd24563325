"""The names that publishers give to the columns of one instrument's quotes."""

from collections.abc import Sequence

from gpfin._base.text import folded

# The fields that can be a series' value, best first.
CLOSES = (
    "adj close", "adjusted close", "adjclose", "close adj", "adj price", "adjusted",
    "tot return index gross dvds", "close", "close last", "closing price", "close price", "px last",
    "last price", "settle", "settlement", "last", "price", "nav", "schlusskurs", "schluss",
    "zuletzt", "dernier", "clôture", "cierre", "último", "終値", "收盘",
    "yield", "rate", "value", "obs value",
)  # fmt: skip
# These could also be tickers, so one of them among other names proves nothing.
_WEAK = ("last", "price", "nav", "adjusted", "settle", "yield", "rate", "value")
OTHER_FIELDS = (
    "open", "high", "low", "volume", "vol", "change", "adj open", "adj high", "adj low",
    "adj volume", "px open", "px high", "px low", "px volume", "open interest", "dividends",
    "stock splits", "capital gains", "bid", "ask", "eröffnung", "hoch", "tief",
)  # fmt: skip
# The columns that say which instrument a row is of, best first.
KEYS = (
    "ticker", "symbol", "tic", "ric", "security", "asset", "instrument", "series", "series id",
    "maturity", "tenor", "term", "isin", "permno", "code", "name", "variable",
)  # fmt: skip


def are_fields(names: Sequence[str], wanted: str | None) -> bool:
    words = {folded(name) for name in names}
    closes = words & {*CLOSES, *([folded(wanted)] if wanted and words & {*OTHER_FIELDS} else [])}
    proof = closes - {*_WEAK} or len(words) == 1 or len(closes | (words & {*OTHER_FIELDS})) > 1
    return bool(closes and proof) or words >= {"open", "high", "low"}
