"""The options that settle what a file leaves open."""

import codecs
from dataclasses import dataclass

from gpfin._base.checks import choice
from gpfin.errors import InputError, InputTypeError


@dataclass(frozen=True)
class Options:
    """What the user settled. None leaves it to the file."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    field: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not isinstance(value, str):
                raise InputTypeError(f"{name} must be text, not {value!r}")
        if self.date_order is not None:
            choice("date_order", self.date_order, ("dmy", "mdy", "ymd"))
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(f"encoding {self.encoding!r} is unknown") from None


def option_advice(name: str, *values: str) -> str:
    """Return the advice to give an option, in Python and on the command line."""
    python = " or ".join(f"{name}={value!r}" for value in values)
    flag = f"--{name.replace('_', '-')} {' or '.join(values)}"
    return f"give {python} (on the command line, {flag})"
