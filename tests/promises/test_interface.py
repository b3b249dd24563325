"""What was public stays public. The record in interface/ only grows; keep.py adds to it."""

import pytest

import gpfin
from support import interface, seals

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
