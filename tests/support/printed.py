"""Whether an example prints what its page shows.

The words must be the same, and each figure must agree to one unit of its last digit, which allows
for another processor's rounding. Dates, and digits within a name, count as words. If an example's
figures vary by more, as times and long searches do, it says so in a comment with the words of
``VARIES``. Then only its words must agree.
"""

import re
from decimal import Decimal
from itertools import zip_longest

VARIES = "figures vary"
_TOKEN = re.compile(
    r"\d{4}-\d\d-\d\d|[^\W\d]\w*|(?P<figure>[-+]?\d+(?:,\d{3})*(?:\.\d*)?(?:e[-+]\d+)?)|\S"
)


def _tokens(text: str) -> list[str | Decimal]:
    return [
        Decimal(token[0].replace(",", "")) if token["figure"] else token[0]
        for token in _TOKEN.finditer(text)
    ]


def _agree(shown: object, printed: object, figures_vary: bool) -> bool:
    if not (isinstance(shown, Decimal) and isinstance(printed, Decimal)):
        return shown == printed
    # Python drops zeros at the end of a float, so the longer of the two shows the precision.
    last_digit = min(shown.as_tuple().exponent, printed.as_tuple().exponent)
    return figures_vary or abs(shown - printed) <= Decimal(1).scaleb(last_digit)


def differences(source: str, shown: str, printed: str) -> list[str]:
    figures_vary = re.search(f"#.*{VARIES}", source) is not None
    return [
        f"{on_page} is shown, but {in_output} is printed"
        for on_page, in_output in zip_longest(_tokens(shown), _tokens(printed))
        if not _agree(on_page, in_output, figures_vary)
    ]
