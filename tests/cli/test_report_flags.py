from pathlib import Path

import pytest

from support import markets
from support.reports import Page

BACKTEST = ["backtest", "prices.csv", "--weights", "weights.csv"]
GROUPED = [*BACKTEST, "--report", "r.html", "--report-groups"]

pytestmark = pytest.mark.usefixtures("unrendered_reports")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = markets.prices(1)
    prices.to_csv("prices.csv")
    markets.random_weights(prices).to_csv("weights.csv")


def written():
    return Page(Path("r.html").read_text(encoding="utf-8"))


def test_title_notes_and_groups(gpfin):
    Path("g.csv").write_text(
        "ticker;sector;code\nOLD;Oil;1\nA0;Oil;1\nA1;oil;1\nA2;<b>;2\nA9;Gas;3\n"
    )
    status, _, errors = gpfin(*GROUPED, "g.csv:sector", "--title", "Fund <I>", "--notes", "Draft")
    assert (status, "no asset of the prices: OLD, A9\n" in errors) == (0, True)
    page = written()
    counts = {name: row["assets"] for name, row in page.rows("Return and risk by group").items()}
    assert (counts["Oil"], counts["<b>"], counts["No group"]) == ("2", "1", "1")
    assert page.after("Fund <I>") == "Backtest. 4 assets"
    assert "Draft" in page.texts
    assert gpfin(*GROUPED, "g.csv:code")[0] == 0
    assert written().rows("Return and risk by group")["1"]["assets"] == "2"


def test_another_command_takes_a_title(gpfin):
    assert gpfin("curve", "--sample", "--report", "r.html", "--title", "Rates")[0] == 0
    assert written().after("Rates").startswith("Yield curve")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["forecast", "--sample", "--title", "A"], "--title needs --report"),
        (["curve", "--sample", "--notes", "A"], "--notes needs --report"),
        (["curve", "--sample", "--report", "r.html", "--title", ""], "--title is blank"),
        ([*BACKTEST, "--report-groups", "g.csv"], "--report-groups needs --report"),
        ([*GROUPED, "g.csv"], "numbers under beta, and no names of groups"),
        ([*GROUPED, "missing.csv"], "--report-groups: missing.csv"),
    ],
)
def test_refusals(gpfin, flags, message):
    Path("g.csv").write_text("ticker,beta\nA0,0.9\nA1,1.2\n")
    status, _, errors = gpfin(*flags)
    assert (status, message in errors, Path("r.html").exists()) == (2, True, False)
