"""In formats 1 and 2 a checkpoint's options are text. This reads it, and runs none of it."""

import ast
import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any

import gpfin
from gpfin._base.text import literal
from gpfin.portfolio.study.option_values import defaults_of, normal_form

# A quoted string, or else what Python prints for an object that has no literal.
_PARTS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|((?:[\w.]*<(?:[^<>]|<[^<>]*>)*>)+)""")
_WRAPPERS = re.compile(r"np\.(u?int\d+|float\d+|str_)|frozenset")
# Before its version 2.2, NumPy gave no shape of a long array, and no plain name of a function.
_SHAPE = re.compile(r"(?<=\]),\s+shape=\([\d, ]+\)")
_UFUNC = re.compile(r"<ufunc '(\w+)'>")
_NAMES = {"inf": math.inf, "np.True_": True, "np.False_": False}


def same_meaning(name: str, one: str, other: str, assets: Sequence[Any]) -> bool:
    """Whether two printed values of the option ``name`` ask for the same study."""
    one, other = _UFUNC.sub(r"\1", one), _UFUNC.sub(r"\1", other)
    if bool(_SHAPE.search(one)) != bool(_SHAPE.search(other)):
        one, other = _SHAPE.sub("", one), _SHAPE.sub("", other)
    if one == other:
        return True
    # Text that is no expression can only be compared as it stands.
    with contextlib.suppress(SyntaxError, ValueError, TypeError, LookupError, RecursionError):
        keys = [_read(literal(asset)) for asset in assets]
        return bool(normal_form(name, _read(one), keys) == normal_form(name, _read(other), keys))
    return False


def _read(text: str) -> Any:
    quoted = _PARTS.sub(lambda part: repr(part[1]) if part[1] else part[0], text)
    return _value(ast.parse(quoted, mode="eval").body)


def _value(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand)
        case ast.Tuple(items) | ast.List(items):
            return tuple(map(_value, items))
        case ast.Set(items):
            return frozenset(map(_value, items))
        case ast.Dict(keys, values):
            return dict(zip(map(_value, keys), map(_value, values), strict=True))
        case ast.BinOp(left, operator, right):
            return type(operator).__name__, _value(left), _value(right)
        case ast.Call(called, [only], []) if _WRAPPERS.fullmatch(ast.unparse(called)):
            return _value(only)
        case ast.Call(called, arguments, keywords):
            name = ast.unparse(called)
            named = {str(keyword.arg): _value(keyword.value) for keyword in keywords}
            return name, tuple(map(_value, arguments)), _beyond_defaults(name, named)
    word = ast.unparse(node) if node else ""
    return _NAMES.get(word, ("name", word))


def _beyond_defaults(kind: str, arguments: dict[str, Any]) -> tuple[tuple[str, Any], ...]:
    """Drop the defaults of a dimension or kernel, since an older file may not have them all."""
    ours = [getattr(home, kind) for home in (gpfin, gpfin.kernels) if kind in home.__all__]
    known = defaults_of(ours[0]) if ours else {}
    return tuple(
        (name, arguments[name])
        for name in sorted(arguments)
        if (name, arguments[name]) not in known.items()
    )
