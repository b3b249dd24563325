import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import OptimizedStrategy, backtest, learn_signal
from support.panels import panel
from support.reports import Page


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices, features, _ = panel(lambda a, b, c: 0.3 * a, stocks=20, years=7)
    prices, *tables = (t.rename(columns={"S0": "=S0"}) for t in (prices, *features.values()))
    prices.to_csv("prices.csv")
    tables[0].to_csv("a.csv")
    both = pd.DataFrame({"b": tables[1].stack(), "c": tables[2].stack()})
    both.rename_axis(["date", "ticker"]).to_csv("long.csv")
    return prices, dict(zip(["a", "book-to-price"], tables, strict=False))


def test_the_command_gives_pythons_signal_and_backtest_takes_its_output(gpfin, files):
    prices, features = files
    signal = learn_signal(prices, features, horizon=10, refit="quarterly", min_history_months=36)
    status, out, err = gpfin(
        *("signal", "prices.csv", "--feature", "a=a.csv", "--feature", "book-to-price=long.csv:b"),
        *("--horizon", 10, "--refit", "quarterly", "--min-history-months", 36, "--json"),
        *("--out", "learned", "--report", "signal.html", "--plot", "signal.png"),
    )
    assert (status, err) == (0, "")
    document = json.loads(out)
    assert (document["sentence"], document["found"]) == (signal.sentence, True)
    assert_allclose(pd.DataFrame(document["scores"]).set_index("name"), signal.scores)
    assert_allclose(pd.DataFrame(document["latest"])["std"], signal.std.iloc[-1])
    with open("signal.html", encoding="utf-8") as page:
        assert "book-to-price" in Page(page.read()).drawn

    run = backtest(prices, OptimizedStrategy(signal.mean, risk_aversion=50))
    for given in ("learned", "learned/mean.csv"):
        flags = "--expected-returns", given, "--risk-aversion", 50
        assert f"{run.stats['annual_return']:.2%}" in gpfin("backtest", "prices.csv", *flags)[1]


def test_the_sample_needs_no_feature(gpfin):
    status, out, _ = gpfin("signal", "--sample", "--refit", "2010-01-01")
    assert status == 0
    assert "3 features" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give at least one --feature"),
        (["--feature", "a.csv"], "--feature takes NAME=FILE"),
        (["--feature", "a=a.csv", "a=a.csv"], "--feature gives a twice"),
        (["--feature", "a=none.csv"], "--feature a: .*none.csv"),
        (["--feature", "a=long.csv"], "FILE:HEADING"),
    ],
)
def test_refusals(gpfin, files, flags, message):
    status, out, err = gpfin("signal", "prices.csv", *flags, "--out", "learned")
    assert (status, out) == (2, "")
    assert pd.Series([err]).str.contains(message).item()
