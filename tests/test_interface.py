"""What is public is recorded in interface.txt. A released line may gain options, but lose none."""

import dataclasses
import inspect
from pathlib import Path

import gpfin
from gpfin.cli.main import build_parser

RESULTS = {
    "Allocation",
    "BacktestResult",
    "Curve",
    "Forecast",
    "SearchResult",
    "TermStructure",
    "Verdict",
    "WalkForwardResult",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [own.replace(annotation=own.empty) for own in parameters if own.name != "self"]
    return str(inspect.Signature(bare))


def class_lines(name, kind):
    if issubclass(kind, Exception):
        yield f"{name} is {', '.join(base.__name__ for base in kind.__mro__[1:-2])}"
        return
    yield name if kind.__name__ in RESULTS else name + signature(kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gpfin")]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in sorted({key for base in ours for key in vars(base)} | {f.name for f in fields}):
        from_sklearn = member.endswith("_request")
        if member == "__call__" or not (member.startswith("_") or from_sklearn):
            value = getattr(kind, member, None)
            yield f"{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"


def python_lines():
    for module in (gpfin, gpfin.kernels):
        for key in sorted(module.__all__):
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            if inspect.isclass(value):
                yield from class_lines(name, value)
            elif inspect.isfunction(value):
                yield name + signature(value)


def command_lines():
    for name, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in sorted(parser._actions, key=lambda action: action.dest):
            values = f" {{{','.join(action.choices)}}}" if action.choices else ""
            count = "" if action.nargs in (None, 0) else f" x{action.nargs}"
            yield f"gpfin {name} {'/'.join(action.option_strings) or action.dest}{values}{count}"


def test_the_interface_is_as_recorded():
    recorded = Path(__file__).with_name("interface.txt").read_text(encoding="utf-8")
    assert [*python_lines(), *command_lines()] == recorded.splitlines()


def test_public_names_have_docstrings():
    for module in (gpfin, gpfin.kernels):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


if __name__ == "__main__":
    print(*python_lines(), *command_lines(), sep="\n")
