"""The names that publishers give to the columns of one instrument's quotes."""

import functools
import re
from collections.abc import Sequence

from gpfin._base.labels import folded

# The fields that can be a series' value, best first. None of the first group could be a ticker.
_PLAIN_CLOSES = (
    "adj close", "adjusted close", "close adj", "adj price", "adjusted",
    "adjusted closing price", "bereinigter schlusskurs", "cours ajusté", "cierre ajustado",
    "調整後終値", "tot return index gross dvds", "close", "close last", "closing price",
    "close price", "px last", "last price", "schlusskurs", "letzter kurs", "clôture", "cloture",
    "cours de clôture", "cierre", "chiusura", "fechamento", "slotkoers", "zamknięcie", "zamkniecie",
    "закрытие", "終値", "收盘", "收盘价", "收盤價", "종가", "nav per share", "net asset value",
    "rücknahmepreis", "单位净值", "基準価額",
)  # fmt: skip
CLOSES = (
    *_PLAIN_CLOSES, "settle", "settlement", "last", "prc", "price", "nav", "schluss", "zuletzt",
    "dernier", "clot", "último", "ultimo", "kurs", "cours", "precio", "prezzo",
    "yield", "收益率", "利回り", "rate", "value", "obs value",
)  # fmt: skip
RETURNS = (
    "total return", "ret", "return", "returns", "daily return", "monthly return", "rendite",
    "rendement", "value", "obs value",
)  # fmt: skip
# These could also be tickers, so one of them among other names proves nothing.
_WEAK = {
    "last", "price", "nav", "adjusted", "settle", "yield", "rate", "value", "prc", "clot", "ret",
}  # fmt: skip
SPLITS = (
    "stock splits", "splits", "split", "split factor", "split ratio", "split coefficient",
)  # fmt: skip
OTHER_FIELDS = (
    *SPLITS, "div cash", "dividend amount", "ex dividend", "unadjusted volume", "change percent",
    "open", "high", "low", "volume", "vol", "change", "adj open", "adj high", "adj low",
    "adj volume", "px open", "px high", "px low", "px volume", "open interest", "dividends",
    "capital gains", "bid", "ask", "eröffnung", "hoch", "tief", "dividend",
    "ex dividends", "earnings", "market cap", "marketcap", "market value", "total volume",
    "turnover", "shares outstanding", "shrout", "net assets", "total net assets", "aum", "umsatz",
    "volumen", "stück", "prev close", "previous close", "vwap", "成交量", "出来高",
)  # fmt: skip
# The columns that say which instrument a row is of, best first.
KEYS = (
    "ticker", "symbol", "tic", "ric", "security", "asset", "instrument", "series", "series id",
    "maturity", "tenor", "term", "isin", "permno", "code", "name", "variable",
)  # fmt: skip
_RANGE = {"open", "high", "low"}
#: As a `field`, it takes each column for a series of its own.
EVERY_FIELD = "all"
_SIZE = re.compile(
    r"\b(market ?(cap\w*|value)|capitali[sz]a\w+|net assets|total assets|aum|shares outstanding"
    r"|\w*volumen?|turnover|umsatz|\w*vermögen|\w*kapitalisierung|actif net|encours|patrimonio)\b"
    r"|市值|時価総額|純資産"
)
_NUMBERED = re.compile(r"^\d\d?[a-z]? (?=[a-z]{3})|(?<=.) (usd|eur|gbp|jpy|chf|cny|inr)$")


_ADJUSTED = re.compile(r"adj|bereinigt|ajust|調整|tot return")
# Vendors run the words together, as in adjClose.
_SPACED = {word.replace(" ", ""): word for word in (*CLOSES, *RETURNS, *OTHER_FIELDS)}


@functools.lru_cache(4096, typed=True)
def field_word(name: str) -> str:
    """Return a heading as the lists here have it, without a number before or a currency after."""
    word = _NUMBERED.sub("", folded(name))
    return _SPACED.get(word, word)


def is_adjusted(name: str) -> bool:
    return bool(_ADJUSTED.search(folded(name)))


def is_spare(name: str, field: str | None) -> bool:
    """Whether a column of quotes can be done without. Volume in money needs a close."""
    word = field_word(name)
    if field is None:
        return word in OTHER_FIELDS and word not in SPLITS and not is_size(name)
    spare = (*OTHER_FIELDS, *(CLOSES if field_word(field) in CLOSES else ()))
    return word in spare and folded(name) != folded(field)


def is_size(name: str) -> bool:
    """Whether a heading is that of an asset's value in all, or of its trade."""
    return bool(_SIZE.search(folded(name)))


def is_plain_close(name: str) -> bool:
    return field_word(name) in _PLAIN_CLOSES


def are_fields(names: Sequence[str], wanted: str | None, values: Sequence[str] = CLOSES) -> bool:
    words = set(map(field_word, names))
    others = words & {*OTHER_FIELDS, *(() if values is CLOSES else CLOSES)} - {*values}
    closes = words & {*values, *([field_word(wanted)] if wanted and others else [])}
    if closes - _WEAK or others & {*_PLAIN_CLOSES}:
        return True
    if len(names) > 1 and words <= {*OTHER_FIELDS}:
        return True
    # Among tickers, a few may be words such as LOW and NAV.
    are_tickers = all(
        name.isupper() and len(name) < 5 for name in names
    ) and not are_plainly_fields(names)
    if (len(words) > 1 and are_tickers and words - closes - others) or (
        len(words) > 12 and 4 * len(closes | others) < len(words)
    ):
        return False
    return bool(closes and (len(words) == 1 or len(closes | others) > 1)) or words >= _RANGE


def are_plainly_fields(names: Sequence[str]) -> bool:
    """Whether they could not be the names of assets, as "low", "high" and "value" could."""
    words = set(map(field_word, names))
    return words >= _RANGE or "volume" in words or not (words - _WEAK).isdisjoint(_PLAIN_CLOSES)
