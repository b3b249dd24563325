"""An optimised strategy on the command line."""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import Costs, Integer, OptimizedStrategy, Real, RiskModel, backtest, blend, walk_forward
from support import markets

NAMES = ["A", "<b>", "0700", "D", "E", "F"]
PRICES = markets.prices(3, assets=6).set_axis(NAMES, axis=1).round(2)
VOLUME = markets.volumes(PRICES).round()
VIEWS = (PRICES.pct_change(60) / 4).round(4)[60::10]
TERMS = pd.DataFrame(
    {
        "sector": ["Oil", "<i>", "Oil", "<i>", "Oil", "<i>"],
        "beta": [0.5, 1.5, 1.0, 0.75, 1.25, 2.0],
        "cap": [0.02, 0.05, 0.03, 0.1, 0.04, 0.01],
        "weight": [0.25, 0.25, 0.125, 0.125, 0.125, 0.125],
    },
    pd.Index(NAMES, name="ticker"),
)
SHARES = PRICES.div(PRICES.sum(axis=1), axis=0).round(3)[::40]
CODE = """
import gpfin

def history(prices, days=60):
    return prices.pct_change(days) / 4

def latest(past, days=60):
    return (past.iloc[-1] / past.iloc[-1 - days] - 1) / 4

def broken(past):
    return 1 / 0

whole = gpfin.OptimizedStrategy(history, gpfin.RiskModel(factors=2), whole_history=True)
"""
HISTORY = "--expected-returns mine.py:history --whole-history"


def history(prices, days=60):
    return prices.pct_change(days) / 4


def optimized(*risk, **options):
    return OptimizedStrategy(history, *risk, whole_history=True, **options)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(CODE)
    Path("heading.csv").write_text("ticker,weight\n")
    tables = {"prices": PRICES, "volume": VOLUME, "views": VIEWS, "terms": TERMS, "index": SHARES}
    for name, table in (tables | {"sectors": TERMS["sector"]}).items():
        table.to_csv(f"{name}.csv")


@pytest.fixture
def run(gpfin):
    def document(flags):
        status, out, error = gpfin("backtest", "prices.csv", *flags.split(), "--json", "--out=out")
        assert status == 0, error
        return json.loads(out)

    return document


def written(name):
    return pd.read_csv(f"out/{name}.csv", index_col=0)


CASES = {
    HISTORY: optimized(),
    "--strategy mine.py:whole": optimized(RiskModel(factors=2)),
    "--expected-returns mine.py:latest --param days=20 --ridge 0.2": optimized(
        params={"days": 20}, ridge=0.2
    ),
    "--expected-returns views.csv --factors 2 --risk-months 6 --no-calibrate-risk --max-vol 8% "
    "--min-history-months 7 --holding-months 1": OptimizedStrategy(
        VIEWS, RiskModel(6, 2, False), max_vol=0.08, min_history_months=7, holding_months=1
    ),
    f"{HISTORY} --factors sectors.csv --neutral sectors.csv --max-turnover 10%": optimized(
        RiskModel(factors=TERMS["sector"]),
        exposures={"s": (TERMS["sector"], 0, 0)},
        max_turnover=0.1,
    ),
    f"{HISTORY} --factors terms.csv:beta --exposure beta terms.csv:beta -0.1 0.05 "
    "--exposure size index.csv none 0.01 --max-trade 0.1": optimized(
        RiskModel(factors=TERMS["beta"]),
        exposures={"beta": (TERMS["beta"], -0.1, 0.05), "size": (SHARES, None, 0.01)},
        max_trade=0.1,
    ),
    f"{HISTORY} --max-trade terms.csv:cap --trade-penalty terms.csv:cap --impact-penalty "
    "terms.csv:weight --risk-aversion 5": optimized(
        max_trade=TERMS["cap"], trade_penalty=TERMS["cap"], impact=TERMS["weight"], risk_aversion=5
    ),
    **{
        f"{HISTORY} --bounds 0 1 --budget 1 --benchmark-weights {word} --max-tracking-error 3%": (
            optimized(bounds=(0, 1), budget=1, benchmark_weights=weights, max_tracking_error=0.03)
        )
        for word, weights in [
            ("equal", "equal"),
            ("index.csv", SHARES),
            ("terms.csv:weight", TERMS["weight"]),
        ]
    },
}


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
@pytest.mark.parametrize("flags", CASES)
def test_the_flags_give_what_python_does(run, flags):
    document = run(f"{flags} --cost-bps 5 --impact 1 --volume volume.csv --capital 1e5")
    expected = backtest(PRICES, CASES[flags], costs=Costs(5, 1, VOLUME, 1e5))
    assert expected.weights.abs().max(axis=None) > 0.01
    assert_allclose(written("weights_fixed"), expected.weights, atol=1e-7)
    assert document["fixed"]["sharpe"] == pytest.approx(expected.stats["sharpe"], abs=1e-5)


def test_a_blend_and_a_study_tune_the_function_and_the_options(run):
    flags = f"{HISTORY} --factors 2 --space days=20:90 --space max_vol=0.03:0.1 --n-jobs 1 "
    flags += "--space risk_factors=1:3"
    space = {"days": Integer(20, 90), "max_vol": Real(0.03, 0.1), "risk_factors": Integer(1, 3)}
    strategy = optimized(RiskModel(factors=2))
    run(f"{flags} --blend --n-sets 8")
    mix = blend(PRICES, strategy, space=space, n_sets=8)
    assert_allclose(written("weights_blended"), mix.weights, atol=1e-9)

    start = str(PRICES.index[-70].date())
    study = walk_forward(PRICES, strategy, space=space, n_evals=5, lookback_months=6, start=start)
    for _ in range(2):  # The second goes on from the checkpoint.
        run(f"{flags} --n-evals 5 --lookback-months 6 --start {start} --checkpoint kept.gpfin")
        assert_allclose(written("weights_tuned"), study.weights, atol=1e-9)


