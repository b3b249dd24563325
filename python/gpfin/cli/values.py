"""The words after a flag, as values."""

import ast
from collections.abc import Sequence
from typing import Any

from gpfin.errors import InputError


def value_of(text: str) -> Any:
    """Return a number, truth value or None if the text is one, and else the text."""
    word = text.strip()
    try:
        return ast.literal_eval(word.title() if word in ("true", "false", "none") else word)
    except (ValueError, SyntaxError):
        return word


def params_of(entries: Sequence[str]) -> dict[str, Any]:
    params = {}
    for entry in entries:
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f"--param takes NAME=VALUE, not {entry!r}")
        params[name.replace("-", "_")] = value_of(text)
    return params


def fraction_of(text: str) -> float | None:
    """Return the fraction that 0.03 or 3% stands for; None if the text is no number."""
    try:
        return float(text.removesuffix("%") + "e-2" if text.endswith("%") else text)
    except ValueError:
        return None


def limit_of(flag: str, word: str) -> float | None:
    try:
        return None if word.lower() == "none" else float(word)
    except ValueError:
        raise InputError(f"{flag} takes a number or none, not {word!r}") from None


def by_asset(
    flag: str, entries: list[list[str]] | None, assets: Sequence[str]
) -> dict[str, list[float | None]]:
    by_name = {}
    for name, *words in entries or ():
        if name not in assets:
            raise InputError(f"{flag} names {name}, which is not one of the assets")
        if name in by_name:
            raise InputError(f"{flag} gives {name} twice")
        by_name[name] = [limit_of(flag, word) for word in words]
    return by_name
