"""What was public stays public. The record in interface/ only grows; keep.py adds to it."""

import inspect
import pickle
import typing

import pandas as pd
import pytest
from matplotlib.figure import Figure

import gpfin
from support import interface, seals
from support.process import run_python

pytestmark = pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")


def test_every_recorded_promise_holds_and_everything_public_is_recorded(tmp_path):
    current, recorded = interface.current_lines(tmp_path), interface.recorded_lines()
    assert interface.broken(recorded, current) == []
    assert [line for line in current if line not in recorded] == [], "run tests/promises/keep.py"


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        ("gpfin.f(a, *, b=1)", "gpfin.f(a, *, c=2, b=1)", True),
        ("gpfin.f(a, *, b=1)", "gpfin.f(a, *, b=2)", False),
        ("gpfin.f(a, *, b=1)", "gpfin.f(a, *, b=1, c)", False),
        ("gpfin.f(a, b=1)", "gpfin.f(a, c=0, b=1)", False),
        ("gpfin.f(a, b=1)", "gpfin.f(a, *, b=1)", False),
        ("gpfin.f(*paths)", "gpfin.f()", False),
        ("gpfin.f(a)", "gpfin.g(a)", False),
        ("gpfin.A.b", "gpfin.A.b()", False),
        ("gpfin.E is GpfinError, ValueError", "gpfin.E is GpfinError", False),
        ("gpfin run --way {a,b}", "gpfin run --way {a,c,b}", True),
        ("gpfin run --way {a,b}", "gpfin run --way {a}", False),
        ("gpfin run --way", "gpfin run --way {a}", False),
        ("gpfin run --way x2", "gpfin run --way x3", False),
        ("run --out a.csv is x,y", "run --out a.csv is x,y,z", True),
        ("run --out a.csv is x,y", "run --out a.csv is x,z,y", False),
        ("stats has sharpe", "stats has sharpe_ratio", False),
    ],
)
def test_the_record_tells_growth_from_a_break(old, new, kept):
    assert interface.broken([old], [new]) == ([] if kept else [old])


def test_what_a_release_left_is_unchanged():
    assert seals.digests() == seals.sealed()


def test_public_names_have_docstrings():
    for module in (gpfin, gpfin.kernels):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def annotated_parts(value):
    """Yield a function; or a class, for its fields, with its public methods and properties."""
    if inspect.isfunction(value):
        yield value
    for base in value.__mro__ if inspect.isclass(value) else ():
        if base.__module__.startswith("gpfin"):
            yield base
            for name, member in vars(base).items():
                member = getattr(member, "fget", getattr(member, "__func__", member))
                if inspect.isfunction(member) and not is_private(name):
                    yield member


def classes_in(hint):
    if inspect.isclass(kind := typing.get_origin(hint) or hint):
        yield kind
    for part in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from classes_in(part)


def test_every_class_of_ours_in_a_public_annotation_can_be_imported():
    exported = [getattr(home, name) for home in (gpfin, gpfin.kernels) for name in home.__all__]
    for_checkers_only = {"Figure": Figure, "pd": pd}
    named = {
        kind: f"{name} of {part.__qualname__}"
        for value in exported
        for part in annotated_parts(value)
        for name, hint in typing.get_type_hints(part, localns=for_checkers_only).items()
        if not is_private(name)
        for kind in classes_in(hint)
        if kind.__module__.startswith("gpfin")
    }
    assert {gpfin.Strategy, gpfin.Real, gpfin.Verdict, gpfin.kernels.Gamma} <= named.keys()
    assert {kind: place for kind, place in named.items() if kind not in exported} == {}


def test_the_errors_are_reached_from_a_bare_import():
    assert "InputError" in run_python("import gpfin; print(gpfin.errors.InputError)")
    with pytest.raises(gpfin.NotFittedError) as caught:
        gpfin.GPRegressor().predict([[0.0]])
    # Its class alone, since Dask makes an error's pickle hold its traceback too.
    assert b"gpfin.gp" not in pickle.dumps(caught.type)