def test_capacity_and_orders_and_the_settings_in_short(run):
    document = run(
        "--expected-returns views.csv --factors sectors.csv --neutral sectors.csv --impact 1 "
        "--volume volume.csv --capital 1e5 --capacity 1e4,1e5 --orders orders.csv"
    )
    sectors = TERMS["sector"]
    strategy = OptimizedStrategy(
        VIEWS, RiskModel(factors=sectors), exposures={"s": (sectors, 0, 0)}
    )
    expected = backtest(PRICES, strategy, costs=Costs(0, 1, VOLUME, 1e5))
    assert_allclose(written("capacity"), expected.capacity([1e4, 1e5]), atol=1e-9)
    assert_allclose(pd.read_csv("orders.csv", index_col=0), expected.orders(1e5), atol=1e-9)
    settings = document["strategy"]
    assert list(settings) == [each.name for each in dataclasses.fields(strategy)]
    assert settings["expected_returns"].startswith(f"{len(VIEWS)} rows from")
    assert settings["risk"]["factors"].startswith("6 assets by <i>, Oil, fingerprint")
    assert settings["exposures"] == {"sectors": [settings["risk"]["factors"], 0, 0]}
    assert "6 assets by sector" in document["readings"]["neutral sectors"]


def test_weights_in_per_cent_are_fractions(run):
    flags = f"{HISTORY} --max-tracking-error 0.02 --benchmark-weights"
    SHARES.map("{:.1%}".format).to_csv("by_date.csv")
    (100 * TERMS["weight"]).to_csv("by_asset.csv")
    for per_cent, plain in ("by_date.csv", "index.csv"), ("by_asset.csv", "terms.csv:weight"):
        ratios = [run(f"{flags} {file}")["fixed"]["beta"] for file in (per_cent, plain)]
        assert np.ptp(ratios) < 1e-9


def test_the_report_says_how_each_file_was_read(run):
    run("--expected-returns views.csv --neutral sectors.csv --report page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "prices.csv\n  utf-8 text" in page
    assert "6 assets by sector: &lt;i&gt;, Oil" in page


def test_every_option_has_a_flag(gpfin):
    flags = {"risk": "factors", "params": "param", "groups": "group", "exposures": "exposure"}
    text = " ".join(gpfin("backtest", "--help")[1].split())
    for name in inspect.signature(OptimizedStrategy).parameters:
        assert f"[--{flags.get(name, name).replace('_', '-')}" in text
    assert f"its costs (default {OptimizedStrategy.holding_months})" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--factors 3 --max-turnover 0", "--factors, --max-turnover cannot be used without --exp"),
        ("--strategy mine.py:whole --neutral sectors.csv", "--neutral cannot be used without"),
        ("--trade-penalty terms.csv", "--trade-penalty takes a number for the trend"),
        (f"{HISTORY} --trend-months 3 --shrinkage 0", "--trend-months, --shrinkage cannot be"),
        (f"{HISTORY} --weights index.csv", "--weights cannot be used with --expected-returns"),
        (f"{HISTORY} --max-tracking-error 3%", "cannot be used without --benchmark-weights"),
        (f"{HISTORY} --benchmark-weights cap", "cap is neither equal nor a file"),
        (f"{HISTORY} --benchmark-weights heading.csv", "heading.csv has no weights"),
        (f"{HISTORY} --benchmark-weights equal --max-tracking-error 3", "did you mean 3%?"),
        (f"{HISTORY} --calibrate-risk --no-calibrate-risk", "--calibrate-risk cannot be used"),
        (f"{HISTORY} --blend", "--blend cannot be used without --space"),
        ("--no-calibrate-risk", "--no-calibrate-risk cannot be used without"),
        (f"{HISTORY} --factors 2.5", "--factors 2.5 is neither a whole number nor a file"),
        (f"{HISTORY} --factors index.csv", "must be by asset, and not by date"),
        (f"{HISTORY} --neutral terms.csv", "name one, as terms.csv:HEADING"),
        (f"{HISTORY} --neutral none.csv", "none.csv cannot be read"),
        (f"{HISTORY} --neutral sectors.csv --neutral sectors.csv", "the exposure sectors twice"),
        (f"{HISTORY} --exposure b terms.csv:beta 0 x", "--exposure takes a number or none"),
        (f"{HISTORY} --max-trade sectors.csv", "must have a row with a number for each asset"),
        (f"{HISTORY} --neutral sectors.csv --capital 1 --orders sectors.csv", "is an input"),
        ("--expected-returns views.csv --param days=3", "--param cannot be used with a table"),
        ("--expected-returns views.csv --no-check-look-ahead", "--no-check-look-ahead cannot be"),
        ("--expected-returns mine.py:latest --check-look-ahead", "without --whole-history"),
        ("--expected-returns momentum", "is neither FILE.py:NAME nor a file"),
        ("--expected-returns mine.py", "--expected-returns takes FILE.py:NAME"),
        ("--expected-returns mine.py:whole", "a whole strategy goes to --strategy"),
        ("--expected-returns mine.py:broken", "mine.py, line 11: ZeroDivisionError"),
    ],
)
def test_bad_flags_are_named(gpfin, flags, message):
    status, out, error = gpfin("backtest", "prices.csv", *flags.split())
    assert (status, out) == (2, "")
    assert message in error
