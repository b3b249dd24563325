import json

import numpy as np
import pandas as pd
import pytest

from gpfin import assess
from support import markets
from support.reports import Page

RETURNS = markets.prices(4, assets=6).pct_change().dropna()
VARIANTS = RETURNS.iloc[:, :4].set_axis(["fast", "=slow", "<b>", "7"], axis=1)


@pytest.fixture
def files(tmp_path):
    (100 * VARIANTS).to_csv(tmp_path / "trials.csv", sep=";", decimal=",")
    RETURNS.iloc[:, 4:].to_csv(tmp_path / "factors.csv")
    return tmp_path / "trials.csv", "--factors", tmp_path / "factors.csv"


def test_the_command_gives_what_python_does(gpfin, files):
    expected = assess(VARIANTS, chosen="7", cash_rate=0.02, factors=RETURNS.iloc[:, 4:])
    flags = *files, "--chosen", "7", "--cash-rate", "2%"
    status, text, _ = gpfin("assess", *flags)
    assert (status, text.startswith(expected.summary())) == (0, True)
    document = json.loads(gpfin("assess", *flags, "--json")[1])
    for name in ("expected_sharpe", "interval", "alpha", "alpha_interval", "independent_tries"):
        assert document[name] == pytest.approx(getattr(expected, name))
    assert document["betas"] == pytest.approx(expected.betas.to_dict())
    np.testing.assert_allclose(pd.DataFrame(document["variants"]).iloc[:, 1:], expected.table)


def test_its_files_keep_names_as_text(gpfin, files, tmp_path):
    report, out = tmp_path / "report.html", tmp_path / "out"
    flags = "--report", report, "--title", "For Monday", "--out", out
    sentence = gpfin("assess", *files, *flags)[1].splitlines()[0]
    page = Page(report.read_text(encoding="utf-8"))
    assert {sentence, "For Monday", "<b>", "Known factors"} <= set(map(str.strip, page.texts))
    assert "b" not in page.tags
    assert list(pd.read_csv(out / "variants.csv")["variant"]) == ["fast", "'=slow", "<b>", "7"]
    assert list(pd.read_csv(out / "factors.csv")["factor"]) == ["A4", "A5"]


def test_the_sample_is_labelled(gpfin):
    assert gpfin("assess", "--sample")[1].startswith("SIMULATED: Seen")


def test_a_blend_is_assessed_on_request(gpfin, tmp_path):
    markets.prices(4).to_csv(path := tmp_path / "prices.csv")
    flags = "--blend", "--n-sets", 6, "--assess", "--json", "--report", tmp_path / "blend.html"
    document = json.loads(gpfin("backtest", path, *flags)[1])
    found = document["assessment"]
    assert found["seen_sharpe"] == pytest.approx(document["verdict"]["hindsight_sharpe"])
    assert found["sentence"] in (tmp_path / "blend.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--chosen", "medium"], "chosen is 'medium', which is none of"),
        (["--factor-units", "percent"], "--factor-units cannot be used without --factors"),
        (["--factors", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_flags_are_refused_by_name(gpfin, files, flags, message):
    status, text, error = gpfin("assess", files[0], *flags)
    assert (status, text, message in error) == (2, "", True)
