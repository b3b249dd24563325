"""gpfin backtest with a whole-history rule, its data, a file of costs, and its own weights."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import Strategy, backtest, blend, read_prices, walk_forward
from support import markets, rules

PRICES = markets.prices(3)
CARRY = rules.carry_for(PRICES)
COSTS = {"A0": 1.5, "A1": 0.25, "A2": 7, "A3": 0}
RULE = "--strategy rules.py:whole --whole-history --data carry=carry.csv"
SPACE = "--space fast=2:30 --space slow=40:120 --space share=0:1"
MORE = """
import gpfin
trend = gpfin.TrendStrategy()
def peeking(prices):
    return np.sign(prices.diff().shift(-1)) / 4
def gated(prices, level, calm):
    return (prices * 0 + 1).mul(level, axis=0).where(calm)
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    CARRY.to_csv("carry.csv")
    Path("rules.py").write_text(Path(rules.__file__).read_text() + MORE)
    rows = "".join(f"{asset},{10 * bps},{bps},USD\n" for asset, bps in (COSTS | {"B": 1}).items())
    Path("costs.csv").write_text(f"instrument,points,half_spread_bp,currency\n{rows}")


@pytest.fixture
def run(gpfin):
    def document(flags, prices="prices.csv"):
        status, out, err = gpfin("backtest", prices, "--json", "--n-jobs=1", *flags.split())
        assert status == 0, err
        return json.loads(out)

    return document


@pytest.mark.parametrize(
    ("flags", "job", "options", "name"),
    [
        ("", backtest, {}, "fixed"),
        (f"{SPACE} --blend --n-sets 6", blend, {"space": rules.SPACE, "n_sets": 6}, "blended"),
        (
            f"{SPACE} --n-evals 6 --lookback-months 6 --rebalance weekly "
            "--retune 2012-03-01,2012-09-01",
            walk_forward,
            {
                "space": rules.SPACE,
                "n_evals": 6,
                "lookback_months": 6,
                "rebalance": "weekly",
                "retune": ["2012-03-01", "2012-09-01"],
            },
            "tuned",
        ),
    ],
)
def test_the_command_gives_what_python_does(flags, job, options, name, run):
    document = run(f"{RULE} --cost-bps costs.csv {flags}")
    strategy = Strategy(rules.whole, whole_history=True)
    expected = job(PRICES, strategy, data={"carry": CARRY}, cost_bps=COSTS, **options)
    assert document[name]["sharpe"] == pytest.approx(expected.stats["sharpe"], rel=1e-6)
    assert document["readings"]["costs"] == "half_spread_bp of costs.csv, in basis points"
    assert "carry.csv, 4 columns from 2010-01-02" in document["readings"]["data carry"]


def test_a_leak_ends_the_command_unless_the_test_is_off(gpfin, run):
    flags = "--strategy rules.py:peeking --whole-history"
    status, out, err = gpfin("backtest", "prices.csv", *flags.split())
    assert (status, out) == (2, "")
    assert "gpfin: error: peeking looks ahead" in err
    assert run(f"{flags} --no-check-look-ahead --lag 0 --rebalance daily")["fixed"]["sharpe"] > 3


