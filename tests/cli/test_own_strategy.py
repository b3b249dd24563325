"""gpfin backtest with a user's function, weights, cash rate, universe and benchmark."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import Categorical, Integer, Real, Strategy, backtest, walk_forward
from support import markets

PRICES = markets.prices(3).rename(columns={"A3": "TRUE"})
SOURCE = """
import numpy as np
import gpfin

def follow(past, days=20, size=0.25, side="long"):
    moves = np.sign(past.iloc[-1] - past.iloc[-days])
    return size * (moves.clip(0) if side == "long" else moves)

def short_enough(days, **others):
    return days < 30

def broken(past, days=3):
    return past["missing"]

slow = gpfin.Strategy(follow, params={"days": 99}, min_history_months=6)
trend = gpfin.TrendStrategy(max_vol=0.07)
number = 3
"""
NAMES = {}
exec(SOURCE, NAMES)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    Path("mine.py").write_text(SOURCE)
    Path("typo.py").write_text("def f(:\n")
    Path("weights.csv").write_text("date,A0,A1\n2010-03-01,60%,0.4\n2011-03-05,,-25 %\n")


@pytest.fixture
def run(gpfin):
    def document(flags):
        status, out, err = gpfin("backtest", "prices.csv", "--json", "--quiet", *flags.split())
        assert status == 0, err
        return json.loads(out)

    return document


def same(figures, result):
    return {name: figures[name] for name in result.stats} == pytest.approx(result.stats)


@pytest.mark.usefixtures("unrendered_reports")
def test_a_function_is_run_as_it_stands_or_tuned(run, gpfin):
    strategy = Strategy(NAMES["follow"], params={"days": 9, "side": "both"})
    flags = "--strategy mine.py:follow --param days=9 --param side=both"
    assert same(run(flags)["fixed"], backtest(PRICES, strategy))
    assert same(run("--strategy mine.py:slow")["fixed"], backtest(PRICES, NAMES["slow"]))
    assert (
        "Not tuned, as no --space was given: days, size, side"
        in gpfin("backtest", "prices.csv", *flags.split())[1]
    )

    document = run(
        f"{flags} --space days=5:60 --space size=0:1 --space side=long,both --n-evals 4 "
        "--allowed mine.py:short_enough --lookback-months all --start 2012-10 --report a.html "
        "--kernel matern32"
    )
    space = {"days": Integer(5, 60), "size": Real(0, 1), "side": Categorical(["long", "both"])}
    options = {"n_evals": 4, "lookback_months": None, "start": "2012-10"}
    study = walk_forward(PRICES, strategy, space=space, allowed=NAMES["short_enough"], **options)
    assert same(document["tuned"], study)
    assert document["strategy"]["weights"] == "follow"


def test_a_trend_strategy_from_a_file_has_the_default_space(run):
    document = run("--strategy mine.py:trend --start 2012-11 --lookback-months 3 --n-evals 2")
    assert (document["strategy"]["max_vol"], len(document["settings"]["space"])) == (0.07, 3)


@pytest.mark.parametrize(
    "text",
    [
        None,
        "Datum;A1;A0\n05.03.2011;-25,0%;\n01.03.2010;0,4;60 %\n",
        "date,ticker,price,weight\n2010-03-01,A0,9,60%\n2010-03-01,A1,9,.4\n2011-03-05,A1,9,-.25\n",
    ],
)
@pytest.mark.usefixtures("unrendered_reports")
def test_a_file_of_weights_is_read_as_fractions(run, text):
    if text:
        Path("weights.csv").write_text(text)
    dates = pd.to_datetime(["2010-03-01", "2011-03-05"])
    table = pd.DataFrame({"A0": [0.6, 0], "A1": [0.4, -0.25]}, dates)
    pictures = "" if text else "--report a.html --plot a.png"
    document = run(f"--weights weights.csv --cost-bps 5 --out . {pictures}")
    expected = backtest(PRICES, table, cost_bps=5)
    assert same(document["fixed"], expected)
    assert_allclose(pd.read_csv("contributions_fixed.csv", index_col=0), expected.contributions)
    assert_allclose(pd.read_csv("exposure.csv", index_col=0), expected.exposure)


def test_trading_flags_reach_the_run(run):
    universe, dates = markets.membership(PRICES), PRICES.index[::45]
    universe.to_csv("members.csv")
    markets.prices(3, seed=4)["A0"].to_csv("index.csv")
    Path("dates.txt").write_text("when\n" + "\n".join(dates.strftime("%d %b %Y")))
    document = run(
        "--strategy mine.py:follow --param side=both --param size=0.5 --cash-rate 2.5% "
        "--borrow-bps 80 --short-bps 20 --universe members.csv --benchmark index.csv "
        "--rebalance dates.txt"
    )
    strategy = Strategy(NAMES["follow"], params={"side": "both", "size": 0.5})
    options = {"cash_rate": 0.025, "borrow_bps": 80, "short_bps": 20, "universe": universe}
    benchmark = markets.prices(3, seed=4)["A0"]
    assert same(
        document["fixed"],
        backtest(PRICES, strategy, benchmark=benchmark, rebalance=dates, **options),
    )

    flags = "--no-funded --cash-rate 0.01 --benchmark A1 --rebalance 2011-02-01,2012-02-01"
    options = {"funded": False, "cash_rate": 0.01, "rebalance": ["2011-02-01", "2012-02-01"]}
    expected = backtest(PRICES, Strategy(NAMES["follow"]), benchmark=PRICES["A1"], **options)
    assert same(run(f"--strategy mine.py:follow {flags}")["fixed"], expected)


def test_a_file_of_yields_is_in_per_cent_however_small(run, gpfin):
    yields = pd.DataFrame({"1 Mo": 0.03, "3 Mo": 0.06, "10 Yr": 2.5}, PRICES.index)
    yields.to_csv("yields.csv")
    flags = "--weights weights.csv --cash-rate yields.csv"

    def cash(more):
        return run(f"{flags} {more}")["fixed"]["cash_contribution"]

    assert cash("") == pytest.approx(
        run("--weights weights.csv --cash-rate 0.0006")["fixed"]["cash_contribution"]
    )
    assert cash("--cash-column 1m") == pytest.approx(cash("") / 2, rel=1e-2)
    assert cash("--cash-units decimal") == pytest.approx(100 * cash(""), rel=0.03)  # It compounds.
    out = gpfin("backtest", "prices.csv", *flags.split())[1]
    assert "3M of yields.csv, read in per cent: a mean of 0.060% a year" in out

    (yields["3 Mo"] * np.linspace(0.5, 0.9, len(yields))).round(6).to_csv("yields.csv")
    assert "give --cash-units decimal" in gpfin("backtest", "prices.csv", *flags.split())[2]


def test_the_bill_yield_of_2012_to_2014_is_six_basis_points(real_data, gpfin):
    yields = pd.read_csv(real_data / "us_treasury_yields.csv", index_col=0, parse_dates=True)
    yields.loc["2012":"2014", ["3M"]].to_csv("bills.csv")
    out = gpfin("backtest", "prices.csv", "--weights", "weights.csv", "--cash-rate", "bills.csv")[1]
    assert "a mean of 0.059% a year" in out


def test_the_command_says_which_holdings_it_assumed(gpfin):
    words = ["backtest", "prices.csv", "--weights", "weights.csv"]
    assert "from each run's last target" in gpfin(*words, "--trade-now")[1]
    assert "as they have drifted:" in gpfin(*words, "--holdings", "drifted")[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--strategy mine.py", "takes FILE.py:NAME"),
        ("--strategy none.py:f", "none.py cannot be read"),
        ("--strategy mine.py:folow", "defines no folow; it has follow, short_enough"),
        ("--strategy mine.py:number", "is a int"),
        ("--strategy typo.py:f", "typo.py, line 1: SyntaxError"),
        (
            "--strategy mine.py:broken",
            "mine.py, line 13: KeyError.* on 2011-01-03, with {'days': 3}",
        ),
        ("--strategy mine.py:follow --max-vol 0.1", "--max-vol can only set the built-in"),
        ("--strategy mine.py:follow --n-evals 5", "without --space, so --n-evals cannot"),
        ("--strategy mine.py:follow --space weeks=1:4", "must be one of 'days'"),
        ("--strategy mine.py:follow --weights weights.csv", "not both"),
        ("--weights weights.csv --space days=1:4", "no parameters to tune"),
        ("--weights weights.csv --cash-rate 3", "looks like per cent"),
        ("--weights weights.csv --cash-rate prices.csv", "name one with --cash-column"),
        ("--weights weights.csv --cash-units decimal", "for a file"),
        ("--weights weights.csv --benchmark SPY", "neither a file nor one of the assets"),
        ("--weights weights.csv --universe weights.csv", "True and False"),
        ("--rebalance hourly", "rebalance must be one of"),
        ("--rebalance mine.py", "mine.py, line 3.* is not a date"),
        ("--param days=3", "--strategy"),
    ],
)
def test_bad_input_gives_one_line(gpfin, flags, message):
    status, out, err = gpfin("backtest", "prices.csv", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)


def test_words_and_errors_are_not_taken_for_absence(gpfin):
    Path("members.csv").write_text("date,A0,A1\n2010-01-01,1,in\n2011-01-01,1,out\n")
    assert "A1 holds text" in gpfin("backtest", "prices.csv", "--universe", "members.csv")[2]
    Path("weights.csv").write_text("date,A0,A1\n2010-01-01,1,0\n2011-01-01,1,#DIV/0!\n")
    assert "line 3: #DIV/0!" in gpfin("backtest", "prices.csv", "--weights", "weights.csv")[2]


@pytest.mark.usefixtures("unrendered_reports")
def test_a_blend_that_cannot_be_made_is_left_out(run, gpfin):
    Path("late.py").write_text(
        "def f(past, days=9):\n    return past.iloc[-400 - days] * 0 + 0.2\n"
    )
    flags = "--strategy late.py:f --space days=1:9 --start 2012-10 --lookback-months 2 --trade-now"
    document = run(f"{flags} --out . --plot a.png --report a.html")
    assert (document["blended"], "IndexError" in document["blend_left_out"]) == (None, True)
    assert "The blend is left out" in Path("a.html").read_text()
    assert "The blend is left out" in gpfin("backtest", "prices.csv", *flags.split())[1]
