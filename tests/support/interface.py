"""The public interface as lines of text, and whether one line keeps another's promise."""

import ast
import contextlib
import dataclasses
import inspect
import io
import json
import re
import typing
from pathlib import Path

import gpfin
from gpfin.cli.main import build_parser, main
from support import saved_models, saved_studies

FOLDER = Path(__file__).parents[1] / "promises" / "interface"
RESULTS = {"Allocation", "BondCurve", "Curve", "Curves", "Forecast", "TermStructure", "Verdict"}
RESULTS |= {"BookRisk", "DiscountCurve"}
PAR = "--quoted par --units percent --compounding semiannual"
# Each is run on simulated data, and its JSON and files are recorded under its name.
COMMANDS = {
    "backtest": "backtest {prices} --start 2021-03 --lookback-months 3 --n-evals 4 --trade-now "
    "--correlate {prices}",
    "weights": "backtest {prices} --weights {weights} --benchmark gold --cash-rate 2%",
    "blend": "backtest {prices} --blend --n-sets 4 --trade-now",
    "hindsight": "backtest {prices} --blend --n-sets 4 --assess",
    "assess": "assess {returns} --factors {factors}",
    "curve": f"curve --sample {PAR}",
    "svensson": "curve --sample --method svensson",
    "bonds": "curve --bonds --sample",
    "book": "curve --bonds --sample --book {book}",
    "every-day": "curve --sample --every-day --date 2019-01 --method nelson-siegel --decay 2",
    "forecast": "forecast --sample --series 2Y --exog 3M --start 2022-12-20 --window 30",
}


def recorded_lines():
    files = sorted(FOLDER.glob("*.txt"))
    return [line for path in files for line in path.read_text(encoding="utf-8").splitlines()]


def current_lines(scratch):
    return [*python_lines(), *fitted_lines(), *flag_lines(), *output_lines(scratch)]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [
        argument.replace(annotation=argument.empty)
        for argument in parameters
        if argument.name != "self"
    ]
    return str(inspect.Signature(bare))


def class_lines(name, kind):
    if issubclass(kind, Exception):
        yield f"{name} is {', '.join(base.__name__ for base in kind.__mro__[1:-2])}"
        return
    made_by_gpfin = kind.__name__ in RESULTS or kind.__name__.endswith("Result")
    yield name if made_by_gpfin else name + signature(kind)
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
            elif kinds := typing.get_args(value):
                yield f"{name} is {', '.join(kind.__name__ for kind in kinds)}"
            else:
                yield name


def fitted_lines():
    for model in saved_models.fitted_models().values():
        for name in dir(model):
            if re.fullmatch(r"[a-z]\w*_", name) and hasattr(model, name):
                yield f"a fitted {type(model).__name__} has {name}"
    run = gpfin.backtest(saved_studies.prices())
    yield from (f"stats has {key}" for key in run.stats)
    yield from (f"settings has {key}" for key in run.settings)


def flag_lines():
    for name, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in sorted(parser._actions, key=lambda action: action.dest):
            values = f" {{{','.join(action.choices)}}}" if action.choices else ""
            count = "" if action.nargs in (None, 0) else f" x{action.nargs}"
            yield f"gpfin {name} {'/'.join(action.option_strings) or action.dest}{values}{count}"


def output_lines(scratch):
    prices = saved_studies.prices(rows=760, first="2018-07-02").rename_axis("date")
    prices.to_csv(scratch / "prices.csv")
    (prices.iloc[::40] * 0 + 0.25).to_csv(scratch / "weights.csv")
    prices.pct_change().iloc[:, 1:].to_csv(scratch / "returns.csv")
    prices.pct_change().iloc[:, :1].to_csv(scratch / "factors.csv")
    (scratch / "book.csv").write_text("maturity,coupon,face\n2031-05-15,4.25,5000000\n")
    files = {path.stem: path for path in scratch.glob("*.csv")}
    for name, command in COMMANDS.items():
        words = [word.format(**files) for word in command.split()]
        with contextlib.redirect_stdout(io.StringIO()) as out:
            assert main([*words, "--quiet", "--json", "--out", str(scratch / name)]) == 0
        for path in dict.fromkeys(key_paths(json.loads(out.getvalue()))):
            yield f"{name} --json has {path[1:]}"
        for path in sorted((scratch / name).iterdir()):
            yield f"{name} --out {path.name} is {path.read_text().splitlines()[0]}"
            if path.stem in ("stats", "verdict"):  # These name their figures by row.
                for row in path.read_text().splitlines()[1:]:
                    yield f"{name} --out {path.name} has {row.partition(',')[0]}"


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def broken(recorded, current):
    """Return the recorded lines that no current line honours."""
    now = dict(map(split, current))
    return [
        line
        for line, (subject, terms) in zip(recorded, map(split, recorded), strict=True)
        if subject not in now or not honours(subject, terms, now[subject])
    ]


def split(line):
    """Return what a line is about, and the part of it that may grow."""
    found = re.fullmatch(r"(gpfin\.\S+?)(\(.*| is .*)|(gpfin \S+ \S+)(.*)|(.*\.csv) is (.*)", line)
    return (
        (line, "")
        if found is None
        else tuple(group for group in found.groups() if group is not None)
    )


def honours(subject, old, new):
    if old == new:
        return True
    if subject.endswith(".csv"):
        return new.startswith(f"{old},")  # A column is only ever added at the end.
    if old.startswith(" is "):
        return set(re.findall(r"\w+", old)) <= set(re.findall(r"\w+", new))
    if old.startswith("("):
        if subject == "gpfin.CommitteeRegressor":  # That default gave wrong bands.
            old = old.replace("method='rbcm'", "method='gpoe'")
        return new.startswith("(") and takes_the_same_calls(old, new)
    if subject.startswith("gpfin "):
        (before, count), (after, new_count) = (
            re.fullmatch(r"(?: \{(.*)\})?(.*)", text).groups() for text in (old, new)
        )
        widened = after is None or (before and set(before.split(",")) <= set(after.split(",")))
        return count == new_count and bool(widened)
    return False


def takes_the_same_calls(old, new):
    before, after = parameters_of(old), parameters_of(new)
    kept = [entry for entry in after if entry in before]
    return kept == before and all(entry[2] is not None for entry in after if entry not in before)


def parameters_of(text):
    """Return each parameter's name, its position or else its kind, and its default."""
    given = ast.parse(f"def f{text}: pass").body[0].args
    positional = given.posonlyargs + given.args
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    places = [*range(len(positional)), *["keyword"] * len(given.kwonlyargs)]
    every = zip(positional + given.kwonlyargs, places, defaults + given.kw_defaults, strict=True)
    named = [
        (argument.arg, place, default and ast.unparse(default))
        for argument, place, default in every
    ]
    return named + [(rest, "rest", "") for rest in ("vararg", "kwarg") if getattr(given, rest)]
