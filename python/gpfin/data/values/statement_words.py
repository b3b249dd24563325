"""What the columns and the rows of a statement are called."""

import functools
import re

from gpfin._base.labels import folded

_WHOLE = r"((net |total )?assets|portfolio|holdings?|total|nav|(market )?value)"
_WEIGHT = (
    r"weight(?!ed)|allocation|gewicht|anteil(?!e$|s?preis|s?wert)|poids|pond[ée]ra|\bpes[oi]\b"
    r"|\bwaga\b|weging|\bvikt|\bv[æe][gk]t\b|udzia[łl]|\b\u0432\u0435\u0441\b|доля|[权權]重"
    r"|比[率重例]|ウ[ェエ]イト|비중|\bof (net |total )?(assets|portfolio|fund|nav|account|acct)"
    rf"|^percent(age)?( of)?( {_WHOLE})?$|^{_WHOLE} percent(age)?$"
)
_RIVAL = r"benchmark|index|active|target|previous|prior|change|notional|soll|ziel"
_QUANTITY = (
    r"positions?|pos|quantity|qty|shares|units|contracts|stück(e|zahl)?|anzahl|anteile|bestand"
    r"|quantit[éeà]|qté|cantidad|quantidade|títulos|aantal|antall?|ilość|\w*数量"
)
#: Words in the heading of a column that names the assets, best first.
NAMES = (
    "ticker", "symbol", "tic", "ric", "security", "asset", "instrument", "series", "maturity",
    "tenor", "isin", "permno", "code", "name", "holding", "stock", "fund", "company", "titel",
    "wkn", "société", "代码", "コード", "description", "bezeichnung", "product", "cusip", "sedol",
)  # fmt: skip
# A heading's role is the first that is found in it.
_ROLES = {
    "rival weight": rf"^(?=.*({_RIVAL})).*({_WEIGHT})",
    "weight": _WEIGHT,
    "account": r"^(client )?(account|acct|konto|depot|portfolio|compte|cuenta|conto|rekening)"
    r" ?(name|number|no|id|type|nummer|nr|name number)?$",
    "date": r"^((report|holdings?|position|valuation|as of) ?)?date$|^as of$|^datum$|^stichtag$",
    "currency": r"^(currency ?(primary|code)?|ccy|währung|devise|divisa|moneda|valuta)$",
    "class": r"\b(asset|security|investment) ?(class|type|category)|^sector$",
    "quantity": rf"^((net|current|long short|number of|no of) )?({_QUANTITY})( held)?$",
    "other figure": rf"{_RIVAL}|gain|loss|chg|return|yield|\bp ?n?l\b|profit|cost|book|price|local"
    r"|outstanding|\b(lots|last|close)\b|kurs\b|einstand|kauf|gewinn"
    r"|\bcours|prix|revient|precio|prezzo|koers",
    "market value": r"^(?!.*percent).*((market|mkt|cur(rent)?|position|total) ?val|(kurs|markt)wert"
    r"|valorisation|valor (de mercado|actual)|controvalore|marknadsvärde|市值|評価額)",
    "other quantity": rf"^(?!.*percent)(?!.*(?<!par )val).*\b({_QUANTITY}|nominale?|par|face)\b",
    "value": r"^(?!.*percent).*\b(value|valuation|wert|valeur|valore|waarde|värde|wartość)\b",
    "amount": r"^(?!.*percent).*(\b(amount|montant|valor)|wert)\b",
    "name": rf"\b({'|'.join(NAMES)})\b",
}
WEIGHTS, QUANTITIES = ("weight", "rival weight"), ("quantity", "other quantity")
VALUES = ("market value", "value")
#: Such a heading is of weights if it is over the only numbers.
LIKE_WEIGHT = re.compile(rf"\b(positions?|portfolio|{_RIVAL})$")

#: A header, as one text, of trades and not of positions.
TRADES = re.compile(r"^(?=.*dat(e|um)).*(transa[ck]tion|\baction|buy sell|proceeds|commission)")
_TOTAL = r"(sub ?)?total(es?|s|t|i)?|totaal|sum+[ae]?|somme|gesamt\w*|\w+summe|razem|итого"
TOTAL = re.compile(rf"^({_TOTAL})\b|\b({_TOTAL})$|合[計计]|总计|합계")
LIKE_TOTAL = re.compile(rf"\b({_TOTAL})\b")
CASH = re.compile(
    r"(\w{3} |net |total )?(cash|money market|pending|unsettled|us dollars?|liquidit\w+"
    r"|barbestand|kontostand|espèces|efectivo|現金|现金)"
    r"( (and|or|\w{3}|cash|money market|equivalents?|investments?"
    r"|balances?|fund|other|activity|trades?|transactions?|sweep|vehicle))*"
)
LIKE_CASH = re.compile(r"\b(cash|money (market|mkt|fund)|sweep|deposit|pending)\b|\*\*")


def words_of(heading: str) -> str:
    """Return it folded, with StockTicker as two words and a per cent sign as one."""
    return folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:100]).replace("%", " percent "))


@functools.lru_cache(4096)
def role_of(heading: str) -> str | None:
    words = words_of(heading)
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)