def test_a_file_of_one_series_in_per_cent_and_one_of_flags(run):
    dates = PRICES.index[::5].strftime("%d.%m.%Y")
    Path("level.csv").write_text("Datum;Stand\n" + "".join(f"{day};12,5%\n" for day in dates))
    (calm := PRICES.diff() > 0).to_csv("calm.csv")
    run(
        "--strategy rules.py:gated --whole-history --data level=level.csv "
        "--data calm=calm.csv --out ."
    )
    weights = pd.read_csv("weights_fixed.csv", index_col=0, parse_dates=True)
    assert_allclose(weights, 0.125 * calm.loc[weights.index])


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("A0,1\nA1,2\nA2,3\nA3,4\n", "", [1, 2, 3, 4]),
        ("Kosten;Name\n0,5;A3\n2;A2\n3;A1\n", "--asset-cost-bps A0 9", [9, 3, 2, 0.5]),
        ("x,bid,ask\nA0,1,5\nA1,2,6\nA2,3,7\nA3,4,8\n", "--cost-column Ask", [5, 6, 7, 8]),
        ("x,bid,ask\nA0,1,5\nA1,2,6\nA2,3,7\nA3,4,8\n", "", "under bid, ask; name the costs"),
        ("A0,1\nA1,2\n", "", "has no row for A2, A3"),
        ("A0,1\nA1,2\nA2,\nA3,4\n", "", "line 3: A2 has no cost"),
        ("A0,1\nA1,2\nA2,wide\nA3,4\n", "", "A2 has 'wide', which is not a cost"),
        ("A0,1\nA1,2\nA2,3\nA3,4\nA1,5\n", "", "line 5: A1 is given twice"),
        ("A0,1%\nA1,2%\nA2,3%\nA3,4%\n", "", "must be in basis points"),
        ("A0,1\nA1,2\nA2,-3\nA3,4\n", "", "cost_bps for A2 must be at least 0"),
        ("B,1\n", "", "names none of the assets"),
    ],
)
def test_a_file_of_costs(text, flags, expected, gpfin, run):
    Path("costs.csv").write_text(text)
    flags = f"{RULE} --cost-bps costs.csv {flags}"
    if isinstance(expected, str):
        assert expected in gpfin("backtest", "prices.csv", *flags.split())[2]
    else:
        assert list(run(flags)["settings"]["cost_bps"].values()) == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--whole-history", "--whole-history cannot be used without --strategy"),
        (
            "--strategy rules.py:trend --whole-history",
            "TrendStrategy, which takes no --whole-history",
        ),
        ("--strategy rules.py:whole --whole-history", "missing a required argument: 'carry'"),
        (
            "--strategy rules.py:whole --data carry=carry.csv",
            "on the command line, --whole-history",
        ),
        (f"{RULE} --data carry=costs.csv", "--data gives carry twice"),
        (f"{RULE} --data other", "--data takes NAME=FILE"),
        (f"{RULE} --data other=absent.csv", "absent.csv cannot be read"),
        (f"{RULE} --retune yearly", "--retune cannot apply"),
        (f"{RULE} --cost-bps five", "neither a number nor a file"),
        (f"{RULE} --cost-column bp", "unless --cost-bps is a file"),
    ],
)
def test_flags_that_cannot_serve_are_named(flags, message, gpfin):
    status, _, err = gpfin("backtest", "prices.csv", *flags.split())
    assert status == 2
    assert message in err


@pytest.mark.parametrize("rebalance", ["monthly", "daily"])
def test_what_it_writes_it_reads_back(rebalance, run):
    names = ["=SUM(A1)", "-short", "@home", "'=quoted"]
    prices = PRICES.set_axis(names, axis=1)
    prices.to_parquet("odd.parquet")
    (prices * 0 + 0.01).to_parquet("odd_carry.parquet")
    flags = "--strategy rules.py:whole --whole-history --data carry=odd_carry.parquet"
    first = run(f"{flags} --rebalance {rebalance} --out out", "odd.parquet")
    assert Path("out/weights_fixed.csv").read_text().startswith("date,'=SUM(A1),'-short,'@home,''=")
    again = run("--weights out/weights_fixed.csv", "odd.parquet")
    assert again["fixed"]["total_return"] == pytest.approx(
        first["fixed"]["total_return"], rel=1e-12
    )
    Path("held.csv").write_text("asset,weight\n'-short,0.25\n")
    assert run(f"{flags} --holdings held.csv", "odd.parquet")["trades"][1]["held"] == 0.25
    assert np.isfinite(read_prices("out/equity.csv")).all(axis=None)
